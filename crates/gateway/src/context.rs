//! What a request runs within: its connection, its worker, and the server.

use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use arc_swap::ArcSwap;
use http::HeaderValue;
use tokio::runtime::Handle;
use tokio_util::task::TaskTracker;

use crate::config::{Config, Fixed};
use crate::door::Slot;
use crate::metrics::Metrics;
use crate::trace::Tracer;

/// What all workers have in common.
pub(crate) struct Shared {
    pub(crate) config: ArcSwap<Config>,
    pub(crate) metrics: Metrics,
    pub(crate) tracer: Option<Tracer>,
    /// Where Grantway's own routes run, so that they neither hold up a worker nor end when a client hangs up.
    pub(crate) control: Handle,
    pub(crate) fixed: Fixed,
    pub(crate) address: SocketAddr,
    pub(crate) draining: AtomicBool,
}

impl Shared {
    pub(crate) fn is_draining(&self) -> bool {
        self.draining.load(Ordering::Relaxed)
    }
}

pub(crate) struct Worker {
    pub(crate) number: usize,
    pub(crate) shared: Arc<Shared>,
    /// The connections and tunnels that draining waits for.
    pub(crate) tasks: TaskTracker,
}

pub(crate) struct Peer {
    pub(crate) address: IpAddr,
    /// The address, ready for `X-Forwarded-For`.
    pub(crate) header: HeaderValue,
    pub(crate) is_tls: bool,
}

pub(crate) struct Connection {
    pub(crate) peer: Peer,
    pub(crate) worker: Arc<Worker>,
    pub(crate) slot: Arc<Slot>,
    pub(crate) has_asked: AtomicBool,
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.worker.shared.metrics.connections.dec();
    }
}
