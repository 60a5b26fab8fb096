//! Reading and pruning the access log, and noting in it what became of consents.

use std::time::Duration;

use grantway_policy::{Access, Action, Grantee};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use sqlx::Row;
use sqlx::any::AnyRow;

use crate::change::Change;
use crate::error::Result;
use crate::listing::Page;
use crate::model::named;
use crate::row::{Columns, json, required};
use crate::sql::{FromRow, Sql, sql};
use crate::{Actor, Store, Terms};

pub(crate) const HOUR: i64 = 3_600_000;

named!(Event {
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
});

impl Event {
    pub(crate) fn of(action: Action) -> Self {
        match action {
            Action::Read => Self::Read,
            Action::Write => Self::Write,
            Action::Delete => Self::Delete,
        }
    }
}

#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct LogEntry {
    pub id: i64,
    pub owner: String,
    pub at: Timestamp,
    pub event: Event,
    pub actor: Actor,
    pub grantee: Option<Grantee>,
    pub consent: Option<String>,
    /// For a change to a consent or request: what it covers.
    pub access: Option<Access>,
    pub data: Option<String>,
    pub action: Option<Action>,
    pub item: Option<String>,
    pub method: Option<String>,
    pub path: Option<String>,
    /// For refusals: how many there were, and when the last was.
    pub count: i64,
    pub last_at: Option<Timestamp>,
}

#[derive(Debug, Clone, Default)]
pub struct LogFilter {
    pub id: Option<i64>,
    /// Any, if there is none.
    pub events: Vec<Event>,
    /// Only what concerns this client or user.
    pub party: Option<Grantee>,
    pub since: Option<Timestamp>,
    /// Not included.
    pub until: Option<Timestamp>,
}

impl Store {
    /// Newest first.
    pub async fn access_log(
        &self,
        owner: &str,
        filter: &LogFilter,
        before: Option<i64>,
        limit: u32,
    ) -> Result<Page<LogEntry>> {
        let conditions = [
            Some(sql!("owner = ?", owner)),
            filter.id.map(|id| sql!("n = ?", id)),
            (!filter.events.is_empty()).then(|| {
                sql!("event IN").then(Sql::list(filter.events.iter().map(|event| event.as_str())))
            }),
            filter.party.as_ref().map(|party| match party {
                Grantee::Client(id) => sql!(
                    "(client = ? OR grantee = ?)",
                    id.as_str(),
                    party.to_string()
                ),
                Grantee::User(_) => sql!("grantee = ?", party.to_string()),
            }),
            filter
                .since
                .map(|since| sql!("coalesce(last_at, at) >= ?", since.as_millisecond())),
            // No row spans more than an hour. This spares reading the older ones for their `last_at`.
            filter
                .since
                .map(|since| sql!("at > ?", since.as_millisecond() - HOUR)),
            filter
                .until
                .map(|until| sql!("at < ?", until.as_millisecond())),
        ];
        let select = if self.is_sqlite() {
            "SELECT * FROM owners_log"
        } else {
            "SELECT * FROM access_log"
        };
        self.page(
            select,
            conditions.into_iter().flatten().collect(),
            before,
            limit,
        )
        .await
    }

    /// Drops what is past `retention`, and the changes that every node has long had. Each call does a bounded share.
    pub async fn prune(&self, retention: Option<Duration>) -> Result<()> {
        let ago = |time: Duration| {
            self.now()
                .as_millisecond()
                .saturating_sub(time.as_millis() as i64)
        };
        let mut connection = self.0.database.connection().await?;
        // Looking first spares an idle database a write lock each second.
        let old = ago(Duration::from_secs(600));
        if sql!("SELECT at FROM changes ORDER BY seq LIMIT 1")
            .first(&mut connection)
            .await?
            .is_some_and(|at: i64| at < old)
        {
            sql!("DELETE FROM changes WHERE at < ?", old + 60_000)
                .run(&mut connection)
                .await?;
        }
        let Some(old) = retention.map(ago) else {
            return Ok(());
        };
        for _ in 0..50 {
            if sql!("SELECT at FROM access_log ORDER BY n LIMIT 1")
                .first(&mut connection)
                .await?
                .is_none_or(|at: i64| at >= old)
            {
                break;
            }
            sql!("DELETE FROM access_log WHERE at < ? AND n IN (SELECT n FROM access_log ORDER BY n LIMIT 2000)", old).run(&mut connection).await?;
        }
        drop(connection);
        self.prune_uses(old).await
    }
}

impl Change<'_> {
    pub(crate) async fn note(
        &mut self,
        event: Event,
        terms: &Terms,
        consent: Option<&str>,
        actor: &Actor,
    ) -> Result<()> {
        let at = terms
            .expires_at
            .filter(|_| event == Event::Expired)
            .unwrap_or(self.now);
        let note = sql!(
            "INSERT INTO access_log (owner, at, event, subject, client, grantee, consent, access) VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            terms.owner.as_str(),
            at.as_millisecond(),
            event.as_str(),
            actor.subject.as_deref(),
            actor.client.as_deref(),
            terms.grantee.to_string(),
            consent,
            json(&terms.access),
        );
        note.run(self.connection()).await.map(drop)
    }
}

impl FromRow for LogEntry {
    fn from_row(row: &AnyRow) -> Result<Self> {
        let columns = Columns(row);
        Ok(Self {
            id: row.try_get("n")?,
            owner: row.try_get("owner")?,
            at: required(columns.time("at"))?,
            event: required(columns.named("event"))?,
            actor: Actor {
                subject: columns.text("subject")?,
                client: columns.text("client")?,
            },
            grantee: columns.grantee()?,
            consent: columns.text("consent")?,
            access: columns.json("access")?,
            data: columns.text("data")?,
            action: columns.named("action")?,
            item: columns.text("item")?,
            method: columns.text("method")?,
            path: columns.text("path")?,
            count: row.try_get("count")?,
            last_at: columns.time("last_at")?,
        })
    }
}
