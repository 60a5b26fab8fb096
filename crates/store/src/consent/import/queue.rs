//! Stores an import's steps, and works them off.

use std::time::{Duration, Instant};

use jiff::Timestamp;

use super::ImportCounts;
use super::step::Step;
use crate::Store;
use crate::db::{Connection, FromRow, Row, insert_rows, required, sql, to_json};
use crate::error::{Error, Result};
use crate::job::Job;
use crate::replication::Change;

const STEPS_PER_BATCH: usize = 64;
const BATCHES_PER_INSERT: usize = 32;

/// How long one change goes on applying batches while nodes are running, whose requests wait for it.
const SHARED_TURN: Duration = Duration::from_millis(15);
/// Only other commands can be waiting. A longer turn writes each page of an index less often.
const LONE_TURN: Duration = Duration::from_millis(400);

/// An import that is not accepted or has been applied is discarded once it is left for this long.
const STALE_AFTER: Duration = Duration::from_secs(60);

/// PostgreSQL's statistics are renewed after this many consents, and whenever that has multiplied.
const FIRST_ANALYZE_AFTER: usize = 2000;
const ANALYZE_GROWTH: usize = 8;

/// An import that has been stored.
pub(super) struct StoredImport {
    pub(super) number: i64,
    /// The time that its undated lines get.
    pub(super) started_at: Timestamp,
    pub(super) counts: ImportCounts,
    pub(super) notifies: bool,
}

impl FromRow for StoredImport {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self {
            number: row.get("n")?,
            started_at: required(row.time("started_at"))?,
            counts: required(row.json("counts"))?,
            notifies: row.get::<i64>("notifies")? != 0,
        })
    }
}

/// What a turn has left to do.
#[derive(PartialEq)]
enum Remaining {
    Batches,
    /// They must be finished before the next batch.
    Erasures,
    Nothing,
}

