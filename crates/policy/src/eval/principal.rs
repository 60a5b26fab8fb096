//! A caller as the rules see it, whatever the route: its roles, its scopes, and what it owns.

use std::cell::{Cell, OnceCell};
use std::sync::Arc;

use grantway_config::one_of;

use crate::compile::syntax::OwnersBy;
use crate::rules::scope::RequiredScope;
use crate::{
    Account, Code, Denial, Grantee, Identity, Policy, PolicyData, Unavailable, covers, is_system,
};

/// A user's `system` roles count only with this scope, so that not every app that an admin signs
/// in to becomes an admin.
const ADMIN_SCOPE: &str = "grantway:admin";

const DEFAULT_OWNER_SCOPE: &str = "owner.consent:manage";

pub struct Principal<'a> {
    policy: &'a Policy,
    pub(crate) caller: &'a Identity,
    policy_data: &'a dyn PolicyData,
    /// The roles beyond the token's: from `admins`, the database, and `includes`.
    extra_roles: OnceCell<Vec<Arc<str>>>,
    /// Whether stored data was needed and unavailable. A denial may then be wrong.
    lacked_data: Cell<bool>,
}

impl<'a> Principal<'a> {
    pub fn new(policy: &'a Policy, caller: &'a Identity, policy_data: &'a dyn PolicyData) -> Self {
        Self {
            policy,
            caller,
            policy_data,
            extra_roles: OnceCell::new(),
            lacked_data: Cell::new(false),
        }
    }

    /// Reads stored data. If that is unavailable, the result is empty, and denials become 503.
    pub(crate) fn look_up<T: Default>(
        &self,
        read: impl FnOnce(&dyn PolicyData) -> Result<T, Unavailable>,
    ) -> T {
        read(self.policy_data).unwrap_or_else(|Unavailable| {
            self.lacked_data.set(true);
            T::default()
        })
    }

    pub(crate) fn lacked_data(&self) -> bool {
        self.lacked_data.get()
    }

    /// The denial, or a 503 if it may be due only to an unavailable database.
    pub(crate) fn deny(&self, denial: Denial) -> Denial {
        if self.lacked_data() {
            Denial::store_unavailable()
        } else {
            denial
        }
    }

    fn extra_roles(&self) -> &[Arc<str>] {
        self.extra_roles.get_or_init(|| {
            let mut roles = Vec::new();

            if let Some(subject) = self.caller.subject.as_deref() {
                roles = self.look_up(|data| data.roles(subject));
                if self.policy.admins.iter().any(|admin| admin.0 == subject) {
                    roles.push("system".into());
                }
            }

            let meets = |role: &str, extra: &[Arc<str>]| self.meets_with(role, extra);
            self.policy.roles.add_included(&mut roles, meets);
            roles
        })
    }

    /// Whether the caller holds this role or a more general one, and it counts for this caller.
    pub fn meets(&self, role: &str) -> bool {
        self.meets_with(role, self.extra_roles())
    }

    fn meets_with(&self, required: &str, extra_roles: &[Arc<str>]) -> bool {
        self.covering_role_with(required, extra_roles).is_some()
            && self
                .policy
                .roles
                .restriction(required, self.caller)
                .is_none()
            && (!is_system(required) || self.may_administer())
    }

    /// The held role that covers `required`, whether or not it counts for this caller.
    pub(crate) fn covering_role(&self, required: &str) -> Option<&str> {
        self.covering_role_with(required, self.extra_roles())
    }

