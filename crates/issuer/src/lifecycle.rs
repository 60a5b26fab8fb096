//! Starts the issuer, and runs the background task that rotates its keys.

use std::sync::{Arc, Weak};
use std::time::Duration;

use grantway_guard::{Denial, Guard};
use grantway_store::Node;
use grantway_store::directory::SigningKey;

use crate::{Issuer, SigningError};

const MAINTENANCE_INTERVAL: Duration = Duration::from_secs(1);
const RETRY_INTERVAL: Duration = Duration::from_secs(5);

/// Once in this many rounds of maintenance, a vault is asked for a key that it created by itself.
const ROUNDS_PER_BACKEND_POLL: u32 = 600;

#[derive(Debug, thiserror::Error)]
pub(crate) enum StartError {
    #[error("the issuer needs the store")]
    NoStore,

    #[error("the client `{id}` has the name of a user, and could impersonate them")]
    ClientNamedLikeUser { id: String },

    #[error("cannot move the signing keys: {0}")]
    BackendChange(#[source] MaintenanceError),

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

/// Checks the clients and the keys, creates the first key, and starts the background task.
pub(crate) async fn start(issuer: &Arc<Issuer>, guard: &Guard) -> Result<(), StartError> {
    let node = guard.node().ok_or(StartError::NoStore)?.clone();
    check_clients(issuer, guard, &node)?;

    let store = node.store();
    issuer.keys.prepare(store).await?;
    let maintenance = maintain_keys(issuer, &node, true).await;
    let keys = store.signing_keys().await.map_err(SigningError::from)?;

    // If a vault is down, the tokens that were already issued still work, so the gateway starts.
    // The exception is a vault that the keys are about to move to.
    let mut failures = FailureLog::default();
    match maintenance {
        Err(error) if issuer.keys.is_changing_backend(&keys) => {
            return Err(StartError::BackendChange(error));
        }
        result => failures.record(result),
    }

    // Another node may have created the first key, which then takes a moment to arrive here.
    if !keys.is_empty() {
        node.wait_for(|directory| !directory.keys().is_empty())
            .await;
    }

    tokio::spawn(run_maintenance(Arc::downgrade(issuer), node, failures));
    Ok(())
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
    for round in (1..=ROUNDS_PER_BACKEND_POLL).cycle() {
        let interval = if failures.is_failing() {
            RETRY_INTERVAL
        } else {
            MAINTENANCE_INTERVAL
        };
        tokio::time::sleep(interval).await;

        let Some(issuer) = issuer.upgrade() else {
            return;
        };

        let poll_backend = round == ROUNDS_PER_BACKEND_POLL;
        let result = maintain_keys(&issuer, &node, poll_backend).await;
        if node.is_stopped() {
            return;
        }

        failures.record(result);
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
    fn is_failing(&self) -> bool {
        self.previous.is_some()
    }

    fn record(&mut self, result: Result<(), MaintenanceError>) {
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
