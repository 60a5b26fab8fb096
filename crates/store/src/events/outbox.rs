//! The queue of one webhook, or of mail.
//!
//! All waiting rows of a pair are due at the same time, and rows that are due together are taken in
//! the order of their events. So no event passes an earlier one of the same owner and grantee.

use std::collections::HashMap;
use std::time::Duration;

use jiff::Timestamp;

use super::feed::is_published;
use super::{ConsentEvent, EventType};
use crate::Store;
use crate::db::{Connection, FromRow, Row, Sql, sql};
use crate::error::Result;
use crate::job::{Job, ROWS_PER_TURN};

const FIRST_PAUSE: Duration = Duration::from_secs(1);
const MAX_PAUSE: Duration = Duration::from_secs(3600);
const GIVE_UP_AFTER: Duration = Duration::from_secs(3 * 86_400);

/// How long an outbox stays with a node that has stopped renewing its claim.
pub(super) const CLAIM_LENGTH: Duration = Duration::from_secs(5);

/// Which events an outbox takes.
#[derive(Debug, Clone)]
pub enum Subscription {
    /// All that are published.
    Everything,
    /// Those that are published, and whose grantee is this client.
    Client(String),
    Types(&'static [EventType]),
}

#[derive(Debug, Clone)]
pub struct Outbox {
    pub name: String,
    pub subscription: Subscription,
}

/// What an outbox has not delivered.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Backlog {
    pub waiting: i64,
    /// The events whose attempts have ended.
    pub failed: i64,
    pub delivered_at: Option<Timestamp>,
    /// Why the last failed attempt failed, while anything is undelivered.
    pub error: Option<String>,
}

/// An event that is due.
pub(super) struct Delivery {
    pub(super) event: ConsentEvent,
    pub(super) pair: String,
    attempts: i64,
}

impl Delivery {
    fn pause_after_failure(&self) -> Duration {
        let factor = 2_u32.saturating_pow(self.attempts.try_into().unwrap_or(u32::MAX));
        FIRST_PAUSE.saturating_mul(factor).min(MAX_PAUSE)
    }
}

fn stored_time_after(now: Timestamp, duration: Duration) -> i64 {
    now.as_millisecond() + duration.as_millis() as i64
}

impl Outbox {
    /// A webhook that passes to another client must not get what was queued for the first.
    fn id(&self) -> String {
        match &self.subscription {
            Subscription::Client(client) => format!("{}\n{client}", self.name),
            Subscription::Everything | Subscription::Types(_) => self.name.clone(),
        }
    }

    fn takes_event(&self) -> Sql {
        match &self.subscription {
            Subscription::Everything => is_published(),
            Subscription::Client(id) => {
                sql!("grantee = ? AND ?", format!("client:{id}"), is_published())
            }
            Subscription::Types(types) => {
                sql!(
                    "type IN ?",
                    Sql::list(types.iter().map(|each| each.as_str()))
                )
            }
        }
    }

    /// A new outbox gets the events from now on.
    pub(super) async fn register(&self, connection: &mut Connection) -> Result<()> {
        let insert = sql!(
            "INSERT INTO outboxes (id, position, held_until)
             VALUES (?, (SELECT last_event FROM state), 0)
             ON CONFLICT (id) DO NOTHING",
            self.id(),
        );
        insert.execute(connection).await?;
        Ok(())
    }

    /// Whether there are events to queue or to send, and no other node is at it.
    pub(super) async fn has_work(
        &self,
        connection: &mut Connection,
        holder: &str,
        now: Timestamp,
    ) -> Result<bool> {
        let query = sql!(
            "SELECT position
             FROM outboxes
             WHERE id = ?
               AND (holder = ? OR held_until <= ?)
               AND (position < (SELECT last_event FROM state)
                    OR (SELECT min(due_at) FROM deliveries WHERE outbox = outboxes.id) <= ?)",
            self.id(),
            holder,
            now,
            now,
        );
        query.has_rows(connection).await
    }

    /// Takes the outbox, or keeps it for longer. Returns false if another node has it.
    pub(super) async fn claim(
        &self,
        connection: &mut Connection,
        holder: &str,
        now: Timestamp,
    ) -> Result<bool> {
        let update = sql!(
            "UPDATE outboxes SET holder = ?, held_until = ?
             WHERE id = ? AND (holder = ? OR held_until <= ?)",
            holder,
            stored_time_after(now, CLAIM_LENGTH),
            self.id(),
            holder,
            now,
        );
        Ok(update.execute(connection).await? == 1)
    }

