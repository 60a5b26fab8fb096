//! Timeouts that run only while no data moves.

use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::time::{Instant, Sleep, sleep_until};

#[derive(Debug)]
pub(crate) struct Timer {
    sleep: Pin<Box<Sleep>>,
    /// Of the timeout that set it.
    limit: Duration,
}

/// Expires once a wait has lasted for `limit`.
///
/// Setting a timer is costly, so progress only clears a field. The timer is created on the first
/// wait, and is moved forward only when it fires.
#[derive(Debug)]
pub(crate) struct IdleTimeout {
    limit: Duration,
    waiting_since: Option<Instant>,
    timer: Option<Timer>,
}

impl IdleTimeout {
    pub(crate) fn new(limit: Duration) -> Self {
        Self {
            limit,
            waiting_since: None,
            timer: None,
        }
    }

    /// Adopts the timer of a previous timeout unless that was longer. At worst it fires early, and
    /// is then moved forward.
    pub(crate) fn reuse_timer(&mut self, timer: Option<Timer>) {
        self.timer = timer.filter(|timer| timer.limit <= self.limit);
    }

    pub(crate) fn take_timer(&mut self) -> Option<Timer> {
        self.timer.take()
    }

    pub(crate) fn record_progress(&mut self) {
        self.waiting_since = None;
    }

    /// Ready once there has been no progress for the whole limit.
    ///
    /// `other_progress` says when data last moved in the other direction, which counts too.
    pub(crate) fn poll_expired(
        &mut self,
        cx: &mut Context,
        other_progress: impl Fn() -> Option<Instant>,
    ) -> Poll<()> {
        let waiting_since = *self.waiting_since.get_or_insert_with(Instant::now);
        let timer = self.timer.get_or_insert_with(|| Timer {
            sleep: Box::pin(sleep_until(waiting_since + self.limit)),
            limit: self.limit,
        });

        loop {
            ready!(timer.sleep.as_mut().poll(cx));

            let idle_since = match other_progress() {
                Some(last_progress) => last_progress.max(waiting_since),
                None => waiting_since,
            };
            let deadline = idle_since + self.limit;
            if deadline <= Instant::now() {
                return Poll::Ready(());
            }

            timer.sleep.as_mut().reset(deadline);
            timer.limit = self.limit;
        }
    }
}

/// Counts the requests of one connection whose response has not begun.
#[derive(Clone, Default)]
pub(crate) struct PendingRequests(Arc<Pending>);

#[derive(Default)]
struct Pending {
    count: AtomicUsize,
    /// The longest `timeouts.idle` of its own that a route on this connection has had, in seconds.
    route_idle: AtomicU64,
}

/// Counts as one pending request until it is dropped.
pub(crate) struct PendingRequest<'a>(&'a AtomicUsize);

impl PendingRequests {
    pub(crate) fn add(&self) -> PendingRequest<'_> {
        self.0.count.fetch_add(1, Ordering::Relaxed);
        PendingRequest(&self.0.count)
    }

    /// Keeps the socket's own timeout from ending a stream before the route's does.
    pub(crate) fn allow_idle(&self, limit: Duration) {
        self.0
            .route_idle
            .fetch_max(limit.as_secs(), Ordering::Relaxed);
    }

    /// The time that counts as the last progress of a socket that has waited since `since`.
    fn last_progress(&self, since: Option<Instant>) -> Option<Instant> {
        if self.0.count.load(Ordering::Relaxed) > 0 {
            return Some(Instant::now());
        }
        since?.checked_add(Duration::from_secs(
            self.0.route_idle.load(Ordering::Relaxed),
        ))
    }
}

impl Drop for PendingRequest<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Ordering::Relaxed);
    }
}

/// A client's socket, which fails once no byte has moved in either direction for a time.
///
/// It does not while the client waits for a response, which may take long to fetch and filter.
/// Each step of that has a timeout of its own.
pub(crate) struct IdleIo<T> {
    io: T,
    timeout: IdleTimeout,
    pending: PendingRequests,
}

impl<T: Unpin> IdleIo<T> {
    pub(crate) fn new(io: T, limit: Duration, pending: PendingRequests) -> Self {
        Self {
            io,
            timeout: IdleTimeout::new(limit),
            pending,
        }
    }

    fn apply_timeout<R>(
        &mut self,
        cx: &mut Context,
        polled: Poll<io::Result<R>>,
    ) -> Poll<io::Result<R>> {
        if polled.is_ready() {
            self.timeout.record_progress();
            return polled;
        }

        let since = self.timeout.waiting_since;
        ready!(
            self.timeout
                .poll_expired(cx, || self.pending.last_progress(since))
        );
        Poll::Ready(Err(io::ErrorKind::TimedOut.into()))
    }
}

impl<T: AsyncRead + Unpin> AsyncRead for IdleIo<T> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context,
        buffer: &mut ReadBuf,
    ) -> Poll<io::Result<()>> {
        let polled = Pin::new(&mut self.io).poll_read(cx, buffer);
        self.apply_timeout(cx, polled)
    }
}

impl<T: AsyncWrite + Unpin> AsyncWrite for IdleIo<T> {
    fn poll_write(
        mut self: Pin<&mut Self>,
        cx: &mut Context,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let polled = Pin::new(&mut self.io).poll_write(cx, bytes);
        self.apply_timeout(cx, polled)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        cx: &mut Context,
        parts: &[io::IoSlice],
    ) -> Poll<io::Result<usize>> {
        let polled = Pin::new(&mut self.io).poll_write_vectored(cx, parts);
        self.apply_timeout(cx, polled)
    }

    fn is_write_vectored(&self) -> bool {
        self.io.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.io).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.io).poll_shutdown(cx)
    }
}
