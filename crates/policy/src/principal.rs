//! What a caller is, whatever the route: the holder of roles and scopes, and perhaps an owner.

use std::cell::{Cell, OnceCell};
use std::sync::Arc;

use crate::scope::Scope;
use crate::syntax::OwnersBy;
use crate::{Account, Code, Denial, Grantee, Identity, Policy, PolicyData, covers, is_system};

/// What a user's token needs for its `system` roles to count, so that not every app an admin signs into is one.
const ADMIN_SCOPE: &str = "grantway:admin";

pub struct Principal<'a> {
    pub(crate) policy: &'a Policy,
    pub(crate) caller: &'a Identity,
    pub(crate) facts: &'a dyn PolicyData,
    /// The roles beyond the token's: from `admins`, the store, and `includes`.
    more_roles: OnceCell<Vec<Arc<str>>>,
    /// Whether stored state was asked for in vain. A denial is then no real one.
    pub(crate) missed_facts: Cell<bool>,
}

impl<'a> Principal<'a> {
    pub fn new(policy: &'a Policy, caller: &'a Identity, facts: &'a dyn PolicyData) -> Self {
        Self {
            policy,
            caller,
            facts,
            more_roles: OnceCell::new(),
            missed_facts: Cell::new(false),
        }
    }

    fn more_roles(&self) -> &[Arc<str>] {
        self.more_roles.get_or_init(|| {
            let subject = self.caller.subject.as_deref();
            let stored = subject.map_or(Ok(Vec::new()), |subject| self.facts.roles(subject));
            let mut roles = stored
                .inspect_err(|_| self.missed_facts.set(true))
                .unwrap_or_default();
            if self
                .policy
                .admins
                .iter()
                .any(|admin| subject == Some(admin))
            {
                roles.push("system".into());
            }
            self.policy
                .roles
                .add_included(&mut roles, |role, more| self.meets_with(role, more));
            roles
        })
    }

    fn covering_with<'r>(&'r self, wanted: &str, more: &'r [Arc<str>]) -> Option<&'r str> {
        let from_token = self
            .caller
            .roles
            .iter()
            .map(AsRef::as_ref)
            .filter(|role| !is_system(role));
        from_token
            .chain(more.iter().map(AsRef::as_ref))
            .find(|held| {
                *held == wanted
                    || (covers(held, wanted)
                        && self
                            .policy
                            .permissions()
                            .all(|permission| permission.claim.0 != wanted))
            })
    }

    fn meets_with(&self, wanted: &str, more: &[Arc<str>]) -> bool {
        self.covering_with(wanted, more).is_some()
            && self.policy.roles.bars(wanted, self.caller).is_none()
            && (!is_system(wanted) || self.may_administer())
    }

    fn may_administer(&self) -> bool {
        match self.caller.account {
            Account::Service => true,
            Account::User => self
                .caller
                .scopes
                .iter()
                .any(|scope| **scope == *ADMIN_SCOPE),
            Account::Unknown => false,
        }
    }

    /// The held role that covers `wanted`, whether or not it counts for this caller.
    pub(crate) fn covering(&self, wanted: &str) -> Option<&str> {
        self.covering_with(wanted, self.more_roles())
    }

    pub fn meets(&self, role: &str) -> bool {
        self.meets_with(role, self.more_roles())
    }

    pub(crate) fn has(&self, scope: &Scope) -> bool {
        self.caller
            .scopes
            .iter()
            .any(|held| scope.met_by_scopes.contains(held))
            || scope.met_by_roles.iter().any(|role| self.meets(role))
    }

    /// The denial, unless it may only be owed to a store that cannot be had.
    pub(crate) fn unless_unsure(&self, denial: Denial) -> Denial {
        if self.missed_facts.get() {
            Denial::store_unavailable()
        } else {
            denial
        }
    }

    /// Demands one of these roles.
    pub fn require_role(&self, roles: &[&str]) -> Result<(), Denial> {
        if roles.iter().any(|role| self.meets(role)) {
            return Ok(());
        }
        let lacks_only_scope = |role: &&str| {
            is_system(role) && self.covering(role).is_some() && !self.may_administer()
        };
        Err(
            match self.caller.account == Account::User && roles.iter().any(lacks_only_scope) {
                true => Denial::insufficient_scope(vec![ADMIN_SCOPE.into()]),
                false => {
                    let detail = format!("this takes the role {}", grantway_config::one_of(roles));
                    self.unless_unsure(Denial::new(Code::Forbidden, detail))
                }
            },
        )
    }

    pub fn require_scope(&self, name: &str) -> Result<(), Denial> {
        let has_it = self.has(&self.policy.scopes.work_out(name));
        has_it
            .then_some(())
            .ok_or_else(|| self.unless_unsure(Denial::insufficient_scope(vec![name.into()])))
    }

    /// The owners that this caller is. That alone gives no say over consents: see [`Self::require_owner`].
    pub fn owners(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        let (by, is_user) = (self.policy.owners.by, self.caller.account == Account::User);
        let subject = self
            .caller
            .subject
            .as_deref()
            .filter(|_| by == OwnersBy::Subject);
        let tenants = self
            .caller
            .tenants
            .iter()
            .map(|tenant| &**tenant)
            .filter(move |_| by == OwnersBy::Tenant);
        subject.into_iter().chain(tenants).filter(move |_| is_user)
    }

    pub fn is_owner(&self, owner: &str) -> bool {
        self.owners().any(|own| own == owner)
    }

    /// Demands what it takes to act as an owner with no app in between.
    pub fn require_owner_in_person(&self) -> Result<(), Denial> {
        if self.owners().next().is_none() {
            return Err(Denial::new(
                Code::Forbidden,
                "only a person who owns data can do this",
            ));
        }
        self.policy
            .owners
            .role
            .iter()
            .try_for_each(|role| self.require_role(&[role]))
    }

    /// Demands what it takes to act as an owner, with another scope than `owners.scope` if one is given.
    pub fn require_owner(&self, scope: Option<&str>) -> Result<(), Denial> {
        let owners = &self.policy.owners;
        let is_listed =
            |client: &grantway_config::Name| self.caller.client.as_deref() == Some(client);
        self.require_owner_in_person()?;
        if !owners
            .clients
            .as_ref()
            .is_none_or(|clients| clients.iter().any(is_listed))
        {
            return Err(Denial::new(
                Code::Forbidden,
                "this client cannot act for owners (`owners.clients`)",
            ));
        }
        self.require_scope(
            scope
                .or(owners.scope.as_ref().map(|own| &*own.0))
                .unwrap_or("owner.consent:manage"),
        )
    }

    /// Whose consents this caller may use for an owner's data.
    pub fn grantees(
        &self,
        owner: Option<&str>,
    ) -> impl Iterator<Item = Grantee<&'a str>> + use<'a> {
        let Identity {
            account,
            subject,
            client,
            ..
        } = self.caller;
        let is_own_data =
            owner.map_or(self.owners().next().is_some(), |owner| self.is_owner(owner));
        let user = subject.as_deref().filter(|_| *account == Account::User);
        let client = client
            .as_deref()
            .filter(|_| *account == Account::Service || is_own_data);
        user.map(Grantee::User)
            .into_iter()
            .chain(client.map(Grantee::Client))
    }

    /// Whether handing out this role gives no `system` role beyond the caller's own.
    pub fn may_hand_out(&self, role: &str) -> bool {
        self.policy
            .system_roles_of(role)
            .iter()
            .all(|role| self.meets(role))
    }
}
