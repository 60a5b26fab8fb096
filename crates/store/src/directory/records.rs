//! The directory's records.
//!
//! They are stored as JSON, so a field may be added with a default, but never changed.

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

/// The fields that are left out of the audit log and of the commands' output.
const HIDDEN_FIELDS: [&str; 4] = ["secret_hash", "password_hash", "handle", "jwk"];

/// Something that the directory stores.
pub trait Record: Serialize + DeserializeOwned {
    /// The value of the `kind` column. Ids are unique within a kind.
    const KIND: &str;

    /// Whether changes to it are written to the audit log.
    const IS_AUDITED: bool = true;

    fn id(&self) -> &str;

    /// The id of the record that it belongs to, or an empty string.
    fn parent(&self) -> &str {
        ""
    }

    /// A deleted record is kept to reserve its id, but is neither listed nor found.
    fn is_deleted(&self) -> bool {
        false
    }

    /// The record without its secrets, as the audit log and the commands show it.
    fn shown(&self) -> Value {
        let mut json = serde_json::to_value(self).unwrap_or_default();
        if let Some(fields) = json.as_object_mut() {
            fields.retain(|name, _| !HIDDEN_FIELDS.contains(&name.as_str()));
        }
        json
    }
}

/// The status of a tenant, client or user. Deactivation can be undone, and deletion cannot.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Active,
    Inactive,
    Deleted,
}

/// An organization that clients and users act for.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Tenant {
    pub id: String,
    pub name: String,
    /// Decides which permissions apply to it. In DataHub, this is the market role.
    pub kind: Option<String>,
    pub membership: Option<String>,
    pub status: Status,
}

impl Record for Tenant {
    const KIND: &str = "tenant";

    fn id(&self) -> &str {
        &self.id
    }

    fn is_deleted(&self) -> bool {
        self.status == Status::Deleted
    }
}

/// A tenant's OAuth client, which authenticates with a secret.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Client {
    pub id: String,
    pub tenant: String,
    pub secret_hash: String,
    pub secret_made_at: Timestamp,
    pub roles: Vec<String>,
    pub scopes: Vec<String>,
    pub status: Status,
}

impl Record for Client {
    const KIND: &str = "client";

    fn id(&self) -> &str {
        &self.id
    }

    fn parent(&self) -> &str {
        &self.tenant
    }

    fn is_deleted(&self) -> bool {
        self.status == Status::Deleted
    }
}

/// A local account. Without a password, it is another issuer's user whose status was set here.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct User {
    pub id: String,
    pub password_hash: Option<String>,
    pub password_set_at: Option<Timestamp>,
    pub status: Status,
}

impl Record for User {
    const KIND: &str = "user";

    fn id(&self) -> &str {
        &self.id
    }

    fn is_deleted(&self) -> bool {
        self.status == Status::Deleted
    }
}

/// A named set of permissions that can be assigned to users.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct UserRole {
    pub id: String,
    pub name: String,
    pub kind: Option<String>,
    /// The permissions' ids, so that their claims can be renamed.
    pub permissions: BTreeSet<u32>,
    pub active: bool,
}

impl Record for UserRole {
    const KIND: &str = "user_role";

    fn id(&self) -> &str {
        &self.id
    }
}

/// The user roles that are assigned to a user.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Member {
    /// The user's subject.
    pub id: String,
    /// The ids of the user roles, by the tenant's id.
    pub tenants: BTreeMap<String, BTreeSet<String>>,
}

impl Record for Member {
    const KIND: &str = "assignment";

    fn id(&self) -> &str {
        &self.id
    }
}

/// A permission that the rules file lists, or once listed.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct RegisteredPermission {
    pub(crate) id: String,
    pub(crate) claim: String,
    pub(crate) since: String,
    pub(crate) kinds: Vec<String>,
    pub(crate) removed: bool,
}

impl Record for RegisteredPermission {
    const KIND: &str = "permission";

    fn id(&self) -> &str {
        &self.id
    }
}

/// A key with which the issuer signs tokens.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct SigningKey {
    pub id: String,
    pub algorithm: String,
    /// The back end that holds the private key.
    pub backend: String,
    /// What the back end needs to find the private key, or that key itself.
    pub handle: String,
    /// The public key.
    pub jwk: Value,
    pub created_at: Timestamp,
    pub signs_from: Timestamp,
    /// The longest lifetime of a token that it has signed or may sign.
    pub token_seconds: u64,
    /// When its back end stops signing with it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub expires_at: Option<Timestamp>,
    /// It was already due for rotation when it was taken from its back end.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_overdue: bool,
}

impl Record for SigningKey {
    const KIND: &str = "signing_key";

    fn id(&self) -> &str {
        &self.id
    }
}

/// A revoked token or family of tokens. With an id of the form `key:ID`, a withdrawn signing key.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct RevokedToken {
    pub(crate) id: String,
    /// When the token would have expired anyway, so that this record can be deleted.
    pub(crate) until: Timestamp,
}

impl Record for RevokedToken {
    const KIND: &str = "stop";
    const IS_AUDITED: bool = false;

    fn id(&self) -> &str {
        &self.id
    }
}
