//! Accepts a listener's connections, keeps their number within `limits.connections`, and hands
//! them to the workers in turn.

use std::collections::VecDeque;
use std::io;
use std::net::IpAddr;
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use tokio::net::TcpListener;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;

use super::worker::WorkerSender;

/// No connection is evicted before it has had this long to send a request.
const EVICTION_GRACE: Duration = Duration::from_secs(1);

/// How long to wait for a free slot before evicting more connections.
const EVICTION_INTERVAL: Duration = Duration::from_millis(100);

const ACCEPT_RETRY_DELAY: Duration = Duration::from_millis(100);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ListenerKind {
    /// `listen`: the proxy.
    Public,
    /// `internal`: the decision endpoints, metrics and health checks.
    Internal,
}

/// A socket on its way from the listener to a worker.
pub(super) struct Accepted {
    pub(super) socket: std::net::TcpStream,
    pub(super) address: IpAddr,
    pub(super) listener: ListenerKind,
    pub(super) slot: Arc<Slot>,
}

/// Counts a connection against `limits.connections` until it is dropped.
pub(super) struct Slot {
    /// Asks the connection to close once it has no request in progress.
    pub(super) closing: CancellationToken,
    _permit: OwnedSemaphorePermit,
}

struct TakenSlot {
    since: Instant,
    slot: Weak<Slot>,
}

pub(super) struct Acceptor {
    listener: TcpListener,
    kind: ListenerKind,
    workers: Vec<WorkerSender>,
    last_worker: usize,
    limit: usize,
    free_slots: Arc<Semaphore>,
    /// Oldest first. Closed connections stay here until they are pruned.
    taken_slots: VecDeque<TakenSlot>,
    draining: CancellationToken,
}

impl Acceptor {
    pub(super) fn new(
        listener: TcpListener,
        kind: ListenerKind,
        workers: Vec<WorkerSender>,
        limit: u32,
        draining: &CancellationToken,
    ) -> Self {
        let limit = limit as usize;
        Self {
            listener,
            kind,
            workers,
            last_worker: 0,
            limit,
            free_slots: Arc::new(Semaphore::new(limit)),
            taken_slots: VecDeque::new(),
            draining: draining.clone(),
        }
    }

    /// Accepts connections until the future is dropped.
    pub(super) async fn run(&mut self) {
        loop {
            if let Err(error) = self.accept().await {
                // Most likely no file descriptor is left, and retrying at once would spin.
                tracing::warn!(%error, "cannot accept a connection");
                sleep(ACCEPT_RETRY_DELAY).await;
            }
        }
    }

    async fn accept(&mut self) -> io::Result<()> {
        let (socket, peer) = self.listener.accept().await?;

        let permit = self.wait_for_free_slot().await?;
        let slot = Arc::new(Slot {
            closing: self.draining.child_token(),
            _permit: permit,
        });
        self.track(&slot);

        self.send_to_next_worker(Accepted {
            socket: socket.into_std()?,
            address: peer.ip().to_canonical(),
            listener: self.kind,
            slot,
        })
    }

    /// While all slots are taken, the oldest connections are evicted, so that idle and slow
    /// clients cannot keep others out.
    async fn wait_for_free_slot(&mut self) -> io::Result<OwnedSemaphorePermit> {
        loop {
            if self.free_slots.available_permits() == 0 {
                self.evict_oldest();
            }

            let acquire = self.free_slots.clone().acquire_owned();
            if let Ok(permit) = timeout(EVICTION_INTERVAL, acquire).await {
                return permit.map_err(io::Error::other);
            }
        }
    }

    /// Asks up to a sixteenth of the connections to close.
    fn evict_oldest(&mut self) {
        let is_past_grace = |taken: &mut TakenSlot| taken.since.elapsed() > EVICTION_GRACE;

        let mut remaining = self.limit.div_ceil(16);
        while remaining > 0
            && let Some(oldest) = self.taken_slots.pop_front_if(is_past_grace)
        {
            if let Some(slot) = oldest.slot.upgrade() {
                slot.closing.cancel();
                remaining -= 1;
            }
        }
    }

    fn track(&mut self, slot: &Arc<Slot>) {
        // Pruning scans the whole queue, so it waits until most entries are of closed connections.
        let open = self.limit - self.free_slots.available_permits();
        if self.taken_slots.len() > 2 * open + 64 {
            self.taken_slots
                .retain(|taken| taken.slot.strong_count() > 0);
        }

        self.taken_slots.push_back(TakenSlot {
            since: Instant::now(),
            slot: Arc::downgrade(slot),
        });
    }

    fn send_to_next_worker(&mut self, accepted: Accepted) -> io::Result<()> {
        self.last_worker = (self.last_worker + 1) % self.workers.len();

        if let Some(worker) = self.workers.get(self.last_worker)
            && worker.send(accepted).is_ok()
        {
            return Ok(());
        }

        Err(io::Error::other("a worker has stopped"))
    }
}
