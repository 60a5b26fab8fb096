//! An entry of the access log, as it is read back.

use grantway_policy::{Access, Action, Grantee};
use jiff::Timestamp;

use crate::Actor;
use crate::db::{FromRow, Row, required};
use crate::error::Result;
use crate::string_enum::string_enum;

string_enum! {
    /// What an entry reports.
    pub enum Event {
        Read = "read",
        Write = "write",
        Delete = "delete",
        Refused = "refused",
        Requested = "consent_requested",
        Declined = "request_declined",
        Retracted = "request_retracted",
        Granted = "consent_granted",
        Revoked = "consent_revoked",
        Replaced = "consent_replaced",
        Expired = "consent_expired",
    }
}

impl Event {
    /// The event of an allowed access.
    pub(super) fn for_action(action: Action) -> Self {
        match action {
            Action::Read => Self::Read,
            Action::Write => Self::Write,
            Action::Delete => Self::Delete,
        }
    }
}

/// An access, a number of refusals, or a change to a consent or request.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct LogEntry {
    pub id: i64,
    pub owner: String,
    pub at: Timestamp,
    pub event: Event,
    pub actor: Actor,
    pub grantee: Option<Grantee>,
    /// The consent's id.
    pub consent: Option<String>,
    /// For a change to a consent or request: what that covers.
    pub access: Option<Access>,
    /// The data types in `access` that it covers only in part.
    pub narrowed: Vec<String>,
    /// The data type that was accessed.
    pub data: Option<String>,
    pub action: Option<Action>,
    pub resource: Option<String>,
    pub item: Option<String>,
    pub method: Option<String>,
    pub path: Option<String>,
    /// For refusals: how many there were. Otherwise 1.
    pub count: i64,
    /// For refusals: when the last one was.
    pub last_at: Option<Timestamp>,
}

impl FromRow for LogEntry {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self {
            id: row.get("n")?,
            owner: row.get("owner")?,
            at: required(row.time("at"))?,
            event: required(row.variant("event"))?,
            actor: Actor {
                subject: row.text("subject")?,
                client: row.text("client")?,
            },
            grantee: row.grantee("grantee")?,
            consent: row.text("consent")?,
            access: row.json("access")?,
            narrowed: row.json("narrowed")?.unwrap_or_default(),
            resource: row.text("resource")?,
            data: row.text("data")?,
            action: row.variant("action")?,
            item: row.text("item")?,
            method: row.text("method")?,
            path: row.text("path")?,
            count: row.get("count")?,
            last_at: row.time("last_at")?,
        })
    }
}
