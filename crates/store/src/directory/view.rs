//! The directory in memory, as decisions read it.

use std::collections::BTreeSet;
use std::sync::Arc;

use foldhash::HashMap;
use grantway_policy::{Grantee, Permission, Policy};
use jiff::Timestamp;
use serde::de::DeserializeOwned;

use super::{
    Client, Member, Record, RegisteredPermission, RevokedToken, SigningKey, Status, Tenant, User,
    UserRole,
};
use crate::db::{Connection, Sql, sql};
use crate::error::{Error, Result};
use crate::names::{Names, OwnerKind};

/// The most revoked tokens that one pass of maintenance deletes.
const MAX_EXPIRED_TOKENS: usize = 200;

/// The directory's records, by id.
#[derive(Debug, Default)]
pub struct Directory {
    tenants: HashMap<String, Tenant>,
    clients: HashMap<String, Client>,
    users: HashMap<String, User>,
    user_roles: HashMap<String, UserRole>,
    members: HashMap<String, Member>,
    keys: HashMap<String, Arc<SigningKey>>,
    revoked_tokens: HashMap<String, RevokedToken>,
    names: Names,
}

impl Directory {
    pub(crate) async fn load(connection: &mut Connection) -> Result<Self> {
        let rows: Vec<(String, String, String)> = sql!("SELECT kind, id, body FROM directory")
            .fetch_all(connection)
            .await?;

        Self::from_rows(rows)
    }

    /// Loads only what [`Self::suspends`] needs for owners and grantees with these ids.
    pub(crate) async fn load_accounts(connection: &mut Connection, ids: Vec<&str>) -> Result<Self> {
        let ids = Sql::list(ids);
        let query = sql!(
            "SELECT kind, id, body FROM directory WHERE kind IN (?, ?, ?) AND id IN ?
             UNION
             SELECT kind, id, body FROM directory
             WHERE kind = ? AND id IN (SELECT parent FROM directory WHERE kind = ? AND id IN ?)
             UNION
             SELECT kind, id, body FROM directory WHERE kind = ?",
            User::KIND,
            Tenant::KIND,
            Client::KIND,
            ids.clone(),
            Tenant::KIND,
            Client::KIND,
            ids,
            Names::KIND,
        );
        Self::from_rows(query.fetch_all(connection).await?)
    }

    /// Each row is a record's kind, id and body.
    fn from_rows(rows: Vec<(String, String, String)>) -> Result<Self> {
        let mut directory = Self::default();
        for (kind, id, body) in rows {
            directory.set_record(&kind, id, Some(&body))?;
        }
        Ok(directory)
    }

    /// Sets a record from its JSON, or removes it if there is no body.
    pub(crate) fn set_record(&mut self, kind: &str, id: String, body: Option<&str>) -> Result<()> {
        match kind {
            Tenant::KIND => set_entry(&mut self.tenants, id, body),
            Client::KIND => set_entry(&mut self.clients, id, body),
            User::KIND => set_entry(&mut self.users, id, body),
            UserRole::KIND => set_entry(&mut self.user_roles, id, body),
            Member::KIND => set_entry(&mut self.members, id, body),
            SigningKey::KIND => set_entry(&mut self.keys, id, body),
            RevokedToken::KIND => set_entry(&mut self.revoked_tokens, id, body),
            Names::KIND => {
                self.names = body.map(parse_record).transpose()?.unwrap_or_default();
                Ok(())
            }
            // Decisions take their permissions from the rules file.
            RegisteredPermission::KIND => Ok(()),
            _ => Err(Error::unreadable("a record")),
        }
    }

    /// The tenant with this id, whatever its status.
    pub fn tenant(&self, id: &str) -> Option<&Tenant> {
        self.tenants.get(id)
    }

    /// The client with this id, whatever its status.
    pub fn client(&self, id: &str) -> Option<&Client> {
        self.clients.get(id)
    }

    /// The client with this id, if it can get and use tokens: it and its tenant are both active.
    pub fn active_client(&self, id: &str) -> Option<&Client> {
        self.client(id).filter(|client| {
            client.status == Status::Active && !self.is_tenant_disabled(&client.tenant)
        })
    }

    /// The user with this id, whatever their status.
    pub fn user(&self, id: &str) -> Option<&User> {
        self.users.get(id)
    }

    /// True if there is at least one local account.
    pub fn has_passwords(&self) -> bool {
        self.users.values().any(|user| user.password_hash.is_some())
    }

    /// True if the tenant is deactivated or deleted. An unknown one is not: it may be another
    /// issuer's.
    pub fn is_tenant_disabled(&self, id: &str) -> bool {
        self.tenant(id)
            .is_some_and(|tenant| tenant.status != Status::Active)
    }

