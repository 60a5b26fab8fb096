//! How often, and when last, each grantee used an owner's data.
//!
//! A query reads the hourly sums that [`super::aggregate`] keeps, and the few rows since, so its
//! cost does not grow with the log.

use std::collections::HashMap;

use grantway_policy::Grantee;
use jiff::Timestamp;

use super::MILLISECONDS_PER_HOUR;
use crate::Store;
use crate::db::{Sql, parse_grantee, sql};
use crate::error::Result;

impl Store {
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

/// The condition for a row of the log that is an access under a consent.
pub(super) fn is_use() -> Sql {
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
