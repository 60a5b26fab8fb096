//! A transaction that the views of all nodes must follow.
//!
//! A node trusts its view for [`LEASE`] from the start of its last look at the database. So once that
//! long has passed since a commit, every node has either seen it or stopped deciding. The
//! `followers` table only lets a change return sooner.

use std::time::Duration;

use jiff::Timestamp;
use sqlx::{Any, AnyConnection, Transaction};
use tokio::sync::MutexGuard;
use tokio::time::{Instant, sleep, timeout_at};

use crate::Store;
use crate::error::{Error, Result};
use crate::format::require_known;
use crate::row::json;
use crate::sql::sql;
use crate::view::Edit;

pub(crate) const LEASE: Duration = Duration::from_secs(3);
/// For clocks that run at slightly different rates.
const MARGIN: Duration = Duration::from_millis(100);
/// How long a change waits for this process's earlier ones, so that an outage builds no endless queue.
const QUEUE: Duration = Duration::from_secs(30);
/// Beyond this, loading the view anew is cheaper than listing the edits.
const MAX_EDITS: usize = 20_000;

/// Changes run one at a time, across all processes. Dropping one rolls it back.
pub(crate) struct Change<'a> {
    store: &'a Store,
    transaction: Transaction<'static, Any>,
    turn: MutexGuard<'a, ()>,
    seq: i64,
    edits: Vec<Edit>,
    pub(crate) now: Timestamp,
}

impl Store {
    pub(crate) async fn change(&self) -> Result<Change<'_>> {
        let turn = tokio::time::timeout(QUEUE, self.0.changing.lock()).await;
        let turn = turn.map_err(|_| {
            Error::Other("earlier changes are still waiting for the database".into())
        })?;
        let mut transaction = self.0.database.begin().await?;
        let next = sql!(
            "UPDATE state SET seq = seq + 1 RETURNING seq, (SELECT max(version) FROM _sqlx_migrations)"
        );
        let (seq, format) = next
            .first(&mut transaction)
            .await?
            .ok_or_else(|| Error::unreadable("a state"))?;
        require_known(format)?;
        Ok(Change {
            store: self,
            transaction,
            turn,
            seq,
            edits: Vec::new(),
            now: self.now(),
        })
    }

    /// Returns once every node obeys all changes so far. The nodes that are dead are then forgotten.
    pub async fn settle(&self) -> Result<()> {
        self.change().await?.commit().await
    }

    /// Returns once no node can decide without the change `seq`.
    async fn await_nodes(&self, seq: i64) {
        let deadline = Instant::now() + LEASE + MARGIN;
        let all_have_it = async {
            let behind = async || {
                sql!("SELECT count(*) FROM followers WHERE seq < ?", seq)
                    .first(&mut *self.0.database.connection().await?)
                    .await
            };
            let mut pause = Duration::from_millis(1);
            while !matches!(behind().await, Ok(Some(0_i64))) {
                sleep(pause).await;
                pause = (pause * 2).min(Duration::from_millis(10));
            }
        };
        if timeout_at(deadline, all_have_it).await.is_err() {
            // They are dead or stuck. Any that wakes up must register again before it trusts its view.
            let forget = async {
                sql!("DELETE FROM followers WHERE seq < ?", seq)
                    .run(&mut *self.0.database.connection().await?)
                    .await
            };
            let _ = tokio::time::timeout(LEASE, forget).await;
        }
    }
}

impl Change<'_> {
    pub(crate) fn connection(&mut self) -> &mut AnyConnection {
        &mut self.transaction
    }

    pub(crate) fn edit(&mut self, edit: impl FnOnce() -> Edit) {
        if self.edits.len() <= MAX_EDITS {
            self.edits.push(edit());
        }
    }

    /// Returns once the change is on disk and every node obeys it. That holds for earlier changes too,
    /// so a revocation that finds its work done still waits for it to count.
    pub(crate) async fn commit(self) -> Result<()> {
        let Self {
            store,
            transaction,
            turn,
            seq,
            edits,
            now,
        } = self;
        Self::write(transaction, seq, now, edits).await?;
        drop(turn);
        store.0.changed.notify_one();
        store.await_nodes(seq).await;
        Ok(())
    }

    /// For a change that no decision depends on, which need not wait for the nodes.
    pub(crate) async fn commit_unawaited(self) -> Result<()> {
        Self::write(self.transaction, self.seq, self.now, self.edits).await
    }

    async fn write(
        mut transaction: Transaction<'static, Any>,
        seq: i64,
        now: Timestamp,
        edits: Vec<Edit>,
    ) -> Result<()> {
        let edits = if edits.len() > MAX_EDITS {
            json(&[Edit::Reload])
        } else {
            json(&edits)
        };
        sql!(
            "INSERT INTO changes (seq, at, edits) VALUES (?, ?, ?)",
            seq,
            now.as_millisecond(),
            edits
        )
        .run(&mut transaction)
        .await?;
        crate::link::commit(transaction).await
    }
}