    pub(super) async fn release(&self, transaction: &mut Connection) -> Result<()> {
        sql!("UPDATE outboxes SET held_until = 0 WHERE id = ?", self.id())
            .execute(transaction)
            .await?;
        Ok(())
    }

    /// Queues some of the events that have happened since the last call.
    pub(super) async fn queue_new_events(
        &self,
        transaction: &mut Connection,
        now: Timestamp,
    ) -> Result<()> {
        let range = sql!(
            "SELECT position,
                    coalesce(
                        (SELECT n FROM events WHERE n > position ORDER BY n LIMIT 1 OFFSET ?),
                        (SELECT last_event FROM state)
                    )
             FROM outboxes
             WHERE id = ?",
            ROWS_PER_TURN - 1,
            self.id(),
        );
        let (after, last): (i64, i64) =
            range.fetch_optional(transaction).await?.unwrap_or_default();
        if last <= after {
            return Ok(());
        }

        let insert = sql!(
            "INSERT INTO deliveries (outbox, event, pair, queued_at, attempts, due_at)
             SELECT ?, n, pair, ?, 0,
                    coalesce(
                        (SELECT max(due_at) FROM deliveries WHERE outbox = ? AND pair = events.pair),
                        0
                    )
             FROM events
             WHERE n > ? AND n <= ? AND ?",
            self.id(),
            now,
            self.id(),
            after,
            last,
            self.takes_event(),
        );
        insert.execute(transaction).await?;

        // What has failed gets one more attempt before a newer event of its pair passes it.
        let revive = sql!(
            "UPDATE deliveries
             SET attempts = 0,
                 due_at = (SELECT max(due_at) FROM deliveries AS waiting
                           WHERE waiting.outbox = ? AND waiting.pair = deliveries.pair)
             WHERE outbox = ?
               AND due_at IS NULL
               AND pair IN (SELECT pair FROM events WHERE n > ? AND n <= ? AND ?)",
            self.id(),
            self.id(),
            after,
            last,
            self.takes_event(),
        );
        revive.execute(transaction).await?;

        sql!(
            "UPDATE outboxes SET position = ? WHERE id = ?",
            last,
            self.id()
        )
        .execute(transaction)
        .await?;
        Ok(())
    }

    /// The next events to send. Those that have never failed come first.
    pub(super) async fn due(
        &self,
        transaction: &mut Connection,
        now: Timestamp,
    ) -> Result<Vec<Delivery>> {
        let next = sql!(
            "SELECT event, attempts, pair
             FROM deliveries
             WHERE outbox = ? AND due_at <= ?
             ORDER BY due_at, event
             LIMIT ?",
            self.id(),
            now,
            ROWS_PER_TURN,
        );
        let next: Vec<(i64, i64, String)> = next.fetch_all(transaction).await?;

        // For a join, PostgreSQL may read all the events.
        let sequences = Sql::list(next.iter().map(|(sequence, ..)| *sequence));
        let events: Vec<ConsentEvent> = sql!("SELECT * FROM events WHERE n IN ?", sequences)
            .fetch_all(transaction)
            .await?;
        let mut events: HashMap<_, _> = events
            .into_iter()
            .map(|event| (event.sequence, event))
            .collect();

        let mut due = Vec::new();
        let mut erased = Vec::new();
        for (sequence, attempts, pair) in next {
            match events.remove(&sequence) {
                Some(event) => due.push(Delivery {
                    event,
                    pair,
                    attempts,
                }),
                // An erasure has taken it while it was being queued.
                None => erased.push(sequence),
            }
        }

        if !erased.is_empty() {
            self.remove(transaction, Sql::list(erased)).await?;
        }
        Ok(due)
    }

    async fn remove(&self, transaction: &mut Connection, sequences: Sql) -> Result<()> {
        // `|| ''` hides the column from the planner, which then takes the primary key.
        let delete = sql!(
            "DELETE FROM deliveries WHERE outbox || '' = ? AND event IN ?",
            self.id(),
            sequences
        );
        delete.execute(transaction).await?;
        Ok(())
    }

