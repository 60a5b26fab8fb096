//! Sums the log by the hour into `use_by_hour`, and on SQLite indexes it in `log_by_owner`.
//!
//! This runs in the background, a batch at a time. `state.counted` is the last row that is covered.

use std::time::Duration;

use super::usage::is_use;
use crate::Store;
use crate::db::{Connection, Role, sql};
use crate::error::Result;
use crate::write_ahead_log::WriteAheadLog;

/// A larger batch writes each page of `log_by_owner` once for more rows.
const SQLITE_BATCH_ROWS: i64 = 32_000;
const POSTGRES_BATCH_ROWS: i64 = 4000;

/// SQLite has one write lock, so a request that is to be logged may wait for this many rows.
const SQLITE_ROWS_PER_TURN: i64 = 125;

/// PostgreSQL may commit a row after one with a higher number. Once a row is this old, the writers
/// of all lower numbers have committed or given up.
const POSTGRES_MIN_AGE: Duration = Duration::from_secs(60);

/// A range of the log's row numbers.
#[derive(Clone, Copy)]
struct Batch {
    /// Exclusive.
    after: i64,
    /// Inclusive.
    last: i64,
}

impl Store {
    /// Aggregates the full batches of rows that have been logged since the last call.
    pub async fn aggregate_usage(&self) -> Result<()> {
        while let Some(batch) = self.next_batch().await? {
            if self.is_sqlite() {
                self.aggregate_in_turns(batch).await?;
            } else {
                let mut transaction = self.database().pool().begin_write().await?;
                batch.add_to_hourly_usage(&mut transaction).await?;
                transaction.commit().await?;
            }
        }
        Ok(())
    }

    /// The next batch, if it is full and can no longer change.
    async fn next_batch(&self) -> Result<Option<Batch>> {
        let batch_rows = if self.is_sqlite() {
            SQLITE_BATCH_ROWS
        } else {
            POSTGRES_BATCH_ROWS
        };
        let query = sql!(
            "SELECT (SELECT counted FROM state), n, at
             FROM access_log
             WHERE n >= (SELECT counted FROM state) + ?
             ORDER BY n
             LIMIT 1",
            batch_rows,
        );

        let mut connection = self.connection().await?;
        let row: Option<(i64, i64, i64)> = query.fetch_optional(&mut connection).await?;
        let Some((after, last, last_at)) = row else {
            return Ok(None);
        };

        if !self.is_sqlite() && last_at > self.stored_time_ago(POSTGRES_MIN_AGE) {
            return Ok(None);
        }
        Ok(Some(Batch { after, last }))
    }

    /// Aggregates a batch on SQLite in short transactions, which take turns with the log's writer.
    ///
    /// It may be interrupted at any point, and another process may be doing the same.
    async fn aggregate_in_turns(&self, batch: Batch) -> Result<()> {
        // The temporary table lives in this pool's one connection.
        let pool = self.database().dedicated_pool(Role::Task);
        let mut connection = pool.connection().await?;
        let write_ahead_log = WriteAheadLog::of(self);

        // The index comes first, since searches rely on it for every row up to `counted`.
        let row_count = batch.sort_by_owner(&mut connection).await?;
        for position in (0..row_count).step_by(SQLITE_ROWS_PER_TURN as usize) {
            let _bulk_turn = self.take_bulk_log_turn(&write_ahead_log).await?;
            let _turn = self.log_turn().lock().await;
            index_by_owner(&mut connection, position).await?;
        }
        drop(connection);

        let mut remaining = batch;
        while remaining.after < remaining.last {
            let _bulk_turn = self.take_bulk_log_turn(&write_ahead_log).await?;
            let _turn = self.log_turn().lock().await;

            let mut transaction = pool.begin_write().await?;
            let part = remaining.first_part(&mut transaction).await?;
            part.add_to_hourly_usage(&mut transaction).await?;
            transaction.commit().await?;
            remaining.after = part.last;
        }
        Ok(())
    }
}

impl Batch {
    /// The first rows of the batch, as many as one turn takes.
    async fn first_part(self, connection: &mut Connection) -> Result<Self> {
        // The numbers have gaps where rows were deleted.
        let query = sql!(
            "SELECT n FROM access_log WHERE n >= ? AND n < ? ORDER BY n LIMIT 1",
            self.after + SQLITE_ROWS_PER_TURN,
            self.last,
        );
        let last: Option<i64> = query.fetch_optional(connection).await?;

        Ok(Self {
            after: self.after,
            last: last.unwrap_or(self.last),
        })
    }

    /// Adds the rows to `use_by_hour` and moves `counted`, unless another process was quicker.
    async fn add_to_hourly_usage(self, transaction: &mut Connection) -> Result<()> {
        let claim = sql!(
            "UPDATE state SET counted = ? WHERE counted = ?",
            self.last,
            self.after,
        );
        if claim.execute(transaction).await? == 0 {
            return Ok(());
        }

        let upsert = sql!(
            "INSERT INTO use_by_hour (owner, grantee, hour, count, last_at)
             SELECT owner, grantee, at / 3600000, count(*), max(at)
             FROM access_log
             WHERE n > ? AND n <= ? AND ?
             GROUP BY owner, grantee, at / 3600000
             ON CONFLICT (owner, grantee, hour) DO UPDATE
             SET count = use_by_hour.count + excluded.count,
                 last_at = CASE
                     WHEN excluded.last_at > use_by_hour.last_at THEN excluded.last_at
                     ELSE use_by_hour.last_at
                 END",
            self.after,
            self.last,
            is_use(),
        );
        upsert.execute(transaction).await?;
        Ok(())
    }

    /// Lists the rows in the temporary table `by_owner`, which takes no lock, and counts them.
    ///
    /// In this order, the rows of one turn fall on few pages of `log_by_owner`.
    async fn sort_by_owner(self, connection: &mut Connection) -> Result<i64> {
        sql!("CREATE TEMP TABLE by_owner (position INTEGER PRIMARY KEY, n BIGINT NOT NULL)")
            .execute(connection)
            .await?;

        let insert = sql!(
            "INSERT INTO by_owner (n)
             SELECT n FROM access_log WHERE n > ? AND n <= ? ORDER BY owner, n",
            self.after,
            self.last,
        );
        Ok(insert.execute(connection).await? as i64)
    }
}

/// Indexes one turn's rows of `by_owner`. A row that has been erased since is not found.
async fn index_by_owner(connection: &mut Connection, after_position: i64) -> Result<()> {
    let insert = sql!(
        "INSERT OR IGNORE INTO log_by_owner
         SELECT owner, n, at, event, client, grantee
         FROM by_owner CROSS JOIN access_log USING (n)
         WHERE position > ? AND position <= ?",
        after_position,
        after_position + SQLITE_ROWS_PER_TURN,
    );
    insert.execute(connection).await?;
    Ok(())
}
