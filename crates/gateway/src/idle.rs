//! Timeouts that run only while nothing moves.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::time::{Instant, Sleep, sleep_until};

pub(crate) type Timer = Option<Pin<Box<Sleep>>>;

/// Progress only clears a field. The timer is made on the first wait, and moved only when it fires.
#[derive(Debug)]
pub(crate) struct Idle {
    limit: Duration,
    waiting_since: Option<Instant>,
    timer: Timer,
}

impl Idle {
    pub(crate) fn new(limit: Duration) -> Self {
        Self {
            limit,
            waiting_since: None,
            timer: None,
        }
    }

    /// A timer that is still set from an earlier wait with the same limit fires early at worst, and setting one is costly.
    pub(crate) fn reuse(&mut self, timer: Timer) {
        self.timer = timer;
    }

    pub(crate) fn take_timer(&mut self) -> Timer {
        self.timer.take()
    }

    pub(crate) fn moved(&mut self) {
        self.waiting_since = None;
    }

    /// Ready once nothing has moved for the whole limit, neither here nor as `elsewhere` tells.
    pub(crate) fn poll_expired(
        &mut self,
        cx: &mut Context,
        elsewhere: impl Fn() -> Option<Instant>,
    ) -> Poll<()> {
        let since = *self.waiting_since.get_or_insert_with(Instant::now);
        let timer = self
            .timer
            .get_or_insert_with(|| Box::pin(sleep_until(since + self.limit)));
        loop {
            ready!(timer.as_mut().poll(cx));
            let deadline = elsewhere().map_or(since, |moved| moved.max(since)) + self.limit;
            if deadline <= Instant::now() {
                return Poll::Ready(());
            }
            timer.as_mut().reset(deadline);
        }
    }
}

/// A connection that fails once no byte has moved either way for a time.
pub(crate) struct IdleIo<T> {
    io: T,
    idle: Idle,
}

impl<T: Unpin> IdleIo<T> {
    pub(crate) fn new(io: T, limit: Duration) -> Self {
        Self {
            io,
            idle: Idle::new(limit),
        }
    }

    fn watch<R>(&mut self, cx: &mut Context, outcome: Poll<io::Result<R>>) -> Poll<io::Result<R>> {
        if outcome.is_ready() {
            self.idle.moved();
            return outcome;
        }
        self.idle
            .poll_expired(cx, || None)
            .map(|()| Err(io::ErrorKind::TimedOut.into()))
    }
}

impl<T: AsyncRead + Unpin> AsyncRead for IdleIo<T> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context,
        buffer: &mut ReadBuf,
    ) -> Poll<io::Result<()>> {
        let outcome = Pin::new(&mut self.io).poll_read(cx, buffer);
        self.watch(cx, outcome)
    }
}

impl<T: AsyncWrite + Unpin> AsyncWrite for IdleIo<T> {
    fn poll_write(
        mut self: Pin<&mut Self>,
        cx: &mut Context,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let outcome = Pin::new(&mut self.io).poll_write(cx, bytes);
        self.watch(cx, outcome)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        cx: &mut Context,
        parts: &[io::IoSlice],
    ) -> Poll<io::Result<usize>> {
        let outcome = Pin::new(&mut self.io).poll_write_vectored(cx, parts);
        self.watch(cx, outcome)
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
