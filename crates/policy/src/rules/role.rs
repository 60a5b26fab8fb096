//! Role names, and the `roles` table.

use std::sync::Arc;

use foldhash::HashMap;
use grantway_config::{Diagnostic, Diagnostics, Name, Span, Spanned, Table};

use crate::compile::syntax::{self, Accounts};
use crate::{Account, Identity};

/// Whether holding one role satisfies another: `dev` covers `dev` and `dev:senior`, not `develop`.
pub fn covers(held: &str, required: &str) -> bool {
    match required.strip_prefix(held) {
        Some(rest) => rest.is_empty() || rest.starts_with(':'),
        None => false,
    }
}

/// Whether the role is one of those that guard Grantway's built-in APIs.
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

/// Why a role does not count for a caller who holds it. It displays after the role's name.
#[derive(Debug, Clone, Copy, thiserror::Error)]
pub(crate) enum Restriction {
    #[error("is for users only")]
    UsersOnly,
    #[error("is for services only")]
    ServicesOnly,
    #[error("does not count in this client's tokens")]
    OtherClients,
}

#[derive(Debug, Default)]
pub(crate) struct RoleTable {
    entries: HashMap<Box<str>, RoleEntry>,
}

#[derive(Debug)]
struct RoleEntry {
    only_for: Option<Spanned<Accounts>>,
    clients: Option<Vec<Name>>,
    includes: Vec<Arc<str>>,
    excludes: Vec<Name>,
}

impl RoleEntry {
    fn new(role: &syntax::Role) -> Self {
        let includes = role.includes.iter().map(|name| name.0.as_str().into());
        let excludes = role.excludes.iter().map(|name| name.value.clone());

        Self {
            only_for: role.only_for.clone(),
            clients: role.clients.clone().map(|clients| clients.0),
            includes: includes.collect(),
            excludes: excludes.collect(),
        }
    }

    fn restriction(&self, caller: &Identity) -> Option<Restriction> {
        match self.only_for.as_deref() {
            Some(Accounts::Users) if caller.account != Account::User => {
                return Some(Restriction::UsersOnly);
            }
            Some(Accounts::Services) if caller.account != Account::Service => {
                return Some(Restriction::ServicesOnly);
            }
            _ => {}
        }

        match &self.clients {
            Some(clients) if !caller.has_client_among(clients) => Some(Restriction::OtherClients),
            _ => None,
        }
    }
}

impl RoleTable {
    pub(crate) fn compile(written: &Table<syntax::Role>, diagnostics: &mut Diagnostics) -> Self {
        let mut table = Self::default();

        for (name, role) in &written.0 {
            diagnostics.ok(check_name(name));
            for other in role.includes.iter().chain(role.excludes.iter()) {
                diagnostics.ok(check_name(other));
            }

            table
                .entries
                .insert(name.0.as_str().into(), RoleEntry::new(role));
        }

        for name in table.entries.keys() {
            diagnostics.ok(table.check_satisfiable(name));
        }

        table
    }

    /// A role for users cannot be under one for services, nor the reverse.
    fn check_satisfiable(&self, role: &str) -> Result<(), Diagnostic> {
        let mut kinds = self
            .lineage(role)
            .filter_map(|entry| entry.only_for.as_ref());

        if let Some(general) = kinds.next()
            && let Some(other) = kinds.find(|kind| kind.value != general.value)
        {
            return Err(Diagnostic::error("no account can meet this role")
                .at(other.entry)
                .context(general.entry, "this holds for the roles under it too")
                .help("move `for` from the general role to those under it"));
        }

        Ok(())
    }

    /// The entries for a role and for the more general roles above it.
    fn lineage<'a>(&'a self, role: &'a str) -> impl Iterator<Item = &'a RoleEntry> {
        let colons = role.match_indices(':').map(|(at, _)| at);

        colons
            .chain([role.len()])
            .filter_map(|end| self.entries.get(role.get(..end)?))
    }

    /// Why the role does not count for this caller, if it does not.
    pub(crate) fn restriction(&self, role: &str, caller: &Identity) -> Option<Restriction> {
        self.lineage(role)
            .find_map(|entry| entry.restriction(caller))
    }

    /// Where the table says `for: users`.
    pub(crate) fn for_users(&self) -> impl Iterator<Item = Span> {
        self.entries
            .values()
            .filter_map(|entry| entry.only_for.as_ref())
            .filter(|kind| kind.value == Accounts::Users)
            .map(|kind| kind.entry)
    }

    /// Adds to `held` the `includes` of every role that the holder `meets`, transitively.
    pub(crate) fn add_included(
        &self,
        held: &mut Vec<Arc<str>>,
        meets: impl Fn(&str, &[Arc<str>]) -> bool,
    ) {
        let mut unmet: Vec<_> = self
            .entries
            .iter()
            .filter(|(_, entry)| !entry.includes.is_empty())
            .collect();

        while let Some(index) = unmet.iter().position(|(name, _)| meets(name, held)) {
            let (_, entry) = unmet.swap_remove(index);
            held.extend_from_slice(&entry.includes);
        }
    }

    /// Why these roles cannot all be assigned to one account, if they cannot.
    pub(crate) fn conflict(&self, roles: &[String], account: Account) -> Option<String> {
        for role in roles {
            match (self.only_for(role), account) {
                (Some(Accounts::Users), Account::Service) => {
                    return Some(format!("`{role}` {}", Restriction::UsersOnly));
                }
                (Some(Accounts::Services), Account::User) => {
                    return Some(format!("`{role}` {}", Restriction::ServicesOnly));
                }
                _ => {}
            }

            for other in roles {
                if other != role && self.are_incompatible(role, other) {
                    return Some(format!("`{role}` and `{other}` cannot be held together"));
                }
            }
        }

        None
    }

    fn only_for(&self, role: &str) -> Option<Accounts> {
        self.lineage(role)
            .find_map(|entry| entry.only_for.as_deref().copied())
    }

    fn are_incompatible(&self, role: &str, other: &str) -> bool {
        if let (Some(ours), Some(theirs)) = (self.only_for(role), self.only_for(other))
            && ours != theirs
        {
            return true;
        }

        // A general role brings those under it, and with them their exclusions.
        let are_related = |a: &str, b: &str| covers(a, b) || covers(b, a);
        self.entries
            .iter()
            .filter(|(name, _)| are_related(name, role))
            .flat_map(|(_, entry)| &entry.excludes)
            .any(|excluded| are_related(excluded, other))
    }
}
