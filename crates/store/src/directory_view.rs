//! The directory as decisions read it.

use std::collections::BTreeSet;
use std::sync::Arc;

use foldhash::HashMap;
use grantway_policy::{Permission, Policy};
use jiff::Timestamp;
use serde::de::DeserializeOwned;

use crate::records::{
    Client, Member, Record, SeenPermission, SigningKey, Status, Stop, Tenant, User, UserRole,
};

/// All records, in memory.
#[derive(Debug, Default)]
pub struct Directory {
    tenants: HashMap<String, Tenant>,
    clients: HashMap<String, Client>,
    users: HashMap<String, User>,
    user_roles: HashMap<String, UserRole>,
    members: HashMap<String, Member>,
    keys: HashMap<String, Arc<SigningKey>>,
    stops: HashMap<String, Stop>,
}

impl Directory {
    /// `None` if the record cannot be read.
    pub(crate) fn apply(&mut self, kind: &str, id: String, body: Option<&str>) -> Option<()> {
        fn set<T: DeserializeOwned>(
            map: &mut HashMap<String, T>,
            id: String,
            body: Option<&str>,
        ) -> Option<()> {
            match body {
                Some(body) => map.insert(id, serde_json::from_str(body).ok()?),
                None => map.remove(&id),
            };
            Some(())
        }
        match kind {
            Tenant::KIND => set(&mut self.tenants, id, body),
            Client::KIND => set(&mut self.clients, id, body),
            User::KIND => set(&mut self.users, id, body),
            UserRole::KIND => set(&mut self.user_roles, id, body),
            Member::KIND => set(&mut self.members, id, body),
            SigningKey::KIND => set(&mut self.keys, id, body),
            Stop::KIND => set(&mut self.stops, id, body),
            _ => (kind == SeenPermission::KIND).then_some(()),
        }
    }

    pub fn tenant(&self, id: &str) -> Option<&Tenant> {
        self.tenants.get(id)
    }

    /// Deleted ones too.
    pub fn client(&self, id: &str) -> Option<&Client> {
        self.clients.get(id)
    }

    /// A client that can get and use tokens.
    pub fn active_client(&self, id: &str) -> Option<&Client> {
        self.client(id).filter(|client| {
            client.status == Status::Active && !self.is_tenant_disabled(&client.tenant)
        })
    }

    pub fn user(&self, id: &str) -> Option<&User> {
        self.users.get(id)
    }

    pub fn has_passwords(&self) -> bool {
        self.users.values().any(|user| user.password_hash.is_some())
    }

    /// A tenant or user that the directory does not know is not stopped: it may be another issuer's.
    pub fn is_tenant_disabled(&self, id: &str) -> bool {
        self.tenants
            .get(id)
            .is_some_and(|tenant| tenant.status != Status::Active)
    }

    pub fn is_user_disabled(&self, id: &str) -> bool {
        self.users
            .get(id)
            .is_some_and(|user| user.status != Status::Active)
    }

    pub fn is_token_revoked(&self, id: &str) -> bool {
        self.stops.contains_key(id)
    }

    pub(crate) fn spent_stops(&self, now: Timestamp) -> Vec<String> {
        self.stops
            .values()
            .filter(|stop| stop.until < now)
            .take(200)
            .map(|stop| stop.id.clone())
            .collect()
    }

    /// For each active tenant, the user roles that are assigned to this user there.
    fn assignments(&self, subject: &str) -> impl Iterator<Item = (&str, &BTreeSet<String>)> {
        let all = self
            .members
            .get(subject)
            .into_iter()
            .flat_map(|member| &member.tenants);
        all.map(|(tenant, roles)| (tenant.as_str(), roles))
            .filter(|(tenant, _)| !self.is_tenant_disabled(tenant))
    }

    /// The active tenants in which the user has an active user role.
    pub fn memberships(&self, subject: &str) -> impl Iterator<Item = &str> {
        let has_one = |roles: &BTreeSet<String>| {
            roles
                .iter()
                .any(|role| self.user_roles.get(role).is_some_and(|role| role.active))
        };
        self.assignments(subject)
            .filter(move |(_, roles)| has_one(roles))
            .map(|(tenant, _)| tenant)
    }

    /// The claims of the permissions that apply to a user in a tenant, or `None` if they are no member of it.
    pub fn permissions(
        &self,
        subject: &str,
        tenant: &Tenant,
        policy: &Policy,
    ) -> Option<Vec<String>> {
        let (_, assigned) = self.assignments(subject).find(|(id, _)| *id == tenant.id)?;
        let roles = || {
            assigned
                .iter()
                .filter_map(|id| self.user_roles.get(id))
                .filter(|role| role.active)
        };
        roles().next()?;
        let applies = |permission: &&Permission| {
            let gives_it = |role: &UserRole| {
                role.permissions.contains(&permission.id) && permission.is_for(role.kind.as_deref())
            };
            permission.is_for(tenant.kind.as_deref()) && roles().any(gives_it)
        };
        Some(
            policy
                .permissions()
                .filter(applies)
                .map(|permission| permission.claim.to_string())
                .collect(),
        )
    }

    /// In the order in which they start to sign.
    pub fn keys(&self) -> Vec<&Arc<SigningKey>> {
        let mut keys: Vec<_> = self.keys.values().collect();
        keys.sort_by_key(|&key| (key.signs_from, &key.id));
        keys
    }

    /// The public keys, as a JWKS.
    pub fn key_set(&self) -> serde_json::Value {
        serde_json::json!({ "keys": self.keys().iter().map(|key| &key.jwk).collect::<Vec<_>>() })
    }
}