    pub(super) async fn record_successes(
        &self,
        transaction: &mut Connection,
        sequences: Vec<i64>,
        now: Timestamp,
    ) -> Result<()> {
        if sequences.is_empty() {
            return Ok(());
        }

        let sequences = Sql::list(sequences);

        // Sent now, a failed event would undo a newer one at the receiver.
        let delete_overtaken = sql!(
            "DELETE FROM deliveries
             WHERE outbox = ? AND due_at IS NULL AND pair IN (SELECT pair FROM events WHERE n IN ?)",
            self.id(),
            sequences.clone(),
        );
        delete_overtaken.execute(transaction).await?;

        self.remove(transaction, sequences).await?;

        sql!(
            "UPDATE outboxes SET delivered_at = ? WHERE id = ?",
            now,
            self.id()
        )
        .execute(transaction)
        .await?;
        Ok(())
    }

    /// Postpones all the pair's events, and gives up on those that have waited too long.
    pub(super) async fn record_failure(
        &self,
        transaction: &mut Connection,
        failed: &Delivery,
        error: &str,
        now: Timestamp,
    ) -> Result<()> {
        // `+ 0` hides the column from the planner, which then takes the index by pair.
        let postpone = sql!(
            "UPDATE deliveries
             SET attempts = CASE WHEN event = ? THEN attempts + 1 ELSE attempts END,
                 due_at = CASE WHEN queued_at + ? > ? THEN ? END
             WHERE outbox = ? AND pair = ? AND due_at + 0 IS NOT NULL",
            failed.event.sequence,
            GIVE_UP_AFTER.as_millis() as i64,
            now,
            stored_time_after(now, failed.pause_after_failure()),
            self.id(),
            failed.pair.as_str(),
        );
        postpone.execute(transaction).await?;

        sql!(
            "UPDATE outboxes SET error = ? WHERE id = ?",
            error,
            self.id()
        )
        .execute(transaction)
        .await?;
        Ok(())
    }
}

impl Store {
    pub async fn backlog(&self, outbox: &Outbox) -> Result<Backlog> {
        let query = sql!(
            "SELECT delivered_at,
                    error,
                    (SELECT count(*) FROM events WHERE n > position AND ?) AS unqueued,
                    (SELECT count(due_at) FROM deliveries WHERE outbox = outboxes.id) AS queued,
                    (SELECT count(*) FROM deliveries
                     WHERE outbox = outboxes.id AND due_at IS NULL) AS failed
             FROM outboxes
             WHERE id = ?",
            outbox.takes_event(),
            outbox.id(),
        );

        let backlog = query.fetch_optional(&mut *self.connection().await?).await?;
        Ok(backlog.unwrap_or_default())
    }

    /// Makes all that is undelivered due at once, for three more days. Returns how many that is.
    pub async fn retry_deliveries(&self, outbox: &Outbox) -> Result<u64> {
        let started = self.now();
        let mut job = Job::new(self);

        // A few pairs at a time, since all rows of a pair must stay due together.
        let mut last_pair = String::new();
        let mut retried = 0;
        loop {
            let search = sql!(
                "SELECT pair FROM deliveries WHERE outbox = ? AND pair > ? ORDER BY pair LIMIT ?",
                outbox.id(),
                last_pair.as_str(),
                ROWS_PER_TURN,
            );
            let pairs: Vec<String> = search.fetch_all(&mut *job.connection().await?).await?;
            let Some(last) = pairs.last() else {
                break;
            };

            let update = sql!(
                "UPDATE deliveries SET due_at = 0, attempts = 0, queued_at = ?
                 WHERE outbox = ? AND pair > ? AND pair <= ?",
                started,
                outbox.id(),
                last_pair.as_str(),
                last.as_str(),
            );
            let mut change = job.begin_change().await?;
            // Locks the outbox's row, so that no event is queued meanwhile.
            sql!(
                "UPDATE outboxes SET position = position WHERE id = ?",
                outbox.id()
            )
            .execute(change.connection())
            .await?;
            retried += update.execute(change.connection()).await?;
            change.commit_without_waiting().await?;

            last_pair.clone_from(last);
        }
        Ok(retried)
    }
}

impl FromRow for Backlog {
    fn from_row(row: &Row) -> Result<Self> {
        let waiting = row.get::<i64>("unqueued")? + row.get::<i64>("queued")?;
        let failed = row.get("failed")?;

        let mut error = row.text("error")?;
        if waiting + failed == 0 {
            error = None;
        }

        Ok(Self {
            waiting,
            failed,
            delivered_at: row.time("delivered_at")?,
            error,
        })
    }
}
