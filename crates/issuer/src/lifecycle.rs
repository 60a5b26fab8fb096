//! Starts the issuer, and runs the background task that rotates its keys.

use std::sync::atomic::Ordering;
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use grantway_guard::{Denial, Guard, SigningHealth};
use grantway_store::Node;
use grantway_store::directory::SigningKey;

use crate::{Issuer, SigningError};

const MAINTENANCE_INTERVAL: Duration = Duration::from_secs(1);
const RETRY_INTERVAL: Duration = Duration::from_secs(5);
/// While a key still signs, the retries slow down to this.
const MAX_RETRY_INTERVAL: Duration = Duration::from_secs(60);

/// How often a vault is asked for what it has done to the keys by itself.
const BACKEND_POLL_INTERVAL: Duration = Duration::from_secs(600);

#[derive(Debug, thiserror::Error)]
pub(crate) enum StartError {
    #[error("the issuer needs the store")]
    NoStore,

    #[error("the client `{id}` has the name of a user, and could impersonate them")]
    ClientNamedLikeUser { id: String },

    #[error("cannot move the signing keys: {0}")]
    BackendChange(#[source] SigningError),

    #[error(transparent)]
    Signing(#[from] SigningError),
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum MaintenanceError {
    #[error(transparent)]
    DirectoryUnavailable(#[from] Denial),

    #[error(transparent)]
    Signing(#[from] SigningError),
}

/// Checks the clients and the keys. It publishes nothing.
pub(crate) async fn prepare(issuer: &Issuer, guard: &Guard) -> Result<(), StartError> {
    let node = guard.node().ok_or(StartError::NoStore)?;
    check_clients(issuer, guard, node)?;

    let store = node.store();
    let keys = store.signing_keys().await.map_err(SigningError::from)?;
    issuer.keys.prepare(&keys)?;

    // If a vault is down, the tokens that were already issued still work, so the gateway starts.
    // The exception is a vault that the keys are about to move to.
    if issuer.keys.is_changing_backend(&keys) {
        let prepared = issuer.keys.prepare_move(store, &keys).await;
        prepared.map_err(StartError::BackendChange)?;
    }
    Ok(())
}

/// Publishes the first key, and starts the background task.
pub(crate) async fn start(issuer: &Arc<Issuer>, guard: &Guard) {
    let Some(node) = guard.node() else {
        return;
    };

    let mut failures = FailureLog::default();
    let result = maintain_keys(issuer, node, true).await;

    // Another node may have created the first key, which then takes a moment to arrive here.
    if result.is_ok() {
        node.wait_for(|directory| !directory.keys().is_empty())
            .await;
    }
    failures.record(issuer, result);

    tokio::spawn(run_maintenance(
        Arc::downgrade(issuer),
        node.clone(),
        failures,
    ));
}

pub(crate) fn signing_health(issuer: &Issuer, node: &Node) -> SigningHealth {
    let now = node.store().now();
    let has_key = node.directory(|directory| issuer.keys.current(directory.keys(), now).is_some());

    SigningHealth {
        // While the database is unavailable, that is the failure to report.
        has_key: has_key.unwrap_or(true),
        can_sign: !issuer.keys.is_failing(),
        can_rotate: !issuer.is_rotation_failing.load(Ordering::Relaxed),
    }
}

fn check_clients(issuer: &Issuer, guard: &Guard, node: &Node) -> Result<(), StartError> {
    for id in issuer.configured_clients.keys() {
        let is_user = node.directory(|directory| directory.user(id).is_some());
        if is_user == Ok(true) {
            return Err(StartError::ClientNamedLikeUser { id: id.clone() });
        }
    }

    for id in issuer.configured_clients.keys() {
        if !guard.is_file_client(id) {
            tracing::warn!(
                client = id,
                "this client is disabled, because its secret is empty"
            );
        }
    }

    Ok(())
}

/// Runs until the configuration that started it is replaced, or the node stops.
async fn run_maintenance(issuer: Weak<Issuer>, node: Arc<Node>, mut failures: FailureLog) {
    let mut last_poll = Instant::now();
    let mut interval = MAINTENANCE_INTERVAL;
    loop {
        tokio::time::sleep(interval).await;

        let Some(issuer) = issuer.upgrade() else {
            return;
        };

        // A signature may fail because the vault has disabled the key, which a poll would show.
        let poll_interval = if issuer.keys.is_failing() {
            RETRY_INTERVAL
        } else {
            BACKEND_POLL_INTERVAL
        };
        let poll_backend = last_poll.elapsed() >= poll_interval;
        if poll_backend {
            last_poll = Instant::now();
        }

        let result = maintain_keys(&issuer, &node, poll_backend).await;
        if node.is_stopped() {
            return;
        }

        interval = match &result {
            Ok(()) => MAINTENANCE_INTERVAL,
            Err(_) if signing_health(&issuer, &node).has_key => {
                (interval * 2).clamp(RETRY_INTERVAL, MAX_RETRY_INTERVAL)
            }
            Err(_) => RETRY_INTERVAL,
        };
        failures.record(&issuer, result);
    }
}

async fn maintain_keys(
    issuer: &Issuer,
    node: &Node,
    poll_backend: bool,
) -> Result<(), MaintenanceError> {
    let keys: Vec<SigningKey> = node.directory(|directory| {
        let keys = directory.keys().into_iter();
        keys.map(|key| SigningKey::clone(key)).collect()
    })?;

    let store = node.store();
    issuer.keys.maintain(store, &keys, poll_backend).await?;
    Ok(())
}

/// Logs maintenance failures, without repeating the same line on every retry.
#[derive(Default)]
struct FailureLog {
    /// `None` if the previous round succeeded.
    previous: Option<String>,
}

impl FailureLog {
    fn record(&mut self, issuer: &Issuer, result: Result<(), MaintenanceError>) {
        issuer
            .is_rotation_failing
            .store(result.is_err(), Ordering::Relaxed);

        let Err(error) = result else {
            self.previous = None;
            return;
        };

        let message = error.to_string();
        if self.previous.as_ref() != Some(&message) {
            tracing::error!(error = message, "cannot maintain the signing keys");
        }
        self.previous = Some(message);
    }
}