    fn covering_role_with<'r>(
        &'r self,
        required: &str,
        extra_roles: &'r [Arc<str>],
    ) -> Option<&'r str> {
        let token_roles = self.caller.roles.iter().map(AsRef::as_ref);
        let token_roles = token_roles.filter(|role| !is_system(role));
        let mut held = token_roles.chain(extra_roles.iter().map(AsRef::as_ref));

        // A permission is met only exactly, never by a more general role.
        held.find(|held| {
            *held == required || (covers(held, required) && !self.is_permission(required))
        })
    }

    fn is_permission(&self, role: &str) -> bool {
        let mut permissions = self.policy.permissions();
        permissions.any(|permission| permission.claim.0 == role)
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

    pub(crate) fn has_scope(&self, scope: &RequiredScope) -> bool {
        let mut held = self.caller.scopes.iter();

        held.any(|held| scope.met_by_scopes.contains(held))
            || scope.met_by_roles.iter().any(|role| self.meets(role))
    }

    /// Requires one of these roles.
    pub fn require_role(&self, roles: &[&str]) -> Result<(), Denial> {
        if roles.iter().any(|role| self.meets(role)) {
            return Ok(());
        }

        let holds_system_role = |role: &&str| is_system(role) && self.covering_role(role).is_some();
        if self.caller.account == Account::User
            && !self.may_administer()
            && roles.iter().any(holds_system_role)
        {
            return Err(Denial::insufficient_scope(vec![ADMIN_SCOPE.into()]));
        }

        let detail = format!("this takes the role {}", one_of(roles));
        Err(self.deny(Denial::new(Code::Forbidden, detail)))
    }

    pub fn require_scope(&self, name: &str) -> Result<(), Denial> {
        if self.has_scope(&self.policy.scopes.resolve(name)) {
            return Ok(());
        }

        Err(self.deny(Denial::insufficient_scope(vec![name.into()])))
    }

    /// The owners that this caller is. To manage their consents takes [`Self::require_owner`].
    pub fn owners(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        let mut subject = None;
        let mut tenants = [].as_slice();

        if self.caller.account == Account::User {
            match self.policy.owners.by {
                OwnersBy::Subject => subject = self.caller.subject.as_deref(),
                OwnersBy::Tenant => tenants = self.caller.tenants.as_slice(),
            }
        }

        let tenants = tenants.iter().map(|tenant| &**tenant);
        subject.into_iter().chain(tenants)
    }

    pub fn is_owner(&self, owner: &str) -> bool {
        self.owners().any(|own| own == owner)
    }

    /// Requires what it takes to act as an owner with no app in between.
    pub fn require_owner_in_person(&self) -> Result<(), Denial> {
        if self.owners().next().is_none() {
            return Err(Denial::new(
                Code::Forbidden,
                "only a person who owns data can do this",
            ));
        }

        match &self.policy.owners.role {
            Some(role) => self.require_role(&[role]),
            None => Ok(()),
        }
    }

    /// Requires what it takes to act as an owner. A given `scope` replaces `owners.scope`.
    pub fn require_owner(&self, scope: Option<&str>) -> Result<(), Denial> {
        self.require_owner_in_person()?;

        let owners = &self.policy.owners;
        if let Some(clients) = &owners.clients
            && !self.caller.has_client_among(clients)
        {
            return Err(Denial::new(
                Code::Forbidden,
                "this client cannot act for owners (`owners.clients`)",
            ));
        }

        let configured = owners.scope.as_ref().map(|scope| scope.0.as_str());
        self.require_scope(scope.or(configured).unwrap_or(DEFAULT_OWNER_SCOPE))
    }

    /// Whose consents this caller may use for an owner's data. `None` is an owner not yet known.
    ///
    /// A user's token uses its client's consents only for that user's own data.
    pub fn grantees(
        &self,
        owner: Option<&str>,
    ) -> impl Iterator<Item = Grantee<&'a str>> + use<'a> {
        let user = self.caller.subject.as_deref().map(Grantee::User);
        let client = self.caller.client.as_deref().map(Grantee::Client);
        let may_be_own_data = match owner {
            Some(owner) => self.is_owner(owner),
            None => self.owners().next().is_some(),
        };

        let grantees = match self.caller.account {
            Account::Service => [client, None],
            Account::User if may_be_own_data => [user, client],
            Account::User => [user, None],
            Account::Unknown => [None, None],
        };
        grantees.into_iter().flatten()
    }

    /// Whether assigning this role gives no `system` role beyond the caller's own.
    pub fn may_assign(&self, role: &str) -> bool {
        let system_roles = self.policy.system_roles_of(role);
        system_roles.iter().all(|role| self.meets(role))
    }
}
