//! Reading events in order, from a cursor on.

use grantway_policy::{Code, Denial};

use super::{ConsentEvent, EventType};
use crate::db::{Sql, sql};
use crate::error::{Error, Result};
use crate::{Party, Store};

#[derive(Debug)]
#[non_exhaustive]
pub struct FeedPage {
    pub items: Vec<ConsentEvent>,
    /// Where to go on. It passes other people's events too, so an idle reader's cursor stays fresh.
    pub cursor: i64,
}

/// The condition for the events that apps are told.
pub(super) fn is_published() -> Sql {
    sql!("type <> ?", EventType::EndsSoon.as_str())
}

impl Store {
    /// The party's events after the cursor, oldest first. Without one, from the oldest that is kept.
    pub async fn events(&self, party: &Party, after: Option<i64>, limit: u32) -> Result<FeedPage> {
        let mut snapshot = self.database().begin_snapshot().await?;

        let (pruned, newest): (i64, i64) = sql!("SELECT events_pruned, last_event FROM state")
            .fetch_optional(&mut snapshot)
            .await?
            .ok_or_else(|| Error::unreadable("a state"))?;

        let after = after.unwrap_or(pruned);
        if after < pruned {
            return Err(gone("the events after this cursor are no longer kept"));
        }
        if after > newest {
            return Err(gone("this cursor is not from this database"));
        }

        let query = sql!(
            "SELECT * FROM events WHERE n > ? AND ? AND ? ORDER BY n LIMIT ?",
            after,
            party.condition_for_consents(),
            is_published(),
            i64::from(limit),
        );
        let items: Vec<ConsentEvent> = query.fetch_all(&mut snapshot).await?;
        snapshot.commit().await?;

        let cursor = match items.last() {
            Some(last) if items.len() == limit as usize => last.sequence,
            _ => newest,
        };

        // Whoever hears of a change may act on it at once, at any node.
        if !items.is_empty() {
            self.wait_for_committed_changes().await?;
        }
        Ok(FeedPage { items, cursor })
    }
}

fn gone(why: &str) -> Error {
    let detail = format!("{why}: read `/consents`, and start again without `after`");
    Denial::new(Code::Gone, detail).into()
}
