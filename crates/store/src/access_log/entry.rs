//! An entry of the access log, as it is read back.

use grantway_policy::{Access, Action, Grantee};
use jiff::Timestamp;
use sqlx::Row;
use sqlx::any::AnyRow;

use crate::Actor;
use crate::db::{Columns, FromRow, required};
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
    /// The data type that was accessed.
    pub data: Option<String>,
    pub action: Option<Action>,
    pub item: Option<String>,
    pub method: Option<String>,
    pub path: Option<String>,
    /// For refusals: how many there were. Otherwise 1.
    pub count: i64,
    /// For refusals: when the last one was.
    pub last_at: Option<Timestamp>,
}

impl FromRow for LogEntry {
    fn from_row(row: &AnyRow) -> Result<Self> {
        let columns = Columns(row);
        Ok(Self {
            id: row.try_get("n")?,
            owner: row.try_get("owner")?,
            at: required(columns.time("at"))?,
            event: required(columns.variant("event"))?,
            actor: Actor {
                subject: columns.text("subject")?,
                client: columns.text("client")?,
            },
            grantee: columns.grantee("grantee")?,
            consent: columns.text("consent")?,
            access: columns.json("access")?,
            data: columns.text("data")?,
            action: columns.variant("action")?,
            item: columns.text("item")?,
            method: columns.text("method")?,
            path: columns.text("path")?,
            count: row.try_get("count")?,
            last_at: columns.time("last_at")?,
        })
    }
}
