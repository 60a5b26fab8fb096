//! How often, and when last, each grantee used an owner's data.
//!
//! A background task aggregates the log by the hour into `use_by_hour`, and `state.counted` is the
//! last row that it has covered. A query reads those sums and the few rows since, so its cost does
//! not grow with the log.

use std::collections::HashMap;
use std::time::Duration;

use grantway_policy::Grantee;
use jiff::Timestamp;
use sqlx::AnyConnection;

use super::MILLISECONDS_PER_HOUR;
use crate::Store;
use crate::db::{self, Sql, parse_grantee, sql};
use crate::error::Result;
use crate::maintenance::MAX_BATCHES_PER_PASS;

/// On SQLite a batch also goes into `log_by_owner`. A larger one writes each page of that table
/// once for more rows.
const SQLITE_BATCH_ROWS: i64 = 32_000;
const POSTGRES_BATCH_ROWS: i64 = 4000;

/// PostgreSQL may commit a row after one with a higher number. Once a row is this old, the writers
/// of all lower numbers have committed or given up.
const POSTGRES_MIN_AGE: Duration = Duration::from_secs(60);

/// Lets SQLite's other writers in between two batches. They retry only every 100 ms.
const SQLITE_BATCH_PAUSE: Duration = Duration::from_millis(120);

/// A range of the log's row numbers.
struct Batch {
    /// Exclusive.
    after: i64,
    /// Inclusive.
    last: i64,
}

