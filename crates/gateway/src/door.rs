//! Takes a listener's connections, keeps their number within the limit, and hands them to the workers in turn.

use std::collections::VecDeque;
use std::io;
use std::net::IpAddr;
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use tokio::net::TcpListener;
use tokio::sync::mpsc::UnboundedSender;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio_util::sync::CancellationToken;

/// No connection is asked to make room before it has had this long to send a request.
const GRACE: Duration = Duration::from_secs(1);

/// A socket on its way from the listener to a worker.
pub(crate) struct Accepted {
    pub(crate) socket: std::net::TcpStream,
    pub(crate) address: IpAddr,
    pub(crate) is_internal: bool,
    pub(crate) slot: Arc<Slot>,
}

/// A connection's place among `limits.connections`.
pub(crate) struct Slot {
    /// Asks it to close once it has no request under way.
    pub(crate) closing: CancellationToken,
    _permit: OwnedSemaphorePermit,
}

pub(crate) struct Door {
    workers: Vec<UnboundedSender<Accepted>>,
    next: usize,
    limit: usize,
    free: Arc<Semaphore>,
    /// Oldest first.
    taken: VecDeque<(Instant, Weak<Slot>)>,
    is_internal: bool,
    draining: CancellationToken,
}

impl Door {
    pub(crate) fn new(
        workers: Vec<UnboundedSender<Accepted>>,
        limit: u32,
        is_internal: bool,
        draining: CancellationToken,
    ) -> Self {
        let (limit, taken) = (limit as usize, VecDeque::new());
        Self {
            workers,
            next: 0,
            limit,
            free: Arc::new(Semaphore::new(limit)),
            taken,
            is_internal,
            draining,
        }
    }

    pub(crate) async fn admit(&mut self, listener: &TcpListener) {
        loop {
            if let Err(error) = self.admit_one(listener).await {
                // Most likely there is no file descriptor left, and trying again at once would spin.
                tracing::warn!(%error, "cannot accept a connection");
                tokio::time::sleep(Duration::from_millis(100)).await;
            }
        }
    }

    async fn admit_one(&mut self, listener: &TcpListener) -> io::Result<()> {
        let (socket, peer) = listener.accept().await?;
        let slot = Arc::new(Slot {
            _permit: self.make_room().await?,
            closing: self.draining.child_token(),
        });
        if self.taken.len() > 2 * (self.limit - self.free.available_permits()) + 64 {
            self.taken.retain(|(_, slot)| slot.strong_count() > 0);
        }
        self.taken
            .push_back((Instant::now(), Arc::downgrade(&slot)));
        let accepted = Accepted {
            socket: socket.into_std()?,
            address: peer.ip().to_canonical(),
            is_internal: self.is_internal,
            slot,
        };
        self.next = (self.next + 1) % self.workers.len();
        let sent = self
            .workers
            .get(self.next)
            .and_then(|worker| worker.send(accepted).ok());
        sent.ok_or_else(|| io::Error::other("a worker has stopped"))
    }

    /// While all places are taken, the oldest are asked to leave, so that idle and slow clients cannot keep others out.
    async fn make_room(&mut self) -> io::Result<OwnedSemaphorePermit> {
        loop {
            if self.free.available_permits() == 0 {
                let old = std::iter::from_fn(|| {
                    self.taken
                        .pop_front_if(|(since, _)| since.elapsed() > GRACE)
                });
                let asked = old
                    .filter_map(|(_, slot)| slot.upgrade())
                    .take(self.limit.div_ceil(16));
                asked.for_each(|slot| slot.closing.cancel());
            }
            if let Ok(permit) = tokio::time::timeout(
                Duration::from_millis(100),
                self.free.clone().acquire_owned(),
            )
            .await
            {
                return permit.map_err(io::Error::other);
            }
        }
    }
}
