//! The `scope` limit, and the `scopes` table.

use std::sync::Arc;

use foldhash::HashMap;
use grantway_config::{Diagnostic, Diagnostics, Name, PlainOr, Span, Spanned};

use crate::Action;
use crate::compile::syntax::{self, Tables};
use crate::rules::yaml_list;

/// A scope that a rule requires, with everything that satisfies it.
#[derive(Debug)]
pub(crate) struct RequiredScope {
    pub(crate) name: Box<str>,
    /// The name itself, and the scopes that imply it.
    pub(crate) met_by_scopes: Vec<Box<str>>,
    pub(crate) met_by_roles: Vec<Box<str>>,
}

/// For each action, the scopes of which a token needs one. An action without any is refused.
#[derive(Debug)]
pub(crate) struct ScopeLimit {
    pub(crate) span: Span,
    read: Vec<Arc<RequiredScope>>,
    write: Vec<Arc<RequiredScope>>,
    delete: Vec<Arc<RequiredScope>>,
}

impl ScopeLimit {
    pub(crate) fn scopes(&self, action: Action) -> &[Arc<RequiredScope>] {
        match action {
            Action::Read => &self.read,
            Action::Write => &self.write,
            Action::Delete => &self.delete,
        }
    }

    /// The directive as a file would have it: for one action, or for all.
    pub(crate) fn describe(&self, action: Option<Action>) -> String {
        let list = |action| yaml_list(self.scopes(action).iter().map(|scope| &scope.name));

        if let Some(action) = action {
            return format!("scope: {}", list(action));
        }

        let [read, write, delete] = Action::ALL.map(list);
        if read == write && write == delete {
            return format!("scope: {read}");
        }

        let by_action: Vec<_> = Action::ALL
            .into_iter()
            .filter(|action| !self.scopes(*action).is_empty())
            .map(|action| format!("{action}: {}", list(action)))
            .collect();
        format!("scope: {{{}}}", by_action.join(", "))
    }
}

/// Which scopes and roles imply which scopes.
#[derive(Debug, Default)]
pub(crate) struct ScopeTable {
    /// For each scope, the scopes that imply it directly.
    implied_by: HashMap<Box<str>, Vec<Box<str>>>,
    /// Each role, with the scopes that it implies.
    role_scopes: Vec<(Name, Vec<Name>)>,
    resolved: HashMap<Box<str>, Arc<RequiredScope>>,
}

impl ScopeTable {
    pub(crate) fn compile(tables: &Tables, diagnostics: &mut Diagnostics) -> Self {
        let mut table = Self::default();

        for (wide, narrower) in &tables.scopes.0 {
            for narrow in narrower.iter() {
                diagnostics.ok(check_name(narrow));
                diagnostics.ok(check_name(wide));

                let wider = table.implied_by.entry(narrow.0.as_str().into());
                wider.or_default().push(wide.0.as_str().into());
            }
        }

        for (name, role) in &tables.roles.0 {
            let mut scopes = Vec::new();
            for scope in role.scopes.iter() {
                diagnostics.ok(check_name(scope));
                scopes.push(scope.value.clone());
            }
            table.role_scopes.push((name.value.clone(), scopes));
        }

        if let Some(scope) = &tables.owners.scope {
            diagnostics.ok(check_name(scope));
        }

        table
    }

    pub(crate) fn compile_limit(
        &mut self,
        written: &Spanned<syntax::Scope>,
    ) -> Result<ScopeLimit, Diagnostic> {
        let [read, write, delete] = match &written.value {
            PlainOr::Plain(scopes) => [scopes; 3],
            PlainOr::Map(by_action) => [&by_action.read, &by_action.write, &by_action.delete],
        };

        if read.is_empty() && write.is_empty() && delete.is_empty() {
            return Err(Diagnostic::error("`scope` names no scope")
                .at(written.entry)
                .help("name one, or remove the key"));
        }

        Ok(ScopeLimit {
            span: written.entry,
            read: self.compile_list(read)?,
            write: self.compile_list(write)?,
            delete: self.compile_list(delete)?,
        })
    }

    fn compile_list(
        &mut self,
        names: &[Spanned<Name>],
    ) -> Result<Vec<Arc<RequiredScope>>, Diagnostic> {
        let mut scopes = Vec::new();

        for name in names {
            check_name(name)?;
            scopes.push(self.resolve_once(name));
        }

        Ok(scopes)
    }

    fn resolve_once(&mut self, name: &str) -> Arc<RequiredScope> {
        if let Some(scope) = self.resolved.get(name) {
            return scope.clone();
        }

        let scope = Arc::new(self.resolve(name));
        self.resolved.insert(name.into(), scope.clone());
        scope
    }

    /// Each scope that another implies.
    pub(crate) fn implied_scopes(&self) -> impl Iterator<Item = &str> {
        self.implied_by.keys().map(AsRef::as_ref)
    }

    /// Finds every scope and role that satisfies this scope.
    pub(crate) fn resolve(&self, name: &str) -> RequiredScope {
        let scopes = self.with_wider_scopes(name);

        let is_reserved = name.starts_with("owner.") || name.starts_with("grantway:");
        let satisfies = |given: &Name| match given.0.as_str() {
            "all" => !is_reserved,
            given => scopes.contains(&given),
        };
        let met_by_roles = self
            .role_scopes
            .iter()
            .filter(|(_, given)| given.iter().any(satisfies))
            .map(|(role, _)| role.0.as_str().into())
            .collect();

        RequiredScope {
            name: name.into(),
            met_by_roles,
            met_by_scopes: scopes.into_iter().map(Into::into).collect(),
        }
    }

    /// The scope, and all that imply it directly or through others.
    fn with_wider_scopes<'a>(&'a self, name: &'a str) -> Vec<&'a str> {
        let mut scopes = vec![name];
        let mut visited = 0;

        while let Some(&next) = scopes.get(visited) {
            for wider in self.implied_by.get(next).into_iter().flatten() {
                if !scopes.contains(&&**wider) {
                    scopes.push(wider);
                }
            }
            visited += 1;
        }

        scopes
    }
}

/// RFC 6749's alphabet for scopes, which also keeps them safe to quote in `WWW-Authenticate`.
fn check_name(name: &Spanned<Name>) -> Result<(), Diagnostic> {
    let is_allowed = |byte: u8| byte.is_ascii_graphic() && byte != b'"' && byte != b'\\';
    if name.bytes().all(is_allowed) {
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