    /// True if the user is deactivated or deleted. An unknown one is not: they may be another
    /// issuer's.
    pub fn is_user_disabled(&self, id: &str) -> bool {
        self.user(id)
            .is_some_and(|user| user.status != Status::Active)
    }

    /// True if a consent between the two opens nothing, because one is deactivated or deleted.
    pub(crate) fn suspends(&self, owner: &str, grantee: Grantee<&str>) -> bool {
        let is_client_disabled = |id| self.client(id).is_some() && self.active_client(id).is_none();
        let is_grantee_disabled = match grantee {
            Grantee::Client(id) => is_client_disabled(id),
            Grantee::User(id) => self.is_user_disabled(id),
        };
        let is_subject_disabled = || self.is_user_disabled(owner) || is_client_disabled(owner);

        is_grantee_disabled
            || (self.names.owners_may_be(OwnerKind::User) && is_subject_disabled())
            || (self.names.owners_may_be(OwnerKind::Tenant) && self.is_tenant_disabled(owner))
    }

    pub(crate) fn is_in_use(&self) -> bool {
        self.names.has_directory || !self.users.is_empty() || !self.tenants.is_empty()
    }

    /// The names of the rules files that have been used with this database.
    pub fn names(&self) -> &Names {
        &self.names
    }

    /// True if the token, or the family of tokens, with this id has been revoked.
    pub fn is_token_revoked(&self, id: &str) -> bool {
        self.revoked_tokens.contains_key(id)
    }

    /// The ids of some revoked tokens that have expired, and so need no record any more.
    pub(crate) fn expired_revoked_tokens(&self, now: Timestamp) -> Vec<String> {
        self.revoked_tokens
            .values()
            .filter(|token| token.until < now)
            .take(MAX_EXPIRED_TOKENS)
            .map(|token| token.id.clone())
            .collect()
    }

    /// The ids of the active tenants in which the user has an active user role.
    pub fn memberships(&self, subject: &str) -> impl Iterator<Item = &str> {
        let member = self.members.get(subject).into_iter();
        member
            .flat_map(|member| &member.tenants)
            .filter(|(tenant_id, role_ids)| self.is_active_membership(tenant_id, role_ids))
            .map(|(tenant_id, _)| tenant_id.as_str())
    }

    /// The users who have a user role in the tenant, whether or not that is active.
    pub fn members_of(&self, tenant: &str) -> impl Iterator<Item = &str> {
        self.members
            .values()
            .filter(move |member| member.tenants.contains_key(tenant))
            .map(|member| member.id.as_str())
    }

    /// The claims of a user's permissions in a tenant, or `None` if they are not a member of it.
    pub fn permissions(
        &self,
        subject: &str,
        tenant: &Tenant,
        policy: &Policy,
    ) -> Option<Vec<String>> {
        let role_ids = self.members.get(subject)?.tenants.get(&tenant.id)?;
        if !self.is_active_membership(&tenant.id, role_ids) {
            return None;
        }

        let claims = policy
            .permissions()
            .filter(|permission| permission.is_for(tenant.kind.as_deref()))
            .filter(|permission| {
                self.active_roles(role_ids)
                    .any(|role| grants(role, permission))
            })
            .map(|permission| permission.claim.to_string())
            .collect();
        Some(claims)
    }

    fn is_active_membership(&self, tenant_id: &str, role_ids: &BTreeSet<String>) -> bool {
        !self.is_tenant_disabled(tenant_id) && self.active_roles(role_ids).next().is_some()
    }

    fn active_roles(&self, role_ids: &BTreeSet<String>) -> impl Iterator<Item = &UserRole> {
        role_ids
            .iter()
            .filter_map(|id| self.user_roles.get(id))
            .filter(|role| role.active)
    }

    /// The signing keys, in the order in which they start to sign.
    pub fn keys(&self) -> Vec<&Arc<SigningKey>> {
        let mut keys: Vec<_> = self.keys.values().collect();
        keys.sort_by_key(|&key| key.signing_order());
        keys
    }

    /// The public signing keys, as a JWKS.
    pub fn jwks(&self) -> serde_json::Value {
        let public_keys: Vec<_> = self.keys().into_iter().map(|key| &key.jwk).collect();
        serde_json::json!({ "keys": public_keys })
    }
}

fn grants(role: &UserRole, permission: &Permission) -> bool {
    role.permissions.contains(&permission.id) && permission.is_for(role.kind.as_deref())
}

fn set_entry<T: DeserializeOwned>(
    records: &mut HashMap<String, T>,
    id: String,
    body: Option<&str>,
) -> Result<()> {
    let Some(body) = body else {
        records.remove(&id);
        return Ok(());
    };

    records.insert(id, parse_record(body)?);
    Ok(())
}

fn parse_record<T: DeserializeOwned>(body: &str) -> Result<T> {
    serde_json::from_str(body).map_err(|_| Error::unreadable("a record"))
}
