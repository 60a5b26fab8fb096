//! How often, and when last, each grantee used an owner's data.
//!
//! The log is summed up by the hour in the background, off the path of a request. A question is answered from
//! those sums and the few records since, so it costs the same however long the log is.

use std::collections::HashMap;

use grantway_policy::Grantee;
use jiff::Timestamp;

use crate::Store;
use crate::access_log::HOUR;
use crate::error::Result;
use crate::sql::{Sql, sql};

fn is_use() -> Sql {
    sql!("grantee IS NOT NULL AND event IN ('read', 'write', 'delete')")
}

fn uncounted(owner: &str) -> Sql {
    sql!(
        "FROM access_log WHERE owner = ? AND n > (SELECT counted FROM state) AND",
        owner
    )
    .then(is_use())
}

fn grantee(text: &str) -> Option<Grantee> {
    Some(Grantee::parse(text)?.to())
}

impl Store {
    /// Takes in the records that have come since the last call. Each call does a bounded share.
    pub async fn count_uses(&self) -> Result<()> {
        // PostgreSQL may commit a record after one with a higher number. A minute later, its writer has long given up.
        // On SQLite, a batch also goes into `log_by_owner`, where a larger one writes each page once for more records.
        let (batch, lag): (i64, _) = if self.is_sqlite() {
            (32_000, 0)
        } else {
            (4000, 60_000)
        };
        for round in 0..50 {
            let next = sql!(
                "SELECT (SELECT counted FROM state), n, at FROM access_log WHERE n >= (SELECT counted FROM state) + ?
                 ORDER BY n LIMIT 1",
                batch
            );
            let next: Option<(i64, i64, i64)> = next
                .first(&mut *self.0.database.connection().await?)
                .await?;
            let Some((after, last, _)) =
                next.filter(|(_, _, at)| lag == 0 || at + lag <= self.now().as_millisecond())
            else {
                break;
            };
            if round > 0 && self.is_sqlite() {
                // Its other writers look for their turn only every 100 ms.
                tokio::time::sleep(std::time::Duration::from_millis(120)).await;
            }
            let mut transaction = self.0.database.begin().await?;
            // Another process may have been quicker.
            if sql!(
                "UPDATE state SET counted = ? WHERE counted = ?",
                last,
                after
            )
            .run(&mut transaction)
            .await?
                == 0
            {
                break;
            }
            let sums = sql!(
                "INSERT INTO use_by_hour (owner, grantee, hour, count, last_at)
                 SELECT owner, grantee, at / 3600000, count(*), max(at) FROM access_log WHERE n > ? AND n <= ? AND",
                after,
                last
            );
            let add = sql!(
                "GROUP BY owner, grantee, at / 3600000 ON CONFLICT (owner, grantee, hour) DO UPDATE
                 SET count = use_by_hour.count + excluded.count,
                     last_at = CASE WHEN excluded.last_at > use_by_hour.last_at THEN excluded.last_at ELSE use_by_hour.last_at END"
            );
            sums.then(is_use()).then(add).run(&mut transaction).await?;
            if self.is_sqlite() {
                let list = sql!(
                    "INSERT INTO log_by_owner
                     SELECT owner, n, at, event, client, grantee FROM access_log WHERE n > ? AND n <= ? ORDER BY owner, n",
                    after,
                    last
                );
                list.run(&mut transaction).await?;
            }
            crate::link::commit(transaction).await?;
        }
        Ok(())
    }

    /// Drops the oldest hour, if it began before `old`.
    pub(crate) async fn prune_uses(&self, old: i64) -> Result<()> {
        let mut connection = self.0.database.connection().await?;
        let oldest: Option<i64> = sql!("SELECT hour FROM use_by_hour ORDER BY hour LIMIT 1")
            .first(&mut connection)
            .await?;
        if let Some(hour) = oldest.filter(|hour| hour * HOUR < old) {
            sql!("DELETE FROM use_by_hour WHERE hour = ?", hour)
                .run(&mut connection)
                .await?;
        }
        Ok(())
    }

    /// For those who have an active consent, at least.
    pub async fn last_uses(&self, owner: &str) -> Result<HashMap<Grantee, Timestamp>> {
        let counted = sql!(
            "SELECT grantee, (SELECT last_at FROM use_by_hour WHERE owner = consents.owner AND grantee = consents.grantee
                              ORDER BY hour DESC LIMIT 1)
             FROM consents WHERE owner = ? AND status = 'active' UNION ALL SELECT grantee, max(at)",
            owner
        );
        let query = counted
            .then(uncounted(owner))
            .then(sql!("GROUP BY grantee ORDER BY 2"));
        let rows: Vec<(String, Option<i64>)> =
            query.all(&mut *self.0.database.connection().await?).await?;
        let read = |(text, at): &(String, Option<i64>)| {
            grantee(text).zip(Timestamp::from_millisecond((*at)?).ok())
        };
        Ok(rows.iter().filter_map(read).collect())
    }

    /// The number of uses from each of the rising `edges` to the next. An hour that spans an edge counts where its last use is.
    pub async fn uses(
        &self,
        owner: &str,
        edges: &[Timestamp],
    ) -> Result<HashMap<Grantee, Vec<i64>>> {
        let edges: Vec<_> = edges.iter().map(|edge| edge.as_millisecond()).collect();
        let &[start, .., end] = edges.as_slice() else {
            return Ok(HashMap::new());
        };
        let query = sql!("SELECT grantee, slot, CAST(sum(count) AS BIGINT) FROM (SELECT grantee, count,")
            .then(slot_of(&edges, 0))
            .then(sql!(
                "AS slot FROM (SELECT grantee, last_at AS at, count FROM use_by_hour WHERE owner = ? AND hour >= ? AND hour <= ?
                               UNION ALL SELECT grantee, at, 1",
                owner,
                start / HOUR,
                end / HOUR
            ))
            .then(uncounted(owner))
            .then(sql!(") AS uses WHERE at >= ? AND at < ?) AS slots GROUP BY grantee, slot", start, end));
        let mut all: HashMap<_, Vec<i64>> = HashMap::new();
        for (text, slot, count) in query
            .all::<(String, i64, i64)>(&mut *self.0.database.connection().await?)
            .await?
        {
            let counts = grantee(&text).map(|grantee| {
                all.entry(grantee)
                    .or_insert_with(|| vec![0; edges.len() - 1])
            });
            if let Some(own) = counts.and_then(|counts| counts.get_mut(slot as usize)) {
                *own = count;
            }
        }
        Ok(all)
    }
}

/// A binary search for `at` among the edges, the first of which starts the slot `first`.
fn slot_of(edges: &[i64], first: usize) -> Sql {
    let middle = edges.len() / 2;
    match (edges.get(..=middle), edges.get(middle..)) {
        (Some(lower), Some(upper @ [edge, _, ..])) => sql!("CASE WHEN at < ? THEN", *edge)
            .then(slot_of(lower, first))
            .then(sql!("ELSE"))
            .then(slot_of(upper, first + middle))
            .then(sql!("END")),
        _ => sql!("?", first as i64),
    }
}
