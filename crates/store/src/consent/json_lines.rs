//! The JSON Lines format in which consents are imported and exported.

use std::collections::BTreeMap;

use grantway_policy::{Access, Denial, Grantee, Only};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::{Consent, ConsentStatus, ImportedConsent, Terms};
use crate::db::to_json;
use crate::hash::Hash128;
use crate::names::Names;

const MAX_ID_BYTES: usize = 64;

/// The `created_at` of a consent whose line has none, until the import gives it the current time.
///
/// It is the earliest time there is, so such a consent is never newer than anything else.
pub(super) const UNDATED: Timestamp = Timestamp::MIN;

/// One consent in an import or export.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ImportLine {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub id: Option<String>,

    pub owner: String,
    pub grantee: Grantee,
    pub access: Access,

    #[serde(default, skip_serializing_if = "Only::is_empty")]
    pub only: Only,

    #[serde(skip_serializing_if = "Option::is_none")]
    pub purpose: Option<String>,

    #[serde(skip_serializing_if = "Option::is_none")]
    pub statement: Option<String>,

    #[serde(default, deserialize_with = "crate::time::optional")]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expires_at: Option<Timestamp>,

    pub status: Option<ConsentStatus>,

    #[serde(default, deserialize_with = "crate::time::optional")]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub created_at: Option<Timestamp>,

    #[serde(default, deserialize_with = "crate::time::optional")]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ended_at: Option<Timestamp>,

    #[serde(skip_serializing_if = "Option::is_none")]
    pub request: Option<String>,

    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub scopes: Vec<String>,

    /// The data types in `access` that the rules no longer had, each with its last title.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub removed: BTreeMap<String, String>,
}

impl From<Consent> for ImportLine {
    fn from(consent: Consent) -> Self {
        let terms = consent.terms;
        Self {
            id: Some(consent.id),
            owner: terms.owner,
            grantee: terms.grantee,
            access: terms.access,
            only: terms.only,
            purpose: terms.purpose,
            statement: terms.statement,
            expires_at: terms.expires_at,
            status: Some(consent.status),
            created_at: Some(consent.created_at),
            ended_at: consent.ended_at,
            request: consent.request,
            scopes: consent.scopes,
            removed: BTreeMap::new(),
        }
    }
}

impl ImportLine {
    /// The line for a consent, which imports again even if the rules lack one of its data types.
    pub fn exported(consent: Consent, names: &Names) -> Self {
        let mut removed = BTreeMap::new();

        // A database whose server has never started remembers no data types.
        if consent.is_active() && !names.data_types.is_empty() {
            for name in consent.terms.access.0.keys() {
                match names.data_types.get(name) {
                    Some(known) if !known.is_removed => continue,
                    Some(known) => removed.insert(name.clone(), known.text.clone()),
                    None => removed.insert(name.clone(), name.clone()),
                };
            }
        }

        Self {
            removed,
            ..Self::from(consent)
        }
    }

    /// Like [`Self::into_consent`], and keeps what an import must know of how the line was written.
    pub fn into_imported(self) -> Result<ImportedConsent, Denial> {
        Ok(ImportedConsent {
            has_id: self.id.is_some(),
            has_status: self.status.is_some(),
            consent: self.into_consent()?,
        })
    }

    /// Validates the line, and fills in the id and status if it has none.
    ///
    /// Without a `created_at`, the consent has the earliest time there is until it is imported.
    pub fn into_consent(self) -> Result<Consent, Denial> {
        let terms = Terms {
            owner: self.owner,
            grantee: self.grantee,
            access: self.access,
            only: self.only,
            purpose: self.purpose,
            statement: self.statement,
            expires_at: self.expires_at,
        };
        terms.check()?;

        if let Some(id) = &self.id {
            check_imported_id("id", id)?;
        }
        if let Some(request_id) = &self.request {
            check_imported_id("request", request_id)?;
        }
        let status = resolve_status(self.status, self.ended_at)?;

        Ok(Consent {
            id: self
                .id
                .unwrap_or_else(|| derive_id(&terms, self.created_at)),
            terms,
            status,
            created_at: self.created_at.map_or(UNDATED, as_stored),
            ended_at: self.ended_at.map(as_stored),
            request: self.request,
            scopes: self.scopes,
        })
    }
}

impl Consent {
    /// Whether it came from a line with neither an id nor a `created_at`.
    pub(super) fn was_imported_undated(&self) -> bool {
        self.id == derive_id(&self.terms, None)
    }

    /// Whether its id is of the kind that Grantway gives when an owner consents.
    pub(super) fn was_given_here(&self) -> bool {
        Uuid::try_parse(&self.id).is_ok_and(|id| id.get_version_num() == 7)
    }
}

/// Stored times have whole milliseconds.
fn as_stored(time: Timestamp) -> Timestamp {
    Timestamp::from_millisecond(time.as_millisecond()).unwrap_or(time)
}

pub(super) fn check_imported_id(field: &str, id: &str) -> Result<(), Denial> {
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"-_".contains(&byte);

    if id.is_empty() || id.len() > MAX_ID_BYTES || !id.bytes().all(is_allowed) {
        return Err(Denial::invalid(
            field,
            format_args!("must be 1 to {MAX_ID_BYTES} letters, digits, `-` and `_`"),
        ));
    }
    Ok(())
}

fn resolve_status(
    status: Option<ConsentStatus>,
    ended_at: Option<Timestamp>,
) -> Result<ConsentStatus, Denial> {
    match (status, ended_at) {
        (Some(ConsentStatus::Active), Some(_)) => Err(Denial::invalid(
            "ended_at",
            "cannot go with the status `active`",
        )),
        (Some(status), _) => Ok(status),
        (None, Some(_)) => Ok(ConsentStatus::Revoked),
        (None, None) => Ok(ConsentStatus::Active),
    }
}

/// Derives an id from the line's content, so that importing a file again adds nothing.
fn derive_id(terms: &Terms, created_at: Option<Timestamp>) -> String {
    let mut access = to_json(&terms.access);
    if !terms.only.is_empty() {
        access += &to_json(&terms.only);
    }

    let hash = Hash128::of(&[
        &terms.owner,
        &terms.grantee.to_string(),
        &access,
        &to_json(&(&terms.purpose, &terms.statement)),
        &to_json(&(terms.expires_at, created_at)),
    ]);
    Uuid::new_v8(hash.as_u128().to_be_bytes()).to_string()
}
