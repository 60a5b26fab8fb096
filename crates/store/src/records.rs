//! What the directory holds. These shapes are stored: a field may be added with a default, and never changed.

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

pub trait Record: Serialize + DeserializeOwned {
    const KIND: &str;
    const IS_AUDITED: bool = true;

    fn id(&self) -> &str;

    fn parent(&self) -> &str {
        ""
    }

    fn is_deleted(&self) -> bool {
        false
    }

    /// As the audit log and the commands show it: without what is secret.
    fn shown(&self) -> Value {
        let mut shown = serde_json::to_value(self).unwrap_or_default();
        if let Some(members) = shown.as_object_mut() {
            members.retain(|name, _| {
                !matches!(
                    name.as_str(),
                    "secret_hash" | "password_hash" | "handle" | "jwk"
                )
            });
        }
        shown
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Active,
    Inactive,
    Deleted,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Tenant {
    pub id: String,
    pub name: String,
    /// DataHub's market role.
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

/// A local account, or without a password, another issuer's user who has been stopped.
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

#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct UserRole {
    pub id: String,
    pub name: String,
    pub kind: Option<String>,
    /// By id, so that a permission's claim can be renamed.
    pub permissions: BTreeSet<u32>,
    pub active: bool,
}

impl Record for UserRole {
    const KIND: &str = "user_role";

    fn id(&self) -> &str {
        &self.id
    }
}

/// A subject's user roles, by tenant.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Member {
    pub id: String,
    pub tenants: BTreeMap<String, BTreeSet<String>>,
}

impl Record for Member {
    const KIND: &str = "assignment";

    fn id(&self) -> &str {
        &self.id
    }
}

/// A permission's id that a file has listed at some time.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct SeenPermission {
    pub(crate) id: String,
    pub(crate) claim: String,
    pub(crate) since: String,
    pub(crate) kinds: Vec<String>,
    pub(crate) removed: bool,
}

impl Record for SeenPermission {
    const KIND: &str = "permission";

    fn id(&self) -> &str {
        &self.id
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct SigningKey {
    pub id: String,
    pub algorithm: String,
    /// Where the private half is, and what finds or holds it there.
    pub backend: String,
    pub handle: String,
    pub jwk: Value,
    pub created_at: Timestamp,
    pub signs_from: Timestamp,
    /// The longest that a token signed with it may live.
    pub token_seconds: u64,
}

impl Record for SigningKey {
    const KIND: &str = "signing_key";

    fn id(&self) -> &str {
        &self.id
    }
}

/// A revoked token or family of tokens.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Stop {
    pub(crate) id: String,
    pub(crate) until: Timestamp,
}

impl Record for Stop {
    const KIND: &str = "stop";
    const IS_AUDITED: bool = false;

    fn id(&self) -> &str {
        &self.id
    }
}
