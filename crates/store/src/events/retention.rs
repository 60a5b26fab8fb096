//! Deleting events, for their age or with their owner.

use std::time::Duration;

use crate::Store;
use crate::db::{Connection, Sql, sql};
use crate::error::Result;
use crate::job::{Job, ROWS_PER_TURN};

const KEEP_EVENTS_FOR: Duration = Duration::from_secs(30 * 86_400);

/// Deletes the events, sent or not.
pub(crate) async fn delete_events(transaction: &mut Connection, sequences: &[i64]) -> Result<()> {
    let sequences = Sql::list(sequences.iter().copied());

    // A dispatcher locks its outbox first too, so the two cannot deadlock over the deliveries.
    sql!("UPDATE outboxes SET position = position")
        .execute(transaction)
        .await?;

    sql!("DELETE FROM deliveries WHERE event IN ?", sequences.clone())
        .execute(transaction)
        .await?;
    sql!("DELETE FROM events WHERE n IN ?", sequences)
        .execute(transaction)
        .await?;
    Ok(())
}

impl Store {
    pub async fn prune_events(&self) -> Result<()> {
        let oldest_kept = self.stored_time_ago(KEEP_EVENTS_FOR);
        let mut job = Job::new(self);

        loop {
            let query = sql!(
                "SELECT n, at FROM events
                 WHERE (SELECT at FROM events ORDER BY n LIMIT 1) < ?
                 ORDER BY n
                 LIMIT ?",
                oldest_kept,
                ROWS_PER_TURN,
            );
            let oldest: Vec<(i64, i64)> = query.fetch_all(&mut *self.connection().await?).await?;

            let expired = oldest.iter().take_while(|(_, at)| *at < oldest_kept);
            let expired: Vec<i64> = expired.map(|(sequence, _)| *sequence).collect();
            let Some(&last) = expired.last() else {
                return Ok(());
            };

            let mut change = job.begin_change().await?;
            delete_events(change.connection(), &expired).await?;
            sql!(
                "UPDATE state SET events_pruned = ? WHERE events_pruned < ?",
                last,
                last
            )
            .execute(change.connection())
            .await?;
            change.commit_without_waiting().await?;
        }
    }
}
