//! The `scope` limit, and the `scopes` table.

use std::fmt;
use std::sync::Arc;

use foldhash::HashMap;
use grantway_config::{Diagnostic, Diagnostics, List, Name, PlainOr, Span, Spanned};

use crate::Action;
use crate::syntax::{self, Tables};

/// One scope that is asked for, with everything that stands for it worked out at load time.
#[derive(Debug)]
pub(crate) struct Scope {
    pub(crate) name: Box<str>,
    /// The name itself, and the scopes that stand for it.
    pub(crate) met_by_scopes: Vec<Box<str>>,
    pub(crate) met_by_roles: Vec<Box<str>>,
}

/// For each action, the scopes of which a token needs one. None means that the action is refused.
#[derive(Debug)]
pub(crate) struct Limit {
    pub(crate) span: Span,
    read: Vec<Arc<Scope>>,
    write: Vec<Arc<Scope>>,
    delete: Vec<Arc<Scope>>,
}

impl Limit {
    pub(crate) fn on(&self, action: Action) -> &[Arc<Scope>] {
        match action {
            Action::Read => &self.read,
            Action::Write => &self.write,
            Action::Delete => &self.delete,
        }
    }

    /// The scopes as a file would list them: for one action, or for all.
    pub(crate) fn describe(&self, action: Option<Action>) -> String {
        let list = |action| Listed(self.on(action).iter().map(|scope| &scope.name).collect()).to_string();
        let [read, write, delete] = Action::ALL.map(list);
        match action {
            Some(action) => list(action),
            None if read == write && write == delete => read,
            None => {
                let given = Action::ALL.into_iter().filter(|action| !self.on(*action).is_empty());
                let pairs: Vec<_> = given.map(|action| format!("{action}: {}", list(action))).collect();
                format!("{{{}}}", pairs.join(", "))
            }
        }
    }
}

/// Shows one value bare, and several as a YAML list.
pub(crate) struct Listed<T>(pub(crate) Vec<T>);

impl<T: fmt::Display> fmt::Display for Listed<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.as_slice() {
            [one] => one.fmt(f),
            all => write!(f, "[{}]", all.iter().map(T::to_string).collect::<Vec<_>>().join(", ")),
        }
    }
}

/// Compiles limits against the tables.
#[derive(Debug)]
pub(crate) struct Scopes<'a> {
    tables: &'a Tables,
    /// For each scope, those that the table lets stand for it directly.
    wider: HashMap<&'a str, Vec<&'a str>>,
    known: HashMap<Box<str>, Arc<Scope>>,
}

impl<'a> Scopes<'a> {
    pub(crate) fn new(tables: &'a Tables, found: &mut Diagnostics) -> Self {
        let mut wider: HashMap<&str, Vec<&str>> = HashMap::default();
        for (wide, narrower) in &tables.scopes.0 {
            found.ok(check_name(wide));
            for narrow in narrower.iter().filter(|narrow| found.ok(check_name(narrow)).is_some()) {
                wider.entry(narrow).or_default().push(wide);
            }
        }
        for scope in tables.roles.0.iter().flat_map(|(_, role)| &*role.scopes) {
            found.ok(check_name(scope));
        }
        Self { tables, wider, known: HashMap::default() }
    }

    pub(crate) fn limit(&mut self, scope: &Spanned<syntax::Scope>) -> Result<Limit, Diagnostic> {
        let [read, write, delete] = match &scope.value {
            PlainOr::Plain(any) => [any; 3],
            PlainOr::Map(by) => [&by.read, &by.write, &by.delete],
        };
        if read.is_empty() && write.is_empty() && delete.is_empty() {
            return Err(Diagnostic::error("`scope` names no scope")
                .at(scope.entry)
                .help("name one, or remove the key"));
        }
        let mut compile = |names: &List<Spanned<Name>>| {
            names.iter().map(|name| check_name(name).map(|()| self.scope(name))).collect::<Result<_, _>>()
        };
        Ok(Limit {
            span: scope.entry,
            read: compile(read)?,
            write: compile(write)?,
            delete: compile(delete)?,
        })
    }

    pub(crate) fn scope(&mut self, name: &str) -> Arc<Scope> {
        if let Some(known) = self.known.get(name) {
            return known.clone();
        }
        let mut names = vec![name];
        let mut done = 0;
        while let Some(&next) = names.get(done) {
            let wider = self.wider.get(next).into_iter().flatten().copied();
            names.extend(wider.filter(|wide| !names.contains(wide)).collect::<Vec<_>>());
            done += 1;
        }
        let reserved = name.starts_with("owner.") || name.starts_with("grantway:");
        let gives_it =
            |given: &Spanned<Name>| if given.0 == "all" { !reserved } else { names.contains(&&*given.0) };
        let roles = self.tables.roles.0.iter().filter(|(_, role)| role.scopes.iter().any(gives_it));
        let scope = Arc::new(Scope {
            name: name.into(),
            met_by_roles: roles.map(|(role, _)| role.0.as_str().into()).collect(),
            met_by_scopes: names.into_iter().map(Into::into).collect(),
        });
        self.known.insert(name.into(), scope.clone());
        scope
    }
}

/// RFC 6749's alphabet for scopes, which also keeps them safe to quote in `WWW-Authenticate`.
fn check_name(name: &Spanned<Name>) -> Result<(), Diagnostic> {
    if name.bytes().all(|byte| byte.is_ascii_graphic() && byte != b'"' && byte != b'\\') {
        return Ok(());
    }
    let help = if name.contains(' ') {
        "a scope holds no space; write a list, `[a, b]`, of which any one will do"
    } else {
        "a scope holds only visible ASCII characters, without `\"` and `\\`"
    };
    Err(Diagnostic::error(format!("`{}` is not a scope name", name.value)).at(name.span).help(help))
}
