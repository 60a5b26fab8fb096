//! One worker's idle connections to one upstream.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use hyper::client::conn::{http1, http2};

use crate::idle::Timer;
use crate::upload::Upload;

const MAX_IDLE: usize = 256;
/// Firewalls forget idle connections without a word.
const MAX_AGE: Duration = Duration::from_secs(55);
/// A request that cannot be sent twice must not race the upstream's keep-alive timer, and those run for 2s or more.
const MAX_AGE_UNREPEATABLE: Duration = Duration::from_secs(1);

#[derive(Debug)]
pub(crate) enum Sender {
    Http1(http1::SendRequest<Upload>),
    Http2(http2::SendRequest<Upload>),
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Pool(Arc<Mutex<Idle>>);

#[derive(Debug, Default)]
struct Idle {
    /// The most recently used is last.
    http1: VecDeque<(http1::SendRequest<Upload>, Instant, Timer)>,
    http2: Option<(http2::SendRequest<Upload>, Instant)>,
}

impl Pool {
    fn lock(&self) -> MutexGuard<'_, Idle> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn take(&self, repeatable: bool, http1_only: bool) -> Option<(Sender, Timer)> {
        let now = Instant::now();
        let mut idle = self.lock();
        if let Some((shared, used)) = &mut idle.http2
            && !http1_only
            && !shared.is_closed()
            && now - *used < MAX_AGE
        {
            *used = now;
            return Some((Sender::Http2(shared.clone()), None));
        }
        let max_age = if repeatable {
            MAX_AGE
        } else {
            MAX_AGE_UNREPEATABLE
        };
        let mut newest_first = std::iter::from_fn(|| idle.http1.pop_back());
        let (sender, since, timer) =
            newest_first.find(|(sender, since, _)| sender.is_ready() && now - *since < MAX_AGE)?;
        (now - since < max_age).then_some((Sender::Http1(sender), timer))
    }

    /// Lets later requests use a new HTTP/2 connection too.
    pub(crate) fn share(&self, sender: &Sender) {
        if let Sender::Http2(sender) = sender {
            self.lock().http2 = Some((sender.clone(), Instant::now()));
        }
    }

    /// Sends no more requests on the HTTP/2 connection, which may be dead.
    pub(crate) fn unshare(&self) {
        self.lock().http2 = None;
    }

    pub(crate) fn lease(&self, sender: http1::SendRequest<Upload>) -> Lease {
        Lease {
            pool: self.clone(),
            sender,
        }
    }
}

/// A connection that a reply is still coming in on. Dropping it closes the connection.
#[derive(Debug)]
pub(crate) struct Lease {
    pool: Pool,
    sender: http1::SendRequest<Upload>,
}

impl Lease {
    /// Call once the reply has been read to its end.
    pub(crate) fn give_back(mut self, timer: Timer) {
        if self.sender.is_ready() {
            let mut idle = self.pool.lock();
            if idle.http1.len() == MAX_IDLE {
                idle.http1.pop_front();
            }
            idle.http1.push_back((self.sender, Instant::now(), timer));
        } else if !self.sender.is_closed() {
            tokio::spawn(async move {
                if self.sender.ready().await.is_ok() {
                    self.give_back(timer);
                }
            });
        }
    }
}
