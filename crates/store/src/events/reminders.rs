//! The events that tell an owner that a consent ends soon.

use super::{EventType, NewEvent};
use crate::db::{Sql, sql};
use crate::error::Result;
use crate::job::{Job, ROWS_PER_TURN};
use crate::{Consent, Store};

const WEEK_IN_MILLISECONDS: i64 = 7 * 86_400_000;

/// A week before the consent expires, or halfway through a short one. In milliseconds since 1970.
pub(crate) fn reminder_time(consent: &Consent) -> Option<i64> {
    if !consent.is_active() {
        return None;
    }

    let expires_at = consent.terms.expires_at?.as_millisecond();
    let length = expires_at - consent.created_at.as_millisecond();
    Some(expires_at - WEEK_IN_MILLISECONDS.min(length / 2))
}

impl Store {
    /// Stores an event for each consent whose reminder is due.
    pub async fn record_reminders(&self) -> Result<()> {
        // `IS NOT NULL` repeats the condition of the partial index.
        let next_batch = sql!(
            "SELECT * FROM consents WHERE remind_at IS NOT NULL AND remind_at <= ? LIMIT ?",
            self.now(),
            ROWS_PER_TURN,
        );

        let mut job = Job::new(self);
        while let Some(mut change) = job.begin_change_if_any(&next_batch).await? {
            let due: Vec<Consent> = next_batch.clone().fetch_all(change.connection()).await?;

            let ids = Sql::list(due.iter().map(|consent| consent.id.as_str()));
            sql!("UPDATE consents SET remind_at = NULL WHERE id IN ?", ids)
                .execute(change.connection())
                .await?;

            let events = due
                .iter()
                .filter(|consent| consent.is_active_at(change.now))
                .map(|consent| NewEvent::of_consent(EventType::EndsSoon, consent))
                .collect();
            change.record_events(events).await?;
            change.commit_without_waiting().await?;
        }
        Ok(())
    }
}
