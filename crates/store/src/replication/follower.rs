//! The task that applies changes to a node's view, and renews its lease.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use tokio::time::{Instant, timeout};

use super::grantee_index::read_parties;
use super::{Edit, LEASE, Replica, View};
use crate::db::{Connection, Pool, Role, check_format, sql};
use crate::error::{Error, Result};
use crate::sync::lock;

/// How soon a change by another process is seen, and so how long that process waits.
const POLL_INTERVAL: Duration = Duration::from_millis(25);
const RETRY_INTERVAL: Duration = Duration::from_millis(250);

pub(super) struct Follower {
    replica: Arc<Replica>,
    pool: Pool,
    /// The last change that the view holds. `None` until the view is loaded.
    applied_seq: Option<i64>,
}

/// The outcome of a successful poll.
#[derive(PartialEq)]
enum PollOutcome {
    Renewed,
    /// The lease was not renewed, or the poll took so long that little of it is left.
    PollAgain,
}

/// What the database says at the start of a poll.
struct Position {
    latest_seq: i64,
    /// The last change that this node has reported. `None` if it is not registered.
    reported_seq: Option<i64>,
}

impl Follower {
    /// Returns once the view is loaded and can be trusted.
    pub(super) async fn start(replica: Arc<Replica>) -> Result<Self> {
        let mut follower = Self {
            pool: replica.store.database().dedicated_pool(Role::Task),
            replica,
            applied_seq: None,
        };

        while follower.poll().await? == PollOutcome::PollAgain {}
        Ok(follower)
    }

    /// Polls until the task is aborted. An outage is logged when it starts and when it ends.
    pub(super) async fn run(mut self) {
        let mut is_failing = false;
        loop {
            match self.poll().await {
                Ok(lease) => {
                    if is_failing {
                        tracing::info!("following the database again");
                    }
                    is_failing = false;

                    if lease == PollOutcome::Renewed {
                        self.sleep(POLL_INTERVAL).await;
                    }
                }
                Err(error) => {
                    if !is_failing {
                        tracing::error!(%error, "cannot follow the database");
                    }
                    is_failing = true;

                    self.sleep(RETRY_INTERVAL).await;
                }
            }
        }
    }

    /// Wakes early when this process commits a change.
    async fn sleep(&mut self, duration: Duration) {
        let committed = self.replica.store.change_committed().notified();
        let _ = timeout(duration, committed).await;
    }

    /// Brings the view up to date and renews the lease.
    async fn poll(&mut self) -> Result<PollOutcome> {
        let mut connection = match self.pool.connection().await {
            // Changes to the new file do not wait for this node, so its lease is worth nothing.
            Err(error @ Error::FileReplaced) => {
                self.replica.end_lease();
                return Err(error);
            }
            result => result?,
        };

        // The lease starts before the read, so it cannot outlast the wait of a change that the
        // read does not see.
        let started = Instant::now();
        let position = read_position(&mut connection, &self.replica.id).await?;
        self.catch_up(&mut connection, position.latest_seq).await?;
        let has_current_names = self.check_names();

        let was_registered = report_position(&mut connection, &self.replica.id, &position).await?;
        if was_registered && has_current_names {
            self.replica.renew_lease(started + LEASE);
        }

        if was_registered && started.elapsed() < LEASE / 2 {
            Ok(PollOutcome::Renewed)
        } else {
            Ok(PollOutcome::PollAgain)
        }
    }

    /// A node must not store or use consents under names that now mean something else. So it gives
    /// up its lease, before it reports the change that made it so.
    fn check_names(&self) -> bool {
        let replica = &self.replica;
        let own_names = lock(&replica.own_names);
        let is_superseded =
            replica.read_stale(|view| own_names.is_superseded_by(view.directory.names()));

        if is_superseded {
            replica.end_lease();
        }

        let was_superseded = replica.is_superseded.swap(is_superseded, Ordering::Relaxed);
        if is_superseded && !was_superseded {
            tracing::error!(
                "another rules file has changed `owners.by` or an issuer's `prefix` in the \
                 database; this node refuses callers until its own file agrees"
            );
        }
        !is_superseded
    }

