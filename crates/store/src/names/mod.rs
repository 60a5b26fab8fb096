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
use crate::error::{Error, Result};

/// Stands for the built-in issuer among the issuers, whatever its URL is.
pub const BUILT_IN_ISSUER: &str = "built-in";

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
    /// The other issuers that the file lists as the same provider. They are not remembered.
    #[serde(skip)]
    pub other_names: Vec<String>,
}

impl Meaning {
    pub fn new(text: &str, was: Option<&str>) -> Self {
        Self {
            text: text.into(),
            was: was.map(Into::into),
            is_removed: false,
            other_names: Vec::new(),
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

    /// Whether another file has since given one of this file's names another meaning.
    pub(crate) fn is_superseded_by(&self, stored: &Self) -> bool {
        let has_other_owners = self.owners.zip(stored.owners).is_some_and(|(a, b)| a != b);

        let has_lost_prefix = |(issuer, entry): (&String, &Meaning)| {
            let mut remembered = stored.issuers.iter();
            !remembered.any(|(name, known)| {
                let is_same = name == issuer || known.was.as_ref() == Some(issuer);
                known.text == entry.text && (is_same || entry.other_names.contains(name))
            })
        };
        let mut external = self
            .issuers
            .iter()
            .filter(|(name, _)| *name != BUILT_IN_ISSUER);

        has_other_owners || (!stored.issuers.is_empty() && external.any(has_lost_prefix))
    }

    /// Fails for a new local name that starts with the prefix of an issuer, even a removed one.
    pub(crate) fn check_not_prefixed(&self, id: &str) -> Result<()> {
        let mut prefixes = self.issuers.values().map(|issuer| &issuer.text);
        if prefixes.any(|prefix| !prefix.is_empty() && id.starts_with(prefix)) {
            return Err(Error::conflict(
                "this id starts with another issuer's prefix",
            ));
        }
        Ok(())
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
