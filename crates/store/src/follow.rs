//! Keeps a node's view in step with the database. [`crate::change`] says why that is enough.

use std::sync::{Arc, PoisonError};
use std::time::Duration;

use sqlx::AnyConnection;
use tokio::time::{Instant, timeout};

use crate::View;
use crate::change::LEASE;
use crate::database::Survives;
use crate::error::{Error, Result};
use crate::format::require_known;
use crate::replica::Replica;
use crate::sql::sql;
use crate::view::Edit;

/// How soon a change by another process is seen, and so how long that process waits.
const POLL: Duration = Duration::from_millis(25);

pub(crate) struct Follower {
    replica: Arc<Replica>,
    connection: Option<AnyConnection>,
    /// The last change that the view holds, once there is a view.
    seq: Option<i64>,
}

impl Follower {
    /// Returns once the view is loaded and can be trusted.
    pub(crate) async fn start(replica: Arc<Replica>) -> Result<Self> {
        let mut follower = Self {
            replica,
            connection: None,
            seq: None,
        };
        while !follower.round().await? {}
        Ok(follower)
    }

    pub(crate) async fn run(mut self) {
        let mut is_failing = false;
        loop {
            let outcome = self.round().await;
            match (
                &outcome,
                std::mem::replace(&mut is_failing, outcome.is_err()),
            ) {
                (Err(error), false) => tracing::error!(%error, "cannot follow the database"),
                (Ok(_), true) => tracing::info!("following the database again"),
                _ => {}
            }
            if !matches!(outcome, Ok(false)) {
                let pause = if is_failing { POLL * 10 } else { POLL };
                let _ = timeout(pause, self.replica.store.0.changed.notified()).await;
            }
        }
    }

    /// One look at the database. Says whether it renewed the lease. After an error the connection is not used again.
    async fn round(&mut self) -> Result<bool> {
        let mut connection = match self.connection.take() {
            Some(connection) => connection,
            None => {
                self.replica
                    .store
                    .0
                    .database
                    .dedicated(Survives::KilledProcess)
                    .await?
            }
        };
        let (id, started) = (self.replica.id.clone(), Instant::now());
        let look = sql!("SELECT seq, (SELECT seq FROM followers WHERE id = ?), (SELECT max(version) FROM _sqlx_migrations) FROM state", &*id)
            .first(&mut connection);
        let look = timeout(LEASE, look).await.map_err(|_| Error::silent())??;
        let (latest, reported, format): (i64, Option<i64>, i64) =
            look.ok_or_else(|| Error::unreadable("a state"))?;
        require_known(format)?;
        self.catch_up(&mut connection, latest).await?;
        let is_registered = match reported {
            // A change may already have passed this node by, so only the next look can count.
            None => sql!(
                "INSERT INTO followers (id, seq) VALUES (?, ?)",
                &*id,
                latest
            )
            .run(&mut connection)
            .await
            .map(|_| false)?,
            Some(reported) if reported == latest => true,
            // No row means that a change has just given up on this node, and the next will not wait for it.
            Some(_) => {
                sql!("UPDATE followers SET seq = ? WHERE id = ?", latest, &*id)
                    .run(&mut connection)
                    .await?
                    == 1
            }
        };
        if is_registered {
            self.replica.trust_until(started + LEASE);
        }
        self.connection = Some(connection);
        Ok(is_registered && started.elapsed() < LEASE / 2)
    }

    async fn catch_up(&mut self, connection: &mut AnyConnection, latest: i64) -> Result<()> {
        if self.seq == Some(latest) {
            return Ok(());
        }
        let edits = match self.seq.filter(|seq| *seq < latest) {
            Some(seq) => edits_between(connection, seq, latest).await?,
            None => None,
        };
        let current = || {
            self.replica
                .view
                .write()
                .unwrap_or_else(PoisonError::into_inner)
        };
        if !edits.is_some_and(|edits| apply(&mut current(), edits)) {
            // The load may see changes beyond `latest`. They are replayed in the next round, to the same effect.
            let view = View::load(connection).await?;
            let old = std::mem::replace(&mut *current(), view);
            tokio::task::spawn_blocking(|| drop(old));
        }
        self.seq = Some(latest);
        self.replica
            .generation
            .send_modify(|generation| *generation += 1);
        Ok(())
    }
}

/// `None` if some have been pruned, or are of a kind that this release does not know.
async fn edits_between(
    connection: &mut AnyConnection,
    after: i64,
    latest: i64,
) -> Result<Option<Vec<Edit>>> {
    let changes: Vec<String> = sql!(
        "SELECT edits FROM changes WHERE seq > ? AND seq <= ? ORDER BY seq",
        after,
        latest
    )
    .all(connection)
    .await?;
    let edits: Option<Vec<Vec<Edit>>> = changes
        .iter()
        .map(|edits| serde_json::from_str(edits).ok())
        .collect();
    Ok(edits
        .filter(|edits| edits.len() as i64 == latest - after)
        .map(|edits| edits.into_iter().flatten().collect()))
}

fn apply(view: &mut View, edits: Vec<Edit>) -> bool {
    edits.into_iter().all(|edit| view.apply(edit).is_some())
}
