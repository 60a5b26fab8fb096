//! One worker's idle connections to one upstream.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use hyper::client::conn::{http1, http2};

use crate::body::RequestBody;
use crate::idle::Timer;

const MAX_IDLE_CONNECTIONS: usize = 256;

/// Firewalls drop idle connections without telling either end.
const MAX_IDLE_TIME: Duration = Duration::from_secs(55);

/// A request that cannot be retried must not race the upstream's keep-alive timer, and those run
/// for 2s or more.
const MAX_IDLE_TIME_WITHOUT_RETRY: Duration = Duration::from_secs(1);

/// Sends requests on one connection.
#[derive(Debug)]
pub(super) enum Sender {
    Http1(http1::SendRequest<RequestBody>),
    Http2(http2::SendRequest<RequestBody>),
}

/// A connection that is new, or was taken from the pool.
pub(super) struct Pooled {
    pub(super) sender: Sender,
    /// The idle timer of the connection's last request, to be reused.
    pub(super) timer: Option<Timer>,
    /// From then on, it takes no new request.
    pub(super) retire_at: Option<Instant>,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Pool(Arc<Mutex<Connections>>);

#[derive(Debug, Default)]
struct Connections {
    /// The most recently used is last.
    http1: VecDeque<IdleHttp1>,
    http2: Option<SharedHttp2>,
}

#[derive(Debug)]
struct IdleHttp1 {
    sender: http1::SendRequest<RequestBody>,
    last_used: Instant,
    retire_at: Option<Instant>,
    timer: Option<Timer>,
}

#[derive(Debug)]
struct SharedHttp2 {
    sender: http2::SendRequest<RequestBody>,
    last_used: Instant,
    retire_at: Option<Instant>,
}

impl Pool {
    pub(super) fn take(&self, can_retry: bool, http1_only: bool) -> Option<Pooled> {
        let now = Instant::now();
        let mut connections = self.lock();

        if !http1_only && let Some(pooled) = connections.take_http2(now) {
            return Some(pooled);
        }

        connections.take_http1(now, can_retry)
    }

    /// Lets later requests use a new connection too, if it is HTTP/2.
    pub(super) fn share_if_http2(&self, connection: &Pooled) {
        if let Sender::Http2(sender) = &connection.sender {
            self.lock().http2 = Some(SharedHttp2 {
                sender: sender.clone(),
                retire_at: connection.retire_at,
                last_used: Instant::now(),
            });
        }
    }

    /// Sends no more requests on the HTTP/2 connection, which may be dead.
    pub(super) fn discard_http2(&self) {
        self.lock().http2 = None;
    }

    pub(super) fn pooled(
        &self,
        sender: http1::SendRequest<RequestBody>,
        retire_at: Option<Instant>,
    ) -> PooledConnection {
        PooledConnection {
            pool: self.clone(),
            sender,
            retire_at,
        }
    }

    fn lock(&self) -> MutexGuard<'_, Connections> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Connections {
    fn take_http2(&mut self, now: Instant) -> Option<Pooled> {
        let shared = self.http2.as_mut()?;
        let is_retired = shared.retire_at.is_some_and(|at| at <= now);
        if shared.sender.is_closed() || is_retired || now - shared.last_used >= MAX_IDLE_TIME {
            return None;
        }

        shared.last_used = now;
        Some(Pooled {
            sender: Sender::Http2(shared.sender.clone()),
            timer: None,
            retire_at: shared.retire_at,
        })
    }

    /// Takes the most recently used connection. Those that it finds unfit are closed.
    fn take_http1(&mut self, now: Instant, can_retry: bool) -> Option<Pooled> {
        while let Some(connection) = self.http1.pop_back() {
            let idle_time = now - connection.last_used;
            let is_retired = connection.retire_at.is_some_and(|at| at <= now);
            if !connection.sender.is_ready() || is_retired || idle_time >= MAX_IDLE_TIME {
                continue;
            }

            // The others have been idle for even longer, but may still serve other requests.
            if !can_retry && idle_time >= MAX_IDLE_TIME_WITHOUT_RETRY {
                return None;
            }

            return Some(Pooled {
                sender: Sender::Http1(connection.sender),
                timer: connection.timer,
                retire_at: connection.retire_at,
            });
        }

        None
    }

    fn put_http1(&mut self, connection: IdleHttp1) {
        if self.http1.len() == MAX_IDLE_CONNECTIONS {
            self.http1.pop_front();
        }
        self.http1.push_back(connection);
    }
}

/// An HTTP/1.1 connection on which a response is still arriving. Dropping it closes the connection.
#[derive(Debug)]
pub(crate) struct PooledConnection {
    pool: Pool,
    retire_at: Option<Instant>,
    sender: http1::SendRequest<RequestBody>,
}

impl PooledConnection {
    /// Returns the connection to the pool. Call once the response has been read to its end.
    pub(crate) fn release(mut self, timer: Option<Timer>) {
        if self.sender.is_ready() {
            self.pool.lock().put_http1(IdleHttp1 {
                sender: self.sender,
                retire_at: self.retire_at,
                last_used: Instant::now(),
                timer,
            });
        } else if !self.sender.is_closed() {
            tokio::spawn(async move {
                if self.sender.ready().await.is_ok() {
                    self.release(timer);
                }
            });
        }
    }
}
