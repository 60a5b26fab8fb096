//! The work that every node does in the background: expiring, aggregating and pruning.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use crate::access_log::RefusalCounter;
use crate::error::Result;
use crate::replication::Replica;
use crate::sync::lock;

const INTERVAL: Duration = Duration::from_secs(1);

/// The most batches that one task handles in one pass, so that a backlog cannot starve the others.
pub(crate) const MAX_BATCHES_PER_PASS: usize = 50;

/// What a node shares with its maintenance task.
#[derive(Default)]
pub(crate) struct Maintenance {
    pub(crate) refusals: RefusalCounter,
    /// How long the access log keeps its records. `None` keeps them forever.
    pub(crate) retention: Mutex<Option<Duration>>,
}

/// Runs a pass every second, until the task is aborted. An error that repeats is logged once.
pub(crate) async fn run_maintenance(maintenance: Arc<Maintenance>, replica: Arc<Replica>) {
    let mut previous_error = None;
    loop {
        tokio::time::sleep(INTERVAL).await;

        let Err(error) = run_pass(&maintenance, &replica).await else {
            previous_error = None;
            continue;
        };

        let error = error.to_string();
        if previous_error.as_ref() != Some(&error) {
            tracing::warn!(error, "database maintenance failed");
        }
        previous_error = Some(error);
    }
}

async fn run_pass(maintenance: &Maintenance, replica: &Replica) -> Result<()> {
    let store = &replica.store;
    let retention = *lock(&maintenance.retention);

    store.expire_consents().await?;
    maintenance.refusals.flush(store).await?;
    store.aggregate_usage().await?;
    store.delete_expired_tickets().await?;

    let expired_tokens = replica
        .read(|view| view.directory.expired_revoked_tokens(store.now()))
        .unwrap_or_default();
    store.delete_revoked_tokens(&expired_tokens).await?;

    store.prune_changes().await?;
    if let Some(retention) = retention {
        store.prune_access_log(retention).await?;
    }
    Ok(())
}
