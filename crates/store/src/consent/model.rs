//! Consents and requests, and what makes their terms valid.

use grantway_policy::{Access, Bounds, Denial, Grantee, Only};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::Pair;
use super::json_lines::UNDATED;
use super::parts::StoredTerms;
use crate::string_enum::string_enum;
use crate::{Actor, check_name};

const MAX_PURPOSE_CHARS: usize = 500;
const MAX_STATEMENT_CHARS: usize = 10_000;

/// What an owner shares, with whom, why and for how long.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "StoredTerms", into = "StoredTerms")]
pub struct Terms {
    pub owner: String,
    pub grantee: Grantee,
    pub access: Access,
    pub only: Only,
    pub purpose: Option<String>,
    pub statement: Option<String>,
    pub expires_at: Option<Timestamp>,
}

/// Terms that an owner has agreed to. A consent can end, but never changes otherwise.
///
/// Imports and events store it as JSON, so a field may be added with a default, but never changed.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Consent {
    pub id: String,
    pub terms: Terms,
    pub status: ConsentStatus,
    pub created_at: Timestamp,
    pub ended_at: Option<Timestamp>,
    /// The id of the request that it answers.
    pub request: Option<String>,
    /// The scopes by which the owner named the access, if they did.
    pub scopes: Vec<String>,
}

/// Terms that an owner has been asked to agree to. Events store it as JSON.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ConsentRequest {
    pub id: String,
    pub terms: Terms,
    pub status: RequestStatus,
    pub created_at: Timestamp,
    pub decided_at: Option<Timestamp>,
    /// The id of the consent that was created when it was accepted.
    pub consent: Option<String>,
    /// Who made the request.
    pub requester: Actor,
}

string_enum! {
    /// A consent that a newer one has replaced counts as revoked.
    pub enum ConsentStatus {
        Active = "active",
        Revoked = "revoked",
        Expired = "expired",
    }
}

string_enum! {
    /// The owner accepts or declines a request, and the requester may retract it.
    pub enum RequestStatus {
        Pending = "pending",
        Accepted = "accepted",
        Declined = "declined",
        Retracted = "retracted",
        Expired = "expired",
    }
}

impl Terms {
    /// Validates the terms. It checks neither the expiry nor whether the data types exist.
    pub fn check(&self) -> Result<(), Denial> {
        check_name("owner", &self.owner)?;
        check_name("grantee", self.grantee.id())?;
        check_access(&self.access)?;
        self.only.check(&self.access)?;

        if let Some(purpose) = &self.purpose {
            check_text("purpose", purpose, MAX_PURPOSE_CHARS)?;
        }
        if let Some(statement) = &self.statement {
            check_text("statement", statement, MAX_STATEMENT_CHARS)?;
        }
        Ok(())
    }

    /// Like [`Self::check`], and also refuses terms that have expired.
    pub fn check_at(&self, now: Timestamp) -> Result<(), Denial> {
        self.check()?;

        if self.has_expired(now) {
            return Err(Denial::invalid("expires_at", "is in the past"));
        }
        Ok(())
    }

    /// Compares milliseconds, because that is the precision of stored times.
    pub(super) fn has_expired(&self, now: Timestamp) -> bool {
        self.expires_at
            .is_some_and(|expires_at| expires_at.as_millisecond() <= now.as_millisecond())
    }

    /// Whether these terms allow all that the others do, for at least as long.
    pub(super) fn covers(&self, other: &Self) -> bool {
        let end = |terms: &Self| terms.expires_at.map_or(i64::MAX, Timestamp::as_millisecond);
        self.covers_data_of(other) && end(self) >= end(other)
    }

    /// Whether these terms allow all that the others do, however long either lasts.
    pub fn covers_data_of(&self, other: &Self) -> bool {
        let covers_part =
            |data_type: &String| Bounds::cover(self.only.get(data_type), other.only.get(data_type));
        self.access.covers(&other.access) && other.access.0.keys().all(covers_part)
    }

    pub(crate) fn pair(&self) -> Pair {
        Pair::new(&self.owner, self.grantee.to())
    }
}

fn check_access(access: &Access) -> Result<(), Denial> {
    let actions_by_type = &access.0;
    if actions_by_type.is_empty() || actions_by_type.values().any(|actions| actions.is_empty()) {
        return Err(Denial::invalid(
            "access",
            "must name at least one data type, and an action for each",
        ));
    }
    Ok(())
}

fn check_text(field: &str, text: &str, max_chars: usize) -> Result<(), Denial> {
    let is_forbidden = |c: char| c.is_control() && !matches!(c, '\n' | '\r' | '\t');

    if text.chars().count() > max_chars || text.contains(is_forbidden) {
        return Err(Denial::invalid(
            field,
            format_args!("must be at most {max_chars} characters, without control characters"),
        ));
    }
    Ok(())
}

impl Consent {
    pub(crate) fn is_active(&self) -> bool {
        self.status == ConsentStatus::Active
    }

    pub(crate) fn is_active_at(&self, time: Timestamp) -> bool {
        self.is_active() && !self.terms.has_expired(time)
    }

    /// False for a line of an import that has no `created_at`.
    pub(super) fn is_dated(&self) -> bool {
        self.created_at != UNDATED
    }

    pub(super) fn created_at_or(&self, default: Timestamp) -> Timestamp {
        if self.is_dated() {
            self.created_at
        } else {
            default
        }
    }

    /// The consent with its status at this time. It expires on time, even before its row says so.
    pub(super) fn with_status_at(mut self, now: Timestamp) -> Self {
        if self.is_active() && self.terms.has_expired(now) {
            self.status = ConsentStatus::Expired;
            self.ended_at = self.terms.expires_at;
        }
        self
    }
}

impl ConsentRequest {
    /// The request with its status at this time. It expires on time, even before its row says so.
    pub(super) fn with_status_at(mut self, now: Timestamp) -> Self {
        if self.status == RequestStatus::Pending && self.terms.has_expired(now) {
            self.status = RequestStatus::Expired;
        }
        self
    }
}