impl Job<'_> {
    /// Stores the steps and accepts the import. Returns its number.
    pub(super) async fn enqueue_import(
        &mut self,
        steps: Vec<Step>,
        started_at: Timestamp,
        notifies: bool,
    ) -> Result<i64> {
        let mut change = self.begin_change().await?;
        let insert = sql!(
            "INSERT INTO imports (started_at, touched_at, is_accepted, counts, notifies)
             VALUES (?, ?, 0, '{}', ?)
             RETURNING n",
            started_at,
            change.now,
            i64::from(notifies),
        );
        let number = insert.fetch_number(change.connection()).await?;
        change.commit_without_waiting().await?;

        let mut batches = into_batches(steps).peekable();
        while batches.peek().is_some() {
            let some_batches = batches.by_ref().take(BATCHES_PER_INSERT);
            let rows = some_batches
                .map(|steps| vec![number.into(), steps.into()])
                .collect();

            let mut change = self.begin_change().await?;
            change.touch_import(number).await?;
            let insert_into = "INSERT INTO import_batches (import, steps)";
            insert_rows(change.connection(), insert_into, rows).await?;
            change.commit_without_waiting().await?;
        }

        // Unlike a job's changes, this one is flushed to disk, and the batches with it.
        let mut change = self.store().begin_change().await?;
        change.touch_import(number).await?;
        sql!("UPDATE imports SET is_accepted = 1 WHERE n = ?", number)
            .execute(change.connection())
            .await?;
        change.commit_without_waiting().await?;
        Ok(number)
    }

    pub(crate) async fn finish_imports(&mut self) -> Result<()> {
        let query = sql!(
            "SELECT n
             FROM imports
             WHERE is_accepted = 1 AND EXISTS (SELECT n FROM import_batches WHERE import = imports.n)
             ORDER BY n"
        );
        let unfinished: Vec<i64> = query.fetch_all(&mut *self.connection().await?).await?;

        for number in unfinished {
            tracing::info!("finishing an import that another process began");
            match self.finish_import(number, |_| ()).await {
                // That process was only slow, and has finished it after all.
                Ok(_) | Err(Error::ImportDiscarded) => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    /// Applies what is left of an accepted import, and returns once every node has all of it.
    pub(super) async fn finish_import(
        &mut self,
        number: i64,
        mut on_applied: impl FnMut(usize),
    ) -> Result<ImportCounts> {
        on_applied(0);

        let mut analyze_after = FIRST_ANALYZE_AFTER;
        let counts = loop {
            let (counts, remaining) = self.take_turn(number).await?;
            on_applied(counts.processed);

            match remaining {
                Remaining::Batches => {}
                Remaining::Erasures => self.finish_erasures().await?,
                Remaining::Nothing => break counts,
            }

            if counts.added >= analyze_after {
                analyze_after = counts.added * ANALYZE_GROWTH;
                self.analyze().await?;
            }
        };

        self.store().wait_for_all_nodes().await?;
        if counts.added >= FIRST_ANALYZE_AFTER {
            self.analyze().await?;
        }
        Ok(counts)
    }

    async fn take_turn(&mut self, number: i64) -> Result<(ImportCounts, Remaining)> {
        let mut change = self.begin_change().await?;
        let started = Instant::now();

        let mut import: StoredImport = sql!("SELECT * FROM imports WHERE n = ?", number)
            .fetch_optional(change.connection())
            .await?
            .ok_or(Error::ImportDiscarded)?;

        let length = if change.has_followers().await? {
            SHARED_TURN
        } else {
            change.publish_reload();
            LONE_TURN
        };

        let mut remaining = change.apply_next_batch(&mut import).await?;
        while remaining == Remaining::Batches && started.elapsed() < length {
            remaining = change.apply_next_batch(&mut import).await?;
        }

        let update = sql!(
            "UPDATE imports SET counts = ?, touched_at = ? WHERE n = ?",
            to_json(&import.counts),
            change.now,
            number,
        );
        update.execute(change.connection()).await?;
        change.commit_without_waiting().await?;
        Ok((import.counts, remaining))
    }

    /// With the statistics of a much smaller table, PostgreSQL chooses the wrong indexes.
    async fn analyze(&mut self) -> Result<()> {
        if self.store().is_sqlite() {
            return Ok(());
        }

        let script = "ANALYZE (SKIP_LOCKED) consents (id, owner, grantee, status, expires_at)";
        self.connection().await?.run_long_script(script).await
    }

    pub(super) async fn discard_import(&mut self, number: i64) -> Result<()> {
        self.execute(sql!("DELETE FROM imports WHERE n = ?", number))
            .await?;
        Ok(())
    }
}

impl Change<'_> {
    /// Fails if the import has been taken for abandoned.
    async fn touch_import(&mut self, number: i64) -> Result<()> {
        let update = sql!(
            "UPDATE imports SET touched_at = ? WHERE n = ?",
            self.now,
            number
        );
        match update.execute(self.connection()).await? {
            0 => Err(Error::ImportDiscarded),
            _ => Ok(()),
        }
    }

    async fn apply_next_batch(&mut self, import: &mut StoredImport) -> Result<Remaining> {
        let pending_erasure = sql!("SELECT n FROM erasures LIMIT 1");
        if import.counts.erased > 0 && pending_erasure.has_rows(self.connection()).await? {
            return Ok(Remaining::Erasures);
        }

        let Some(steps) = take_batch(self.connection(), import.number).await? else {
            return Ok(Remaining::Nothing);
        };
        self.apply_steps(steps, import).await?;
        Ok(Remaining::Batches)
    }
}

/// Removes the import's first batch, and returns its steps.
async fn take_batch(connection: &mut Connection, import: i64) -> Result<Option<Vec<Step>>> {
    let delete = sql!(
        "DELETE FROM import_batches
         WHERE n = (SELECT min(n) FROM import_batches WHERE import = ?)
         RETURNING steps",
        import,
    );
    let Some(json) = delete.fetch_optional::<String>(connection).await? else {
        return Ok(None);
    };

    let steps = serde_json::from_str(&json).map_err(|_| Error::unreadable("an import"))?;
    Ok(Some(steps))
}

/// Each batch as JSON. None holds both erasures and consents.
fn into_batches(steps: Vec<Step>) -> impl Iterator<Item = String> {
    let mut steps = steps.into_iter().peekable();

    std::iter::from_fn(move || {
        let has_consents = steps.peek()?.consent().is_some();
        let is_alike = |step: &Step| step.consent().is_some() == has_consents;

        let alike = std::iter::from_fn(|| steps.next_if(is_alike));
        let batch: Vec<Step> = alike.take(STEPS_PER_BATCH).collect();
        Some(to_json(&batch))
    })
}

impl Store {
    /// Deletes what is left of imports whose process stopped before they were accepted, or after
    /// they were applied.
    pub(crate) async fn discard_stale_imports(&self) -> Result<()> {
        let is_stale = sql!(
            "touched_at < ?
             AND (is_accepted = 0
                  OR NOT EXISTS (SELECT n FROM import_batches WHERE import = imports.n))",
            self.stored_time_ago(STALE_AFTER),
        );
        // Each import's batches follow those of the one before, so the oldest are found first.
        let has_no_import = sql!(
            "import NOT IN (SELECT n FROM imports)
             AND n IN (SELECT n FROM import_batches ORDER BY n LIMIT 32)"
        );

        let mut job = Job::new(self);
        for (table, condition) in [("imports", is_stale), ("import_batches", has_no_import)] {
            // Reading first spares an idle database a write lock every second.
            let search = sql!("SELECT n FROM ? WHERE ?", sql!(table), condition.clone());
            if search.has_rows(&mut *self.connection().await?).await? {
                job.repeat(sql!("DELETE FROM ? WHERE ?", sql!(table), condition))
                    .await?;
            }
        }
        Ok(())
    }
}
