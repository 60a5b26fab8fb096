//! An event, as it is stored.

use grantway_policy::Grantee;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::db::{FromRow, Row, required};
use crate::error::Result;
use crate::string_enum::string_enum;
use crate::{Consent, ConsentRequest};

string_enum! {
    /// `EndsSoon` is for the owner's mail alone.
    pub enum EventType {
        Granted = "consent.granted",
        Replaced = "consent.replaced",
        Revoked = "consent.revoked",
        Expired = "consent.expired",
        Suspended = "consent.suspended",
        Resumed = "consent.resumed",
        Erased = "consent.erased",
        EndsSoon = "consent.ends_soon",
        RequestCreated = "request.created",
        RequestDeclined = "request.declined",
        RequestRetracted = "request.retracted",
    }
}

#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct ConsentEvent {
    pub id: String,
    /// Rises in the order in which the changes were committed. It has gaps.
    pub sequence: i64,
    pub kind: EventType,
    pub at: Timestamp,
    pub data: EventData,
}

/// What an event is about, as it was right afterwards. It is stored as JSON.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum EventData {
    Consent(Consent),
    Request(ConsentRequest),
    /// It does not name the owner.
    Erasure {
        grantee: Grantee,
        consents: Vec<String>,
    },
}

impl FromRow for ConsentEvent {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self {
            id: row.get("id")?,
            sequence: row.get("n")?,
            kind: required(row.variant("type"))?,
            at: required(row.time("at"))?,
            data: required(row.json("data"))?,
        })
    }
}
