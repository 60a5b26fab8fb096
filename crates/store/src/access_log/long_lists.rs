//! Writes the rows of long lists apart from the group commit, so that other requests pass them.

use tokio::sync::{Mutex, mpsc, oneshot};
use tokio::time::timeout;

use super::writer::{COMMIT_TIMEOUT, commit_rows, insert_accesses};
use crate::Store;
use crate::db::{Pool, ROWS_PER_INSERT, Role, Value};
use crate::error::{Error, Result};
use crate::write_ahead_log::WriteAheadLog;

/// PostgreSQL takes other writers meanwhile, and each commit waits for its disk.
const POSTGRES_ROWS_PER_TURN: usize = 8 * ROWS_PER_INSERT;

pub(super) struct LongListWriter {
    sender: mpsc::UnboundedSender<Turn>,
    receiver: Mutex<mpsc::UnboundedReceiver<Turn>>,
    pub(super) rows_per_turn: usize,
}

/// Each request has one of these in the queue at most.
struct Turn {
    rows: Vec<Vec<Value>>,
    committed: oneshot::Sender<Result<()>>,
}

impl LongListWriter {
    pub(super) fn new(store: &Store) -> Self {
        let (sender, receiver) = mpsc::unbounded_channel();
        let rows_per_turn = if store.is_sqlite() {
            ROWS_PER_INSERT
        } else {
            POSTGRES_ROWS_PER_TURN
        };

        Self {
            sender,
            receiver: Mutex::new(receiver),
            rows_per_turn,
        }
    }

    pub(super) async fn commit(&self, rows: Vec<Vec<Value>>) -> Result<()> {
        let (committed, result) = oneshot::channel();
        self.sender
            .send(Turn { rows, committed })
            .map_err(|_| Error::AccessLogUnavailable)?;

        match timeout(COMMIT_TIMEOUT, result).await {
            Ok(Ok(result)) => result,
            _ => Err(Error::AccessLogUnavailable),
        }
    }

    /// Commits turns until it is dropped.
    pub(super) async fn run(&self, store: &Store) {
        let sqlite_pool = store.database().dedicated_pool(Role::Task);
        let write_ahead_log = WriteAheadLog::of(store);
        let mut turns = self.receiver.lock().await;

        while let Some(Turn { rows, committed }) = turns.recv().await {
            if committed.is_closed() {
                continue;
            }

            let result = if store.is_sqlite() {
                commit_to_sqlite(store, &sqlite_pool, &write_ahead_log, rows).await
            } else {
                insert_accesses(store.database().pool(), rows).await
            };
            let _ = committed.send(result);
        }
    }
}

async fn commit_to_sqlite(
    store: &Store,
    pool: &Pool,
    write_ahead_log: &WriteAheadLog,
    rows: Vec<Vec<Value>>,
) -> Result<()> {
    let _turn = store.take_bulk_log_turn(write_ahead_log).await?;
    commit_rows(store, pool, rows).await
}
