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
use crate::model::json;
use crate::sql::sql;
use crate::view::Edit;

pub(crate) const LEASE: Duration = Duration::from_secs(3);
/// For clocks that run at slightly different rates.
const MARGIN: Duration = Duration::from_millis(100);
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
        let turn = self.0.changing.lock().await;
        let mut transaction = self.0.database.begin().await?;
        let seq = sql!("UPDATE state SET seq = seq + 1 RETURNING seq").first(&mut transaction).await?;
        let seq = seq.ok_or_else(|| Error::unreadable("a state"))?;
        Ok(Change { store: self, transaction, turn, seq, edits: Vec::new(), now: self.now() })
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
        let Self { store, transaction, turn, seq, edits, now } = self;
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
        let edits = if edits.len() > MAX_EDITS { json(&[Edit::Reload]) } else { json(&edits) };
        sql!("INSERT INTO changes (seq, at, edits) VALUES (?, ?, ?)", seq, now.as_millisecond(), edits)
            .run(&mut transaction)
            .await?;
        crate::database::commit(transaction).await
    }
}