impl Store {
    /// Aggregates the full batches of rows that have been logged since the last call.
    ///
    /// One call does a bounded amount of work, so a large backlog takes several.
    pub async fn aggregate_usage(&self) -> Result<()> {
        for round in 0..MAX_BATCHES_PER_PASS {
            let Some(batch) = self.next_batch().await? else {
                break;
            };
            if round > 0 && self.is_sqlite() {
                tokio::time::sleep(SQLITE_BATCH_PAUSE).await;
            }

            let mut transaction = self.database().begin_write().await?;
            if !batch.claim(&mut transaction).await? {
                break;
            }
            batch.add_to_hourly_usage(&mut transaction).await?;
            if self.is_sqlite() {
                batch.index_by_owner(&mut transaction).await?;
            }
            db::commit(transaction).await?;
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

    /// When each grantee last used the owner's data.
    ///
    /// Grantees without an active consent may be missing.
    pub async fn last_uses(&self, owner: &str) -> Result<HashMap<Grantee, Timestamp>> {
        let query = sql!(
            "SELECT grantee,
                    (SELECT last_at
                     FROM use_by_hour
                     WHERE owner = consents.owner AND grantee = consents.grantee
                     ORDER BY hour DESC
                     LIMIT 1) AS last_use
             FROM consents
             WHERE owner = ? AND status = 'active'

             UNION ALL

             SELECT grantee, max(at)
             FROM access_log
             WHERE owner = ? AND n > (SELECT counted FROM state) AND ?
             GROUP BY grantee

             ORDER BY last_use",
            owner,
            owner,
            is_use(),
        );
        let mut connection = self.connection().await?;
        let rows: Vec<(String, Option<i64>)> = query.fetch_all(&mut connection).await?;

        // A grantee may have two rows. The later use comes second, and replaces the other.
        let mut last_uses = HashMap::new();
        for (grantee, last_use) in rows {
            if let Some(grantee) = parse_grantee(&grantee)
                && let Some(last_use) = last_use
                && let Ok(last_use) = Timestamp::from_millisecond(last_use)
            {
                last_uses.insert(grantee, last_use);
            }
        }
        Ok(last_uses)
    }

    /// For each grantee, a histogram of its uses of the owner's data.
    ///
    /// Each bucket runs from one of the ascending `edges` to the next. An aggregated hour that
    /// spans an edge counts in the bucket of its last use.
    pub async fn usage_histogram(
        &self,
        owner: &str,
        edges: &[Timestamp],
    ) -> Result<HashMap<Grantee, Vec<i64>>> {
        let &[start, .., end] = edges else {
            return Ok(HashMap::new());
        };
        let bucket_count = edges.len() - 1;

        let query = histogram_query(owner, start, end, bucket_of(edges, 0));
        let mut connection = self.connection().await?;
        let rows: Vec<(String, i64, i64)> = query.fetch_all(&mut connection).await?;

        let mut histograms = HashMap::new();
        for (grantee, bucket, count) in rows {
            let Some(grantee) = parse_grantee(&grantee) else {
                continue;
            };
            let histogram = histograms
                .entry(grantee)
                .or_insert_with(|| vec![0; bucket_count]);
            if let Some(uses) = histogram.get_mut(bucket as usize) {
                *uses = count;
            }
        }
        Ok(histograms)
    }
}

impl Batch {
    /// Marks the batch as aggregated. Returns false if another process was quicker.
    async fn claim(&self, connection: &mut AnyConnection) -> Result<bool> {
        let update = sql!(
            "UPDATE state SET counted = ? WHERE counted = ?",
            self.last,
            self.after,
        );
        Ok(update.execute(connection).await? > 0)
    }

    async fn add_to_hourly_usage(&self, connection: &mut AnyConnection) -> Result<()> {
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
        upsert.execute(connection).await?;
        Ok(())
    }

    /// Fills the table that takes the place of an index by owner on SQLite.
    async fn index_by_owner(&self, connection: &mut AnyConnection) -> Result<()> {
        let insert = sql!(
            "INSERT INTO log_by_owner
             SELECT owner, n, at, event, client, grantee
             FROM access_log
             WHERE n > ? AND n <= ?
             ORDER BY owner, n",
            self.after,
            self.last,
        );
        insert.execute(connection).await?;
        Ok(())
    }
}

/// The condition for a row of the log that is an access under a consent.
fn is_use() -> Sql {
    sql!("grantee IS NOT NULL AND event IN ('read', 'write', 'delete')")
}

/// Selects each grantee, bucket and number of uses. `bucket` computes the bucket from `at`.
fn histogram_query(owner: &str, start: Timestamp, end: Timestamp, bucket: Sql) -> Sql {
    sql!(
        "SELECT grantee, bucket, CAST(sum(count) AS BIGINT)
         FROM (
             SELECT grantee, count, ? AS bucket
             FROM (
                 SELECT grantee, last_at AS at, count
                 FROM use_by_hour
                 WHERE owner = ? AND hour >= ? AND hour <= ?

                 UNION ALL

                 SELECT grantee, at, 1
                 FROM access_log
                 WHERE owner = ? AND n > (SELECT counted FROM state) AND ?
             ) AS uses
             WHERE at >= ? AND at < ?
         ) AS bucketed
         GROUP BY grantee, bucket",
        bucket,
        owner,
        start.as_millisecond() / MILLISECONDS_PER_HOUR,
        end.as_millisecond() / MILLISECONDS_PER_HOUR,
        owner,
        is_use(),
        start,
        end,
    )
}

/// An expression for the number of the bucket that `at` falls in: a binary search over the edges.
///
/// The first of the edges starts the bucket `first_bucket`.
fn bucket_of(edges: &[Timestamp], first_bucket: usize) -> Sql {
    let middle = edges.len() / 2;

    // Both halves include the middle edge. With fewer than three edges, only one bucket is left.
    if let Some(lower) = edges.get(..=middle)
        && let Some(upper @ [middle_edge, _, ..]) = edges.get(middle..)
    {
        return sql!(
            "CASE WHEN at < ? THEN ? ELSE ? END",
            *middle_edge,
            bucket_of(lower, first_bucket),
            bucket_of(upper, first_bucket + middle),
        );
    }
    sql!("?", first_bucket as i64)
}
