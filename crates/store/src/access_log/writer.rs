//! Writes each allowed access to the log before its request is served.
//!
//! A request queues its rows with [`LogWriter::write`] and waits. One task, [`LogWriter::run`],
//! commits all the queued rows together (a group commit), and then lets their requests go on.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use grantway_policy::{AccessRecord, Action, Identity};
use jiff::Timestamp;
use tokio::sync::{Notify, oneshot};
use tokio::time::{sleep, timeout};

use super::Event;
use super::long_lists::LongListWriter;
use crate::Store;
use crate::db::{Pool, ROWS_PER_INSERT, Role, Value, insert_rows, sql};
use crate::error::{Error, Result};
use crate::sync::lock;

/// With this many rows queued, the log is not keeping up, and more would only fill the memory.
const MAX_QUEUED_ROWS: usize = 1_000_000;

/// The most rows that one request has in the queue.
const MAX_ROWS_PER_TURN: usize = ROWS_PER_INSERT;

/// A request with more rows than this is a long list.
const MAX_ROWS_IN_GROUP_COMMITS: usize = 1000;

/// How often, and for how long each time, the writer waits for a batch to grow.
const MAX_BATCH_DELAYS: usize = 3;
const BATCH_DELAY: Duration = Duration::from_micros(500);

pub(super) const COMMIT_TIMEOUT: Duration = Duration::from_secs(15);

/// How often a log that has failed is tried again. A node that is not ready gets no requests that
/// would show its recovery.
const PROBE_INTERVAL: Duration = Duration::from_millis(500);

/// How often an idle log is tried, so that a database that has become read-only shows.
const IDLE_PROBE_INTERVAL: Duration = Duration::from_secs(30);

/// The limit on each text that a caller or an upstream chose, so that a row's size is bounded.
const MAX_TEXT_BYTES: usize = 512;

/// The columns are those of [`access_row`].
const INSERT_ACCESSES: &str = "
    INSERT INTO access_log (
        owner, at, event, subject, client, grantee, consent, data, action, item, method, path,
        resource
    )";

/// The request that an access record belongs to.
#[derive(Debug, Clone, Copy)]
pub struct RequestInfo<'a> {
    pub caller: &'a Identity,
    pub action: Action,
    pub method: &'a str,
    /// Without the query.
    pub path: &'a str,
}

pub(crate) struct LogWriter {
    queue: Mutex<Batch>,
    queued: Notify,
    is_failing: AtomicBool,
    long_lists: LongListWriter,
}

#[derive(Default)]
struct Batch {
    rows: Vec<Vec<Value>>,
    /// One for each request. Sending tells it that its rows are committed; dropping fails it.
    waiters: Vec<oneshot::Sender<()>>,
}

impl LogWriter {
    pub(crate) fn new(store: &Store) -> Self {
        Self {
            queue: Mutex::default(),
            queued: Notify::new(),
            is_failing: AtomicBool::new(false),
            long_lists: LongListWriter::new(store),
        }
    }

    /// Writes a row for each item of each record, and returns once all are committed.
    ///
    /// A long list is queued a few rows at a time. That bounds its memory, and other requests wait
    /// for those few rows and not for the list.
    pub(crate) async fn write(
        &self,
        request: RequestInfo<'_>,
        records: &[AccessRecord],
        now: Timestamp,
    ) -> Result<()> {
        let event = Event::for_action(request.action);
        let items = records.iter().flat_map(|record| record.items.rows());
        let is_long_list =
            items.take(MAX_ROWS_IN_GROUP_COMMITS + 1).count() > MAX_ROWS_IN_GROUP_COMMITS;
        let rows_per_turn = if is_long_list {
            self.long_lists.rows_per_turn
        } else {
            MAX_ROWS_PER_TURN
        };

        let mut rows = Vec::new();
        for record in records {
            for item in record.items.rows() {
                if rows.len() == rows_per_turn {
                    self.commit(std::mem::take(&mut rows), is_long_list).await?;
                }
                rows.push(access_row(request, record, item, event, now));
            }
        }

        if rows.is_empty() {
            return Ok(());
        }
        self.commit(rows, is_long_list).await
    }

    async fn commit(&self, rows: Vec<Vec<Value>>, is_long_list: bool) -> Result<()> {
        if is_long_list {
            return self.long_lists.commit(rows).await;
        }

        let committed = self.enqueue(rows);
        self.queued.notify_one();
        committed.await.map_err(|_| Error::AccessLogUnavailable)
    }

    /// If the queue is full, the receiver fails at once.
    fn enqueue(&self, mut rows: Vec<Vec<Value>>) -> oneshot::Receiver<()> {
        let (waiter, committed) = oneshot::channel();

        let mut queue = lock(&self.queue);
        if queue.rows.len() < MAX_QUEUED_ROWS {
            queue.rows.append(&mut rows);
            queue.waiters.push(waiter);
        }
        committed
    }

