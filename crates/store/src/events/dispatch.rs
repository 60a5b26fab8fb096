//! Works off an outbox in rounds. Every node tries, and one at a time gets to.
//!
//! No connection to the database is held while events are being sent, so a slow receiver holds up
//! only its own outbox.

use std::collections::HashMap;
use std::fmt::Display;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use futures_util::{StreamExt, stream};
use tokio::time::{Instant, sleep, timeout};

use super::outbox::{CLAIM_LENGTH, Delivery};
use super::{ConsentEvent, Outbox};
use crate::error::Result;
use crate::job::ROWS_PER_TURN;
use crate::{Node, Store};

/// How often an idle outbox is checked for retries that have become due.
const IDLE_INTERVAL: Duration = Duration::from_millis(500);

/// How long new events may gather, so that a busy node sends them in few rounds.
const GATHERING_TIME: Duration = Duration::from_millis(100);

/// A round starts no attempt after this long, or after this many have failed.
const ROUND_LENGTH: Duration = Duration::from_secs(5);
const MAX_FAILURES_PER_ROUND: usize = 16;

/// The pause after a round in which many attempts failed and none succeeded.
const OUTAGE_PAUSE: Duration = Duration::from_secs(2);

/// PostgreSQL keeps deleted rows until a vacuum, and each round would read past them. Its own comes
/// once a minute at best.
const ROUNDS_PER_VACUUM: u64 = 40;

const BACKLOG_INTERVAL: Duration = Duration::from_secs(2);

/// Where an outbox's events go.
pub trait Receiver: Send + Sync + 'static {
    /// How many pairs' events may be under way at once.
    const CONCURRENCY: usize;

    /// It is stored and logged, so it must hold no secret.
    type Error: Display + Send;

    /// Must end within a bounded time.
    fn deliver(&self, event: &ConsentEvent)
    -> impl Future<Output = Result<(), Self::Error>> + Send;
}

pub struct Dispatcher<R> {
    node: Arc<Node>,
    outbox: Outbox,
    receiver: R,
    /// The node's id, so that after a reload the next dispatcher has this one's claim.
    holder: String,
}

/// What became of one pair's events in a round.
#[derive(Default)]
struct Attempt {
    delivered: Vec<i64>,
    failure: Option<(Delivery, String)>,
}

enum Round {
    Idle,
    Worked,
    Outage,
}

impl<R: Receiver> Dispatcher<R> {
    /// Delivers events until the node gets another configuration, or stops.
    pub async fn start(node: &Arc<Node>, outbox: Outbox, receiver: R) {
        let dispatcher = Self {
            node: node.clone(),
            outbox,
            receiver,
            holder: node.id().into(),
        };

        // A new outbox must exist before the first change is answered.
        let registration = timeout(CLAIM_LENGTH, dispatcher.register()).await;
        let is_registered = matches!(registration, Ok(Ok(())));

        node.spawn_for_configuration(async move {
            while !is_registered && dispatcher.register().await.is_err() {
                sleep(IDLE_INTERVAL).await;
            }
            tokio::join!(dispatcher.run(), dispatcher.report_backlog());
        });
    }

    fn store(&self) -> &Store {
        self.node.store()
    }

    async fn register(&self) -> Result<()> {
        let mut connection = self.store().connection().await?;
        self.outbox.register(&mut connection).await
    }

    async fn report_backlog(&self) {
        loop {
            if let Ok(backlog) = self.store().backlog(&self.outbox).await {
                self.node.report_backlog(&self.outbox.name, backlog);
            }
            sleep(BACKLOG_INTERVAL).await;
        }
    }

    async fn run(&self) {
        let mut changes = self.node.subscribe();
        let mut logged_error = None;
        let mut rounds: u64 = 0;

        loop {
            changes.mark_unchanged();
            match self.round(&mut logged_error).await {
                Ok(Round::Worked) => {
                    rounds += 1;
                    if rounds.is_multiple_of(ROUNDS_PER_VACUUM) {
                        // Without it, rounds are only slower.
                        let _ = self.vacuum().await;
                    }
                }
                Ok(Round::Idle) => {
                    if timeout(IDLE_INTERVAL, changes.changed()).await.is_ok() {
                        sleep(GATHERING_TIME).await;
                    }
                }
                Ok(Round::Outage) => sleep(OUTAGE_PAUSE).await,
                Err(error) => {
                    self.log_once(&mut logged_error, &error.to_string());
                    sleep(OUTAGE_PAUSE).await;
                }
            }
        }
    }

    async fn vacuum(&self) -> Result<()> {
        if self.store().is_sqlite() {
            return Ok(());
        }

        let mut connection = self.store().connection().await?;
        connection
            .run_script("VACUUM (SKIP_LOCKED, TRUNCATE false) deliveries")
            .await
    }