    async fn catch_up(&mut self, connection: &mut Connection, latest_seq: i64) -> Result<()> {
        let wants_index = self.replica.wants_grantee_index.load(Ordering::Relaxed);
        let lacks_index = wants_index && !self.replica.read_stale(View::has_grantee_index);
        if self.applied_seq == Some(latest_seq) && !lacks_index {
            return Ok(());
        }

        if lacks_index || !self.try_replay(connection, latest_seq).await? {
            // The load may see changes beyond `latest_seq`. The next poll applies them again, which
            // does no harm.
            let view = View::load(connection, wants_index).await?;
            self.replica.replace_view(view);
        }

        self.applied_seq = Some(latest_seq);
        self.replica.notify_changed();
        Ok(())
    }

    /// Applies the changes that the view lacks. Returns false if it must be loaded anew instead.
    async fn try_replay(&mut self, connection: &mut Connection, latest_seq: i64) -> Result<bool> {
        let applied_seq = match self.applied_seq {
            Some(applied_seq) if applied_seq < latest_seq => applied_seq,
            // There is no view yet, or the database has gone back in time.
            _ => return Ok(false),
        };
        let Some(edits) = read_edits(connection, applied_seq, latest_seq).await? else {
            return Ok(false);
        };

        let mut added = Vec::new();
        if self.replica.read_stale(View::has_grantee_index) {
            added = read_parties(connection, &edits).await?;
        }

        Ok(self.replica.apply(edits, &added).is_ok())
    }
}

async fn read_position(connection: &mut Connection, node_id: &str) -> Result<Position> {
    let query = sql!(
        "SELECT seq,
                (SELECT seq FROM followers WHERE id = ?),
                (SELECT max(version) FROM _sqlx_migrations)
         FROM state",
        node_id,
    );
    let row = timeout(LEASE, query.fetch_optional(connection))
        .await
        .map_err(|_| Error::Timeout)??;

    let (latest_seq, reported_seq, format) = row.ok_or_else(|| Error::unreadable("a state"))?;
    check_format(format)?;

    Ok(Position {
        latest_seq,
        reported_seq,
    })
}

/// Reports that the node has the latest change, and registers it if need be.
///
/// Returns true if it was registered throughout this poll. Only then may it renew its lease,
/// because changes wait for registered nodes only.
async fn report_position(
    connection: &mut Connection,
    node_id: &str,
    position: &Position,
) -> Result<bool> {
    let seq = position.latest_seq;
    match position.reported_seq {
        Some(reported_seq) if reported_seq == seq => Ok(true),
        Some(_) => {
            // The row is gone if a change has just given up on this node.
            let updated = sql!("UPDATE followers SET seq = ? WHERE id = ?", seq, node_id)
                .execute(connection)
                .await?;
            Ok(updated == 1)
        }
        None => {
            // A change that committed since the read did not wait for this node, so it must poll
            // again before it renews its lease.
            sql!(
                "INSERT INTO followers (id, seq) VALUES (?, ?)",
                node_id,
                seq
            )
            .execute(connection)
            .await?;
            Ok(false)
        }
    }
}

/// The edits of the changes after `applied_seq`, up to and including `latest_seq`.
///
/// Returns `None` if some have been pruned, or are of a kind that this release does not know.
async fn read_edits(
    connection: &mut Connection,
    applied_seq: i64,
    latest_seq: i64,
) -> Result<Option<Vec<Edit>>> {
    let query = sql!(
        "SELECT edits FROM changes WHERE seq > ? AND seq <= ? ORDER BY seq",
        applied_seq,
        latest_seq,
    );
    let changes: Vec<String> = query.fetch_all(connection).await?;
    if changes.len() as i64 != latest_seq - applied_seq {
        return Ok(None);
    }

    let mut all_edits = Vec::new();
    for change in &changes {
        let Ok(edits) = serde_json::from_str::<Vec<Edit>>(change) else {
            return Ok(None);
        };
        all_edits.extend(edits);
    }
    Ok(Some(all_edits))
}