    /// True from a failed commit until the next that succeeds.
    pub(crate) fn is_failing(&self) -> bool {
        self.is_failing.load(Ordering::Relaxed)
    }

    /// Commits batches until the task is aborted.
    pub(crate) async fn run(self: Arc<Self>, store: Store) {
        tokio::join!(self.commit_groups(&store), self.long_lists.run(&store));
    }

    async fn commit_groups(&self, store: &Store) {
        let pool = store.database().dedicated_pool(Role::Task);
        let mut is_under_load = false;
        loop {
            let interval = if self.is_failing() {
                PROBE_INTERVAL
            } else {
                IDLE_PROBE_INTERVAL
            };
            if timeout(interval, self.queued.notified()).await.is_err() {
                self.attempt(probe(store, &pool)).await;
                continue;
            }

            // A lone request is not kept waiting.
            if is_under_load {
                self.let_batch_grow().await;
            }

            let batch = std::mem::take(&mut *lock(&self.queue));
            if batch.waiters.is_empty() {
                continue;
            }
            is_under_load = batch.waiters.len() > 1;

            if self.attempt(commit_rows(store, &pool, batch.rows)).await {
                for waiter in batch.waiters {
                    let _ = waiter.send(());
                }
            }
        }
    }

    /// Returns whether the write succeeded. An outage is logged when it starts and when it ends.
    async fn attempt(&self, write: impl Future<Output = Result<()>>) -> bool {
        let result = timeout(COMMIT_TIMEOUT, write).await;
        let result = result.unwrap_or(Err(Error::Timeout));

        let was_failing = self.is_failing.swap(result.is_err(), Ordering::Relaxed);
        match &result {
            Ok(()) if was_failing => tracing::info!("writing the access log again"),
            Err(error) if !was_failing => tracing::error!(%error, "cannot write the access log"),
            _ => {}
        }
        result.is_ok()
    }

    /// Waits briefly for as long as more requests keep coming, so that one commit serves many.
    async fn let_batch_grow(&self) {
        let mut previous_size = 0;
        for _ in 0..MAX_BATCH_DELAYS {
            let size = lock(&self.queue).rows.len();
            if size == previous_size || size >= ROWS_PER_INSERT {
                return;
            }

            previous_size = size;
            sleep(BATCH_DELAY).await;
        }
    }
}

/// Commits all the rows or none.
pub(super) async fn commit_rows(store: &Store, pool: &Pool, rows: Vec<Vec<Value>>) -> Result<()> {
    let _turn = store.log_turn().lock().await;
    insert_accesses(pool, rows).await
}

pub(super) async fn insert_accesses(pool: &Pool, rows: Vec<Vec<Value>>) -> Result<()> {
    // A single statement is atomic without a transaction.
    if rows.len() <= ROWS_PER_INSERT {
        let mut connection = pool.connection().await?;
        return insert_rows(&mut connection, INSERT_ACCESSES, rows).await;
    }

    let mut transaction = pool.begin_write().await?;
    insert_rows(&mut transaction, INSERT_ACCESSES, rows).await?;
    transaction.commit().await
}

/// Commits a write to the log that leaves no row behind.
async fn probe(store: &Store, pool: &Pool) -> Result<()> {
    let mut transaction = pool.begin_write().await?;

    let insert = sql!(
        "INSERT INTO access_log (owner, at, event) VALUES ('', ?, 'read') RETURNING n",
        store.now(),
    );
    let row = insert.fetch_number(&mut transaction).await?;
    sql!("DELETE FROM access_log WHERE n = ?", row)
        .execute(&mut transaction)
        .await?;

    transaction.commit().await
}

/// The values of the columns in [`INSERT_ACCESSES`].
pub(super) fn access_row(
    request: RequestInfo,
    record: &AccessRecord,
    item: Option<&str>,
    event: Event,
    now: Timestamp,
) -> Vec<Value> {
    let caller = request.caller;
    let grantee = record.consent.as_ref().map(|(grantee, _)| grantee);
    let consent_id = record.consent.as_ref().map(|(_, id)| &**id);

    vec![
        truncate(&record.owner).into(),
        now.into(),
        event.as_str().into(),
        caller.subject.as_deref().map(truncate).into(),
        caller.client.as_deref().map(truncate).into(),
        grantee.map(ToString::to_string).into(),
        consent_id.into(),
        (*record.data).into(),
        request.action.as_str().into(),
        item.map(truncate).into(),
        truncate(request.method).into(),
        truncate(request.path).into(),
        record.resource.as_deref().map(truncate).into(),
    ]
}

fn truncate(text: &str) -> &str {
    let end = text.floor_char_boundary(MAX_TEXT_BYTES);
    text.get(..end).unwrap_or_default()
}
