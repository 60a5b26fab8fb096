//! The chores that every node does in the background: expiring, aggregating and pruning.
//!
//! Each has a task of its own, so that one that fails or takes long holds up no other.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio::task::JoinSet;
use tokio::time::{Instant, MissedTickBehavior, interval_at};

use crate::access_log::RefusalCounter;
use crate::error::Result;
use crate::replication::Replica;
use crate::string_enum::string_enum;
use crate::sync::lock;

const INTERVAL: Duration = Duration::from_secs(1);

/// The chores start this far apart, so that on an idle node one connection serves them all.
const STAGGER: Duration = Duration::from_millis(10);

/// After this many failures in a row, a chore counts as failing.
const TOLERATED_FAILURES: u32 = 3;

string_enum! {
    /// The names are labels of a metric.
    pub enum Chore {
        ExpireConsents = "expire_consents",
        LogRefusals = "log_refusals",
        AggregateLog = "aggregate_log",
        PruneLog = "prune_log",
        PruneTickets = "prune_tickets",
        PruneChanges = "prune_changes",
        PruneEvents = "prune_events",
        FinishJobs = "finish_jobs",
        Checkpoint = "checkpoint",
    }
}

impl Chore {
    const ALL: [Self; 9] = [
        Self::ExpireConsents,
        Self::LogRefusals,
        Self::AggregateLog,
        Self::PruneLog,
        Self::PruneTickets,
        Self::PruneChanges,
        Self::PruneEvents,
        Self::FinishJobs,
        Self::Checkpoint,
    ];
}

/// What a node shares with its chores.
#[derive(Default)]
pub(crate) struct Maintenance {
    pub(crate) refusals: RefusalCounter,
    /// How long the access log keeps its records. `None` keeps them forever.
    pub(crate) retention: Mutex<Option<Duration>>,
    failures_in_a_row: Mutex<HashMap<Chore, u32>>,
}

impl Maintenance {
    pub(crate) fn start(self: &Arc<Self>, replica: &Arc<Replica>, tasks: &mut JoinSet<()>) {
        let mut first_run = Instant::now() + INTERVAL;
        for chore in Chore::ALL {
            tasks.spawn(self.clone().repeat(chore, first_run, replica.clone()));
            first_run += STAGGER;
        }
    }

    /// Each chore, and whether it keeps failing.
    pub(crate) fn chores(&self) -> Vec<(Chore, bool)> {
        let failures = lock(&self.failures_in_a_row);
        let is_failing = |chore| {
            failures
                .get(&chore)
                .is_some_and(|n| *n >= TOLERATED_FAILURES)
        };

        Chore::ALL.map(|chore| (chore, is_failing(chore))).into()
    }

    /// Runs until the task is aborted. An error that repeats is logged once.
    async fn repeat(self: Arc<Self>, chore: Chore, first_run: Instant, replica: Arc<Replica>) {
        let mut ticks = interval_at(first_run, INTERVAL);
        ticks.set_missed_tick_behavior(MissedTickBehavior::Skip);

        let mut previous_error = None;
        loop {
            ticks.tick().await;

            let Err(error) = self.run(chore, &replica).await else {
                lock(&self.failures_in_a_row).remove(&chore);
                previous_error = None;
                continue;
            };
            *lock(&self.failures_in_a_row).entry(chore).or_default() += 1;

            let error = error.to_string();
            if previous_error.as_ref() != Some(&error) {
                tracing::warn!(chore = chore.as_str(), error, "database maintenance failed");
            }
            previous_error = Some(error);
        }
    }

    async fn run(&self, chore: Chore, replica: &Replica) -> Result<()> {
        let store = &replica.store;

        match chore {
            Chore::ExpireConsents => store.expire_consents().await,
            Chore::LogRefusals => self.refusals.flush(store).await,
            Chore::AggregateLog => store.aggregate_usage().await,
            Chore::PruneLog => store.prune_access_log(|| *lock(&self.retention)).await,
            Chore::PruneTickets => {
                store.delete_expired_tickets().await?;
                store.delete_expired_authorizations().await?;

                let expired_tokens = replica
                    .read(|view| view.directory.expired_revoked_tokens(store.now()))
                    .unwrap_or_default();
                store.delete_revoked_tokens(&expired_tokens).await
            }
            Chore::PruneChanges => store.prune_changes().await,
            Chore::PruneEvents => {
                store.prune_events().await?;
                store.forget_old_mails().await
            }
            Chore::FinishJobs => {
                store.finish_status_changes().await?;
                store.finish_abandoned_jobs().await?;
                store.discard_stale_imports().await
            }
            Chore::Checkpoint => store.checkpoint().await,
        }
    }
}
