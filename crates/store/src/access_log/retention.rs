//! Deleting the part of the access log that is older than its retention.

use std::time::Duration;

use super::MILLISECONDS_PER_HOUR;
use crate::Store;
use crate::db::{Connection, sql};
use crate::error::Result;
use crate::maintenance::MAX_BATCHES_PER_PASS;

impl Store {
    /// Deletes entries and hourly usage that are older than `retention`.
    ///
    /// One call does a bounded amount of work, so a large backlog takes several.
    pub async fn prune_access_log(&self, retention: Duration) -> Result<()> {
        let cutoff = self.stored_time_ago(retention);
        let mut connection = self.connection().await?;

        prune_entries(&mut connection, cutoff).await?;
        prune_oldest_usage(&mut connection, cutoff).await
    }
}

async fn prune_entries(connection: &mut Connection, cutoff: i64) -> Result<()> {
    for _ in 0..MAX_BATCHES_PER_PASS {
        // Reading first spares an idle database a write lock every second.
        let oldest: Option<i64> = sql!("SELECT at FROM access_log ORDER BY n LIMIT 1")
            .fetch_optional(connection)
            .await?;
        if oldest.is_none_or(|at| at >= cutoff) {
            break;
        }

        let delete_batch = sql!(
            "DELETE FROM access_log
             WHERE at < ?
               AND n IN (SELECT n FROM access_log ORDER BY n LIMIT 2000)",
            cutoff,
        );
        delete_batch.execute(connection).await?;
    }
    Ok(())
}

/// Deletes the usage of the oldest hour, if that hour began before the cutoff.
async fn prune_oldest_usage(connection: &mut Connection, cutoff: i64) -> Result<()> {
    let oldest: Option<i64> = sql!("SELECT hour FROM use_by_hour ORDER BY hour LIMIT 1")
        .fetch_optional(connection)
        .await?;

    if let Some(hour) = oldest
        && hour * MILLISECONDS_PER_HOUR < cutoff
    {
        sql!("DELETE FROM use_by_hour WHERE hour = ?", hour)
            .execute(connection)
            .await?;
    }
    Ok(())
}
