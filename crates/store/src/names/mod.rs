//! The names in the rules file that stored data rests on, so that none changes its meaning.
//!
//! A consent names its owner, its grantee and its data types. What those names stand for is decided
//! by the rules file, so an edit there could make it open something that its owner never saw.

mod adopt;
mod comparison;
mod conflict;
mod namespace;
mod rename;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

pub use self::adopt::{Occasion, Rules};
pub use self::conflict::NameConflict;
pub use self::namespace::Namespace;
pub(crate) use self::rename::names_data_type;
use crate::Store;
use crate::db::Connection;
use crate::directory::{Record, fetch_record};
use crate::error::Result;

/// The names of one rules file, or all those that the database remembers.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Names {
    /// `None` if the file has nothing to share.
    pub owners: Option<OwnerKind>,
    /// Each with its prefix.
    pub issuers: BTreeMap<String, Meaning>,
    /// Each with its title.
    pub data_types: BTreeMap<String, Meaning>,
    /// The built-in issuer's clients, each with the name that users see.
    pub clients: BTreeMap<String, Meaning>,
    /// Whether users, tenants and clients are managed here.
    pub has_directory: bool,
}

/// What `owners.by` makes an owner. The view of active consents compares these with record kinds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum OwnerKind {
    User,
    Tenant,
}

impl OwnerKind {
    /// As it is written under `owners.by`.
    fn as_written(self) -> &'static str {
        match self {
            Self::User => "subject",
            Self::Tenant => "tenant",
        }
    }
}

/// What one name stands for.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Meaning {
    pub text: String,
    /// The name that it had before.
    pub was: Option<String>,
    pub is_removed: bool,
}

impl Meaning {
    pub fn new(text: &str, was: Option<&str>) -> Self {
        Self {
            text: text.into(),
            was: was.map(Into::into),
            is_removed: false,
        }
    }
}

impl Record for Names {
    const KIND: &str = "names";
    const IS_AUDITED: bool = false;

    fn id(&self) -> &str {
        ""
    }
}

impl Names {
    pub(crate) async fn load(connection: &mut Connection) -> Result<Self> {
        Ok(fetch_record(connection, "").await?.unwrap_or_default())
    }

    /// Whether this kind of account can be an owner. While that is not known, either can.
    pub(crate) fn owners_may_be(&self, kind: OwnerKind) -> bool {
        self.owners.is_none_or(|owners| owners == kind)
    }

    /// The names that an issuer with this prefix gives out.
    pub fn namespace(&self, prefix: &str) -> Namespace {
        let all_prefixes = self.issuers.values().map(|issuer| issuer.text.as_str());
        Namespace::new(prefix, all_prefixes)
    }
}

impl Store {
    /// The names that the database remembers.
    pub async fn names(&self) -> Result<Names> {
        Names::load(&mut *self.connection().await?).await
    }
}
