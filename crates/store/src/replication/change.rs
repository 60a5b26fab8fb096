//! A transaction that every node must apply, and the wait until they all have.

use std::time::Duration;

use jiff::Timestamp;
use tokio::sync::MutexGuard;
use tokio::time::{sleep, timeout};

use super::{Edit, LEASE};
use crate::Store;
use crate::db::{Connection, Pool, Transaction, check_format, sql, to_json};
use crate::error::{Error, Result};
use crate::job::Job;

/// Added to the lease, for clocks that run at slightly different rates.
const CLOCK_DRIFT_MARGIN: Duration = Duration::from_millis(100);

/// How long a change waits for this process's previous ones. Without a limit, an outage would
/// build an endless queue.
const QUEUE_TIMEOUT: Duration = Duration::from_secs(30);

/// The delay between two checks of the followers doubles from the first value up to the second.
const FIRST_CHECK_DELAY: Duration = Duration::from_millis(1);
const MAX_CHECK_DELAY: Duration = Duration::from_millis(10);

/// Beyond this many edits, it is cheaper for the nodes to reload their views.
const MAX_EDITS: usize = 20_000;

/// Once the oldest stored change is this old, those older than [`KEEP_CHANGES_FOR`] are deleted.
const PRUNE_CHANGES_AFTER: Duration = Duration::from_secs(10 * 60);
const KEEP_CHANGES_FOR: Duration = Duration::from_secs(9 * 60);

/// A transaction that changes what decisions read. Dropping it rolls it back.
///
/// Changes run one at a time, across all processes.
pub(crate) struct Change<'a> {
    store: &'a Store,
    transaction: Transaction,
    _lock: MutexGuard<'a, ()>,
    /// Its number in the order of all changes.
    seq: i64,
    /// `None` if the nodes will reload their views instead.
    edits: Option<Vec<Edit>>,
    /// The time at which everything in it happens.
    pub(crate) now: Timestamp,
}

impl Change<'_> {
    pub(crate) fn connection(&mut self) -> &mut Connection {
        &mut self.transaction
    }

    /// Adds an edit for the nodes to apply. It is not built if they will reload anyway.
    pub(crate) fn publish(&mut self, edit: impl FnOnce() -> Edit) {
        match &mut self.edits {
            Some(edits) if edits.len() < MAX_EDITS => edits.push(edit()),
            _ => self.publish_reload(),
        }
    }

    /// Makes the nodes load their views anew.
    pub(crate) fn publish_reload(&mut self) {
        self.edits = None;
    }

    /// Whether any node is registered.
    pub(crate) async fn has_followers(&mut self) -> Result<bool> {
        sql!("SELECT seq FROM followers LIMIT 1")
            .has_rows(self.connection())
            .await
    }

    /// Commits, and returns once no node can decide without this change.
    ///
    /// That covers all previous changes too. So a revocation that finds its work already done
    /// still commits, to wait until that work is in effect.
    pub(crate) async fn commit(self) -> Result<()> {
        let store = self.store;
        let seq = self.seq;
        self.commit_without_waiting().await?;

        store.change_committed().notify_one();
        store.wait_for_nodes(seq).await;
        Ok(())
    }

    /// Commits without waiting for the nodes. Only for a change that no decision depends on.
    pub(crate) async fn commit_without_waiting(mut self) -> Result<()> {
        let edits = self.edits.take().unwrap_or_else(|| vec![Edit::Reload]);
        let insert = sql!(
            "INSERT INTO changes (seq, at, edits) VALUES (?, ?, ?)",
            self.seq,
            self.now,
            to_json(&edits),
        );
        insert.execute(self.connection()).await?;

        self.transaction.commit().await
    }
}

