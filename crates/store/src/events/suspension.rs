//! The events about consents that a deactivation suspends, or an activation resumes.
//!
//! The change that sets a status stores the events of the first consents, and notes where to go on.
//! A client may hold a million, so the others follow in turns, which any node can take.

use grantway_policy::Grantee;

use super::{EventType, NewEvent};
use crate::db::{FromRow, Row, Sql, sql};
use crate::directory::Directory;
use crate::error::Result;
use crate::job::{Job, ROWS_PER_TURN};
use crate::replication::Change;
use crate::{Consent, Store};

/// One of the names by which an account takes part in consents.
pub(crate) enum Side {
    Owner(String),
    Grantee(Grantee),
}

struct StatusChange {
    number: i64,
    is_party: Sql,
    position: i64,
}

impl FromRow for StatusChange {
    fn from_row(row: &Row) -> Result<Self> {
        let is_party = match row.text("owner")? {
            Some(owner) => sql!("owner = ?", owner),
            None => sql!("grantee = ?", row.text("grantee")?),
        };

        Ok(Self {
            number: row.get("n")?,
            is_party,
            position: row.get("position")?,
        })
    }
}

struct Announced {
    row: i64,
    consent: Consent,
    is_suspended: bool,
}

impl FromRow for Announced {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self {
            row: row.get("n")?,
            consent: Consent::from_row(row)?,
            is_suspended: row.get::<i64>("is_suspended")? != 0,
        })
    }
}

impl Change<'_> {
    /// Call it once the account's record has its new status.
    pub(crate) async fn announce_status_change(&mut self, sides: Vec<Side>) -> Result<()> {
        for side in sides {
            let (owner, grantee) = match side {
                Side::Owner(owner) => (Some(owner), None),
                Side::Grantee(grantee) => (None, Some(grantee.to_string())),
            };

            let insert = sql!(
                "INSERT INTO status_changes (owner, grantee, position) VALUES (?, ?, 0) RETURNING *",
                owner,
                grantee,
            );
            if let Some(status_change) = insert.fetch_optional(self.connection()).await? {
                self.announce_some(status_change).await?;
            }
        }
        Ok(())
    }

    async fn announce_some(&mut self, status_change: StatusChange) -> Result<()> {
        let query = sql!(
            "SELECT * FROM consents WHERE ? AND n > ? ORDER BY n LIMIT ?",
            status_change.is_party,
            status_change.position,
            ROWS_PER_TURN,
        );
        let mut consents: Vec<Announced> = query.fetch_all(self.connection()).await?;

        let progress = match consents.last() {
            Some(last) if consents.len() == ROWS_PER_TURN as usize => sql!(
                "UPDATE status_changes SET position = ? WHERE n = ?",
                last.row,
                status_change.number,
            ),
            _ => sql!(
                "DELETE FROM status_changes WHERE n = ?",
                status_change.number
            ),
        };
        progress.execute(self.connection()).await?;

        consents.retain(|each| each.consent.is_active_at(self.now));
        self.announce_differences(&consents).await
    }

    async fn announce_differences(&mut self, consents: &[Announced]) -> Result<()> {
        let terms = consents.iter().map(|each| &each.consent.terms);
        let ids = terms.flat_map(|terms| [terms.owner.as_str(), terms.grantee.id()]);
        let directory = Directory::load_accounts(self.connection(), ids.collect()).await?;

        let mut rows = Vec::new();
        let mut events = Vec::new();
        for announced in consents {
            let terms = &announced.consent.terms;
            let kind = match directory.suspends(&terms.owner, terms.grantee.to()) {
                is_suspended if is_suspended == announced.is_suspended => continue,
                true => EventType::Suspended,
                false => EventType::Resumed,
            };

            rows.push(announced.row);
            events.push(NewEvent::of_consent(kind, &announced.consent));
        }

        let update = sql!(
            "UPDATE consents SET is_suspended = 1 - is_suspended WHERE n IN ?",
            Sql::list(rows),
        );
        update.execute(self.connection()).await?;
        self.record_events(events).await
    }
}

impl Store {
    /// Stores the events that changes of status still owe.
    pub(crate) async fn finish_status_changes(&self) -> Result<()> {
        let first = sql!("SELECT * FROM status_changes ORDER BY n LIMIT 1");

        let mut job = Job::new(self);
        while let Some(mut change) = job.begin_change_if_any(&first).await? {
            if let Some(status_change) = first.clone().fetch_optional(change.connection()).await? {
                change.announce_some(status_change).await?;
            }
            change.commit_without_waiting().await?;
        }
        Ok(())
    }
}
