//! The JSON Lines format in which consents are imported and exported.

use grantway_policy::{Access, Denial, Grantee};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::{Consent, ConsentStatus, Terms};
use crate::db::to_json;
use crate::hash::Hash128;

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
    id: Option<String>,

    owner: String,
    grantee: Grantee,
    access: Access,

    #[serde(skip_serializing_if = "Option::is_none")]
    purpose: Option<String>,

    #[serde(skip_serializing_if = "Option::is_none")]
    statement: Option<String>,

    #[serde(default, deserialize_with = "crate::time::optional")]
    #[serde(skip_serializing_if = "Option::is_none")]
    expires_at: Option<Timestamp>,

    status: Option<ConsentStatus>,

    #[serde(default, deserialize_with = "crate::time::optional")]
    #[serde(skip_serializing_if = "Option::is_none")]
    created_at: Option<Timestamp>,

    #[serde(default, deserialize_with = "crate::time::optional")]
    #[serde(skip_serializing_if = "Option::is_none")]
    ended_at: Option<Timestamp>,

    #[serde(skip_serializing_if = "Option::is_none")]
    request: Option<String>,

    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    scopes: Vec<String>,
}

impl From<Consent> for ImportLine {
    fn from(consent: Consent) -> Self {
        let terms = consent.terms;
        Self {
            id: Some(consent.id),
            owner: terms.owner,
            grantee: terms.grantee,
            access: terms.access,
            purpose: terms.purpose,
            statement: terms.statement,
            expires_at: terms.expires_at,
            status: Some(consent.status),
            created_at: Some(consent.created_at),
            ended_at: consent.ended_at,
            request: consent.request,
            scopes: consent.scopes,
        }
    }
}

impl ImportLine {
    /// Validates the line, and fills in the id and status if it has none.
    ///
    /// Without a `created_at`, the consent has the earliest time there is until it is imported.
    pub fn into_consent(self) -> Result<Consent, Denial> {
        let terms = Terms {
            owner: self.owner,
            grantee: self.grantee,
            access: self.access,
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
            created_at: self.created_at.unwrap_or(UNDATED),
            ended_at: self.ended_at,
            request: self.request,
            scopes: self.scopes,
        })
    }
}

fn check_imported_id(field: &str, id: &str) -> Result<(), Denial> {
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
    let hash = Hash128::of(&[
        &terms.owner,
        &terms.grantee.to_string(),
        &to_json(&terms.access),
        &to_json(&(&terms.purpose, &terms.statement)),
        &to_json(&(terms.expires_at, created_at)),
    ]);
    Uuid::new_v8(hash.as_u128().to_be_bytes()).to_string()
}
