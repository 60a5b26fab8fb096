//! What a request runs within: its connection, its worker, and the server.

use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use arc_swap::ArcSwap;
use http::HeaderValue;
use tokio::runtime::Handle;
use tokio_util::task::TaskTracker;

use super::acceptor::Slot;
use crate::config::{Config, StartupSettings};
use crate::idle::PendingRequests;
use crate::telemetry::{Metrics, Tracer};

/// The state that all workers share.
pub(crate) struct ServerState {
    pub(crate) config: ArcSwap<Config>,
    pub(crate) metrics: Metrics,
    pub(crate) tracer: Option<Tracer>,
    /// Runs the built-in routes, so that they neither hold up a worker nor are cancelled when a
    /// client disconnects.
    pub(crate) control_runtime: Handle,
    pub(super) startup: StartupSettings,
    /// The address that the public listener is bound to.
    pub(super) address: SocketAddr,
    pub(super) draining: AtomicBool,
}

impl ServerState {
    pub(crate) fn is_draining(&self) -> bool {
        self.draining.load(Ordering::Relaxed)
    }
}

pub(crate) struct Worker {
    pub(crate) index: usize,
    pub(super) server: Arc<ServerState>,
    /// The connections and tunnels that draining waits for.
    pub(crate) tasks: TaskTracker,
}

/// The other end of a client connection.
pub(crate) struct Peer {
    pub(crate) address: IpAddr,
    /// The address, formatted once for `X-Forwarded-For`.
    pub(crate) address_header: HeaderValue,
    pub(crate) is_tls: bool,
}

/// An open client connection. It is counted in the metrics for as long as it lives.
pub(crate) struct Connection {
    pub(crate) peer: Peer,
    pub(crate) worker: Arc<Worker>,
    pub(crate) pending_requests: PendingRequests,
    pub(super) slot: Arc<Slot>,
    pub(super) has_received_request: AtomicBool,
}

impl Connection {
    pub(super) fn new(peer: Peer, worker: Arc<Worker>, slot: Arc<Slot>) -> Self {
        worker.server.metrics.connections.inc();

        Self {
            peer,
            worker,
            pending_requests: PendingRequests::default(),
            slot,
            has_received_request: AtomicBool::new(false),
        }
    }

    pub(crate) fn server(&self) -> &ServerState {
        &self.worker.server
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.server().metrics.connections.dec();
    }
}