impl Store {
    pub(crate) async fn begin_change(&self) -> Result<Change<'_>> {
        self.begin_change_in(self.database().pool()).await
    }

    pub(crate) async fn begin_change_in(&self, pool: &Pool) -> Result<Change<'_>> {
        let lock = timeout(QUEUE_TIMEOUT, self.change_lock().lock())
            .await
            .map_err(|_| Error::ChangeQueueTimeout)?;
        let mut transaction = pool.begin_write().await?;

        // Updating this one row also locks out the changes of other processes.
        let take_number = sql!(
            "UPDATE state
             SET seq = seq + 1
             RETURNING seq, (SELECT max(version) FROM _sqlx_migrations)"
        );
        let (seq, format) = take_number
            .fetch_optional(&mut transaction)
            .await?
            .ok_or_else(|| Error::unreadable("a state"))?;
        check_format(format)?;

        Ok(Change {
            store: self,
            transaction,
            _lock: lock,
            seq,
            edits: Some(Vec::new()),
            now: self.now(),
        })
    }

    /// Returns once all changes so far are in effect on every node. Dead nodes are unregistered.
    pub async fn wait_for_all_nodes(&self) -> Result<()> {
        let empty_change = self.begin_change().await?;
        empty_change.commit().await
    }

    /// Like [`Self::wait_for_all_nodes`], for a caller that must not be able to cause writes at will.
    pub async fn wait_for_committed_changes(&self) -> Result<()> {
        let seq = sql!("SELECT seq FROM state")
            .fetch_number(&mut *self.connection().await?)
            .await?;

        self.change_committed().notify_one();
        self.wait_for_nodes(seq).await;
        Ok(())
    }

    /// Returns once every node has applied the change `seq`, or has lost its lease.
    ///
    /// This is the wait that puts a revocation into effect everywhere before it is acknowledged.
    async fn wait_for_nodes(&self, seq: i64) {
        let all_applied = timeout(LEASE + CLOCK_DRIFT_MARGIN, self.wait_until_applied(seq)).await;

        if all_applied.is_err() {
            // The nodes that are still behind are dead or stuck, and later changes should not wait
            // for them. One that wakes up must register again before it trusts its view.
            let _ = timeout(LEASE, self.unregister_nodes_behind(seq)).await;
        }
    }

    /// Keeps checking, through errors too, until every registered node reports the change `seq`.
    async fn wait_until_applied(&self, seq: i64) {
        let mut delay = FIRST_CHECK_DELAY;
        while !matches!(self.all_nodes_have(seq).await, Ok(true)) {
            sleep(delay).await;
            delay = (delay * 2).min(MAX_CHECK_DELAY);
        }
    }

    async fn all_nodes_have(&self, seq: i64) -> Result<bool> {
        let mut connection = self.connection().await?;
        let behind: Option<i64> = sql!("SELECT count(*) FROM followers WHERE seq < ?", seq)
            .fetch_optional(&mut connection)
            .await?;
        Ok(behind == Some(0))
    }

    async fn unregister_nodes_behind(&self, seq: i64) -> Result<()> {
        let mut connection = self.connection().await?;
        sql!("DELETE FROM followers WHERE seq < ?", seq)
            .execute(&mut connection)
            .await?;
        Ok(())
    }

    /// Deletes the stored edits that every live node has applied long ago.
    pub async fn prune_changes(&self) -> Result<()> {
        // Reading first spares an idle database a write lock every second.
        let oldest: Option<i64> = sql!("SELECT at FROM changes ORDER BY seq LIMIT 1")
            .fetch_optional(&mut *self.connection().await?)
            .await?;

        if oldest.is_some_and(|at| at < self.stored_time_ago(PRUNE_CHANGES_AFTER)) {
            // The changes of an import are large.
            let delete_some = sql!(
                "DELETE FROM changes
                 WHERE at < ? AND seq IN (SELECT seq FROM changes ORDER BY seq LIMIT 50)",
                self.stored_time_ago(KEEP_CHANGES_FOR),
            );
            Job::new(self).repeat(delete_some).await?;
        }
        Ok(())
    }
}