    async fn round(&self, logged_error: &mut Option<String>) -> Result<Round> {
        let Some(due) = self.claim_due().await? else {
            return Ok(Round::Idle);
        };
        let was_full = due.len() >= ROWS_PER_TURN as usize;

        let attempts = tokio::select! {
            attempts = self.send(due) => attempts?,
            result = self.keep_claim() => return result.map(|()| Round::Idle),
        };
        self.record(&attempts).await?;

        let mut errors = attempts.iter().filter_map(|each| each.failure.as_ref());
        let has_delivered = attempts.iter().any(|each| !each.delivered.is_empty());
        let failures = errors.clone().count();
        match errors.next() {
            Some((_, error)) => self.log_once(logged_error, error),
            None if has_delivered => *logged_error = None,
            None => {}
        }

        if failures >= MAX_FAILURES_PER_ROUND && !has_delivered {
            return Ok(Round::Outage);
        }
        if has_delivered && !was_full {
            sleep(GATHERING_TIME).await;
        }
        Ok(Round::Worked)
    }

    /// `None` if there is nothing to do, or another node is doing it.
    async fn claim_due(&self) -> Result<Option<Vec<Delivery>>> {
        let store = self.store();
        let outbox = &self.outbox;

        // Reading first spares an idle database a write lock.
        let mut connection = store.connection().await?;
        if !outbox
            .has_work(&mut connection, &self.holder, store.now())
            .await?
        {
            return Ok(None);
        }
        drop(connection);

        let mut transaction = store.database().pool().begin_write().await?;
        if !outbox
            .claim(&mut transaction, &self.holder, store.now())
            .await?
        {
            return Ok(None);
        }
        outbox
            .queue_new_events(&mut transaction, store.now())
            .await?;
        let due = outbox.due(&mut transaction, store.now()).await?;

        transaction.commit().await?;
        Ok(Some(due))
    }

    /// Returns only once the claim is lost.
    async fn keep_claim(&self) -> Result<()> {
        let store = self.store();
        loop {
            sleep(CLAIM_LENGTH / 4).await;

            let mut connection = store.connection().await?;
            if !self
                .outbox
                .claim(&mut connection, &self.holder, store.now())
                .await?
            {
                return Ok(());
            }
        }
    }

    async fn send(&self, due: Vec<Delivery>) -> Result<Vec<Attempt>> {
        if due.is_empty() {
            return Ok(Vec::new());
        }

        // Whoever hears of a change may act on it at once, at any node.
        self.store().wait_for_committed_changes().await?;

        let deadline = Instant::now() + ROUND_LENGTH;
        let failures = AtomicUsize::new(0);
        let attempts: Vec<_> = group_by_pair(due)
            .into_iter()
            .map(|deliveries| self.send_in_order(deliveries, deadline, &failures))
            .collect();

        let attempts = stream::iter(attempts).buffer_unordered(R::CONCURRENCY);
        Ok(attempts.collect().await)
    }

    /// Sends one pair's events, up to the first that fails.
    async fn send_in_order(
        &self,
        deliveries: Vec<Delivery>,
        deadline: Instant,
        failures: &AtomicUsize,
    ) -> Attempt {
        let mut attempt = Attempt::default();

        for delivery in deliveries {
            let has_failed_often = failures.load(Ordering::Relaxed) >= MAX_FAILURES_PER_ROUND;
            if has_failed_often || Instant::now() > deadline {
                break;
            }

            if let Err(error) = self.receiver.deliver(&delivery.event).await {
                failures.fetch_add(1, Ordering::Relaxed);
                attempt.failure = Some((delivery, error.to_string()));
                break;
            }
            attempt.delivered.push(delivery.event.sequence);
        }
        attempt
    }

    /// If the claim has been lost, the next holder sends the events again.
    async fn record(&self, attempts: &[Attempt]) -> Result<()> {
        let outbox = &self.outbox;
        let mut transaction = self.store().database().pool().begin_write().await?;
        let now = self.store().now();
        if !outbox.claim(&mut transaction, &self.holder, now).await? {
            return Ok(());
        }

        let delivered = attempts.iter().flat_map(|each| &each.delivered).copied();
        outbox
            .record_successes(&mut transaction, delivered.collect(), now)
            .await?;
        for (failed, error) in attempts.iter().filter_map(|each| each.failure.as_ref()) {
            outbox
                .record_failure(&mut transaction, failed, error, now)
                .await?;
        }

        outbox.release(&mut transaction).await?;
        transaction.commit().await
    }

    fn log_once(&self, logged: &mut Option<String>, error: &str) {
        if logged.as_deref() != Some(error) {
            tracing::warn!(webhook = self.outbox.name, error, "cannot deliver events");
            *logged = Some(error.into());
        }
    }
}

/// Keeps the order within each pair, and orders the pairs by their first events.
fn group_by_pair(deliveries: Vec<Delivery>) -> Vec<Vec<Delivery>> {
    let mut groups: Vec<Vec<Delivery>> = Vec::new();
    let mut positions = HashMap::new();

    for delivery in deliveries {
        let position = *positions
            .entry(delivery.pair.clone())
            .or_insert(groups.len());
        match groups.get_mut(position) {
            Some(group) => group.push(delivery),
            None => groups.push(vec![delivery]),
        }
    }
    groups
}
