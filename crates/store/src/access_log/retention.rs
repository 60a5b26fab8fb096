//! Deleting the part of the access log that is older than its retention.

use std::time::Duration;

use super::MILLISECONDS_PER_HOUR;
use crate::Store;
use crate::db::{Sql, sql};
use crate::error::Result;
use crate::job::{Job, ROWS_PER_TURN};

impl Store {
    /// Deletes entries and hourly usage that are older than the retention, if there is one.
    ///
    /// `retention` is asked before each turn, so that correcting a wrong one stops the deletion.
    pub async fn prune_access_log(&self, retention: impl Fn() -> Option<Duration>) -> Result<()> {
        let mut job = Job::new(self);

        while let Some(retention) = retention()
            && let Some(delete) = self.next_deletion(self.stored_time_ago(retention)).await?
        {
            job.execute(delete).await?;
        }
        Ok(())
    }

    /// Reading first spares an idle database a write lock every second.
    async fn next_deletion(&self, cutoff: i64) -> Result<Option<Sql>> {
        let mut connection = self.connection().await?;

        let oldest_entry: Option<i64> = sql!("SELECT at FROM access_log ORDER BY n LIMIT 1")
            .fetch_optional(&mut connection)
            .await?;
        if oldest_entry.is_some_and(|at| at < cutoff) {
            return Ok(Some(sql!(
                "DELETE FROM access_log
                 WHERE at < ? AND n IN (SELECT n FROM access_log ORDER BY n LIMIT ?)",
                cutoff,
                ROWS_PER_TURN,
            )));
        }

        let oldest_hour: Option<i64> = sql!("SELECT hour FROM use_by_hour ORDER BY hour LIMIT 1")
            .fetch_optional(&mut connection)
            .await?;
        match oldest_hour {
            Some(hour) if hour * MILLISECONDS_PER_HOUR < cutoff => {
                Ok(Some(delete_some_usage(sql!("hour = ?", hour))))
            }
            _ => Ok(None),
        }
    }
}

/// Deletes one turn's rows of the hourly usage that meets the condition.
pub(crate) fn delete_some_usage(condition: Sql) -> Sql {
    sql!(
        "DELETE FROM use_by_hour
         WHERE (owner, grantee, hour) IN (
             SELECT owner, grantee, hour FROM use_by_hour WHERE ? LIMIT ?
         )",
        condition,
        ROWS_PER_TURN,
    )
}
