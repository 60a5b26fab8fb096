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
        let list =
            |action| Listed(self.on(action).iter().map(|scope| &scope.name).collect()).to_string();
        let [read, write, delete] = Action::ALL.map(list);
        match action {
            Some(action) => list(action),
            None if read == write && write == delete => read,
            None => {
                let given = Action::ALL
                    .into_iter()
                    .filter(|action| !self.on(*action).is_empty());
                let pairs: Vec<_> = given
                    .map(|action| format!("{action}: {}", list(action)))
                    .collect();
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
            all => write!(
                f,
                "[{}]",
                all.iter().map(T::to_string).collect::<Vec<_>>().join(", ")
            ),
        }
    }
}

/// The tables that say what stands for a scope.
#[derive(Debug, Default)]
pub(crate) struct Scopes {
    /// For each scope, those that the table lets stand for it directly.
    wider: HashMap<Box<str>, Vec<Box<str>>>,
    /// Each role, with the scopes that it stands for.
    of_roles: Vec<(Name, Vec<Name>)>,
    known: HashMap<Box<str>, Arc<Scope>>,
}

impl Scopes {
    pub(crate) fn new(tables: &Tables, found: &mut Diagnostics) -> Self {
        let mut scopes = Self::default();
        let mut checked = |name: &Spanned<Name>| {
            found.ok(check_name(name));
            name.value.clone()
        };
        for (wide, narrower) in &tables.scopes.0 {
            for narrow in narrower.iter() {
                scopes
                    .wider
                    .entry(checked(narrow).0.into())
                    .or_default()
                    .push(checked(wide).0.into());
            }
        }
        for (name, role) in &tables.roles.0 {
            scopes.of_roles.push((
                name.value.clone(),
                role.scopes.iter().map(&mut checked).collect(),
            ));
        }
        tables.owners.scope.as_ref().map(checked);
        scopes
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
            names
                .iter()
                .map(|name| check_name(name).map(|()| self.scope(name)))
                .collect::<Result<_, _>>()
        };
        Ok(Limit {
            span: scope.entry,
            read: compile(read)?,
            write: compile(write)?,
            delete: compile(delete)?,
        })
    }

    fn scope(&mut self, name: &str) -> Arc<Scope> {
        let scope = self
            .known
            .get(name)
            .cloned()
            .unwrap_or_else(|| Arc::new(self.work_out(name)));
        self.known.entry(name.into()).or_insert(scope).clone()
    }

    /// Each scope that another stands for.
    pub(crate) fn narrower(&self) -> impl Iterator<Item = &str> {
        self.wider.keys().map(AsRef::as_ref)
    }

    pub(crate) fn work_out(&self, name: &str) -> Scope {
        let mut names = vec![name];
        let mut done = 0;
        while let Some(&next) = names.get(done) {
            let wider = self
                .wider
                .get(next)
                .into_iter()
                .flatten()
                .map(AsRef::as_ref);
            names.extend(
                wider
                    .filter(|wide| !names.contains(wide))
                    .collect::<Vec<_>>(),
            );
            done += 1;
        }
        let reserved = name.starts_with("owner.") || name.starts_with("grantway:");
        let gives_it = |given: &Name| {
            if given.0 == "all" {
                !reserved
            } else {
                names.contains(&&*given.0)
            }
        };
        let roles = self
            .of_roles
            .iter()
            .filter(|(_, scopes)| scopes.iter().any(gives_it));
        Scope {
            name: name.into(),
            met_by_roles: roles.map(|(role, _)| role.0.as_str().into()).collect(),
            met_by_scopes: names.into_iter().map(Into::into).collect(),
        }
    }
}

/// RFC 6749's alphabet for scopes, which also keeps them safe to quote in `WWW-Authenticate`.
fn check_name(name: &Spanned<Name>) -> Result<(), Diagnostic> {
    if name
        .bytes()
        .all(|byte| byte.is_ascii_graphic() && byte != b'"' && byte != b'\\')
    {
        return Ok(());
    }
    let help = if name.contains(' ') {
        "a scope holds no space; write a list, `[a, b]`, of which any one will do"
    } else {
        "a scope holds only visible ASCII characters, without `\"` and `\\`"
    };
    Err(
        Diagnostic::error(format!("`{}` is not a scope name", name.value))
            .at(name.span)
            .help(help),
    )
}
