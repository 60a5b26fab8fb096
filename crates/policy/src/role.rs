//! Role names, and the `roles` table.

use std::sync::Arc;

use foldhash::HashMap;
use grantway_config::{Diagnostic, Diagnostics, Name, Span, Spanned, Table};

use crate::syntax::{self, Accounts};
use crate::{Account, Identity};

/// Whether holding one role meets another: `dev` covers `dev` and `dev:senior`, and not `develop`.
pub fn covers(held: &str, wanted: &str) -> bool {
    wanted
        .strip_prefix(held)
        .is_some_and(|rest| rest.is_empty() || rest.starts_with(':'))
}

/// Whether the role is one of those that guard Grantway's own APIs.
pub fn is_system(role: &str) -> bool {
    covers("system", role)
}

pub(crate) fn check_name(name: &Spanned<Name>) -> Result<(), Diagnostic> {
    let help = if name.split(':').any(str::is_empty) {
        "a role is one or more words joined by colons, as in `dev:senior`"
    } else if name.contains('*') {
        "roles have no wildcard: a holder of `dev` already meets `dev:senior`"
    } else if name.contains(", ") {
        "write several roles as a list: `[a, b]`"
    } else {
        return Ok(());
    };
    Err(
        Diagnostic::error(format!("`{}` is not a role name", name.value))
            .at(name.span)
            .help(help),
    )
}

#[derive(Debug, Default)]
pub(crate) struct Roles {
    table: HashMap<Box<str>, Role>,
}

#[derive(Debug)]
struct Role {
    only_for: Option<Spanned<Accounts>>,
    clients: Option<Vec<Name>>,
    includes: Vec<Arc<str>>,
    excludes: Vec<Name>,
}

impl Roles {
    pub(crate) fn compile(table: &Table<syntax::Role>, found: &mut Diagnostics) -> Self {
        let mut roles = Self::default();
        for (name, role) in &table.0 {
            for name in [name]
                .into_iter()
                .chain(&*role.includes)
                .chain(&*role.excludes)
            {
                found.ok(check_name(name));
            }
            let role = Role {
                only_for: role.only_for.clone(),
                clients: role.clients.clone().map(|clients| clients.0),
                excludes: role
                    .excludes
                    .iter()
                    .map(|name| name.value.clone())
                    .collect(),
                includes: role
                    .includes
                    .iter()
                    .map(|name| name.0.as_str().into())
                    .collect(),
            };
            roles.table.insert(name.0.as_str().into(), role);
        }
        for name in roles.table.keys() {
            let mut kinds = roles
                .lineage(name)
                .filter_map(|role| role.only_for.as_ref());
            if let Some(general) = kinds.next()
                && let Some(other) = kinds.find(|kind| kind.value != general.value)
            {
                found.push(
                    Diagnostic::error("no account can meet this role")
                        .at(other.entry)
                        .context(general.entry, "this holds for the roles under it too")
                        .help("move `for` from the general role to those under it"),
                );
            }
        }
        roles
    }

    /// The table's entries for a role and the more general ones above it.
    fn lineage<'a>(&'a self, role: &'a str) -> impl Iterator<Item = &'a Role> {
        let ends = role
            .match_indices(':')
            .map(|(end, _)| end)
            .chain([role.len()]);
        ends.filter_map(|end| self.table.get(role.get(..end)?))
    }

    /// Why the table keeps this caller from meeting a role, if it does.
    pub(crate) fn bars(&self, role: &str, caller: &Identity) -> Option<&'static str> {
        self.lineage(role).find_map(|entry| {
            let listed = |clients: &Vec<Name>| {
                clients
                    .iter()
                    .any(|name| caller.client.as_deref() == Some(name))
            };
            match entry.only_for.as_deref() {
                Some(Accounts::Users) if caller.account != Account::User => {
                    Some("is for users only")
                }
                Some(Accounts::Services) if caller.account != Account::Service => {
                    Some("is for services only")
                }
                _ if !entry.clients.as_ref().is_none_or(listed) => {
                    Some("does not count in this client's tokens")
                }
                _ => None,
            }
        })
    }

    /// Where the table says `for: users`.
    pub(crate) fn for_users(&self) -> impl Iterator<Item = Span> {
        let kinds = self
            .table
            .values()
            .filter_map(|role| role.only_for.as_ref());
        kinds
            .filter(|kind| kind.value == Accounts::Users)
            .map(|kind| kind.entry)
    }

    /// Adds all that the roles which a holder `meets` include, and what those include in turn.
    pub(crate) fn add_included(
        &self,
        held: &mut Vec<Arc<str>>,
        meets: impl Fn(&str, &[Arc<str>]) -> bool,
    ) {
        let mut waiting: Vec<_> = self
            .table
            .iter()
            .filter(|(_, role)| !role.includes.is_empty())
            .collect();
        while let Some(next) = waiting.iter().position(|(name, _)| meets(name, held)) {
            held.extend(waiting.swap_remove(next).1.includes.iter().cloned());
        }
    }

    /// Why these roles cannot all be assigned to one account, of this kind where that is known.
    pub(crate) fn conflict(&self, roles: &[String], account: Account) -> Option<String> {
        let only_for = |role| {
            self.lineage(role)
                .find_map(|entry| entry.only_for.as_deref().copied())
        };
        // A general role brings those under it, and with them their exclusions.
        let related = |a: &str, b: &str| covers(a, b) || covers(b, a);
        let excludes = |role: &str, other: &str| {
            let entries = self.table.iter().filter(|(name, _)| related(name, role));
            entries
                .flat_map(|(_, entry)| &entry.excludes)
                .any(|excluded| related(excluded, other))
        };
        roles
            .iter()
            .find_map(|role| match (only_for(role), account) {
                (Some(Accounts::Users), Account::Service) => {
                    Some(format!("`{role}` is for users only"))
                }
                (Some(Accounts::Services), Account::User) => {
                    Some(format!("`{role}` is for services only"))
                }
                (own, _) => {
                    let differs = |other| {
                        own.zip(only_for(other))
                            .is_some_and(|(ours, theirs)| ours != theirs)
                    };
                    let other = roles.iter().find(|other| {
                        *other != role && (excludes(role, other) || differs(other))
                    })?;
                    Some(format!("`{role}` and `{other}` cannot be held together"))
                }
            })
    }
}

pub(crate) fn check_permissions(
    permissions: &[Spanned<syntax::Permission>],
    found: &mut Diagnostics,
) {
    for (position, permission) in permissions.iter().enumerate() {
        let is_date =
            permission.since.len() == 10 && permission.since.parse::<jiff::civil::Date>().is_ok();
        let twin = permissions
            .iter()
            .take(position)
            .find(|other| other.id == permission.id || other.claim == permission.claim);
        let error = |message: &str| Diagnostic::error(message).at(permission.span);
        found.push(match twin {
            Some(twin) => {
                error("two permissions share an id or a claim").context(twin.span, "the other one")
            }
            None if !is_date => error("`since` is not a date").help("write it as 2023-03-07"),
            None if is_system(&permission.claim) => error("a `system` role cannot be a permission"),
            None => continue,
        });
    }
}
