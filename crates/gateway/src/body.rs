//! Bodies that pass through frame by frame.

use std::io;
use std::pin::Pin;
use std::sync::{Arc, Mutex, PoisonError};
use std::task::{Context, Poll, ready};

use bytes::Bytes;
use hyper::body::{Body, Frame, Incoming, SizeHint};
use tokio::time::Instant;

use crate::idle::Idle;
use crate::pool::Lease;

type NextFrame = Poll<Option<io::Result<Frame<Bytes>>>>;

/// A request's body on its way to the upstream.
#[derive(Debug)]
pub(crate) enum Upload {
    Empty,
    Stream(Incoming, Progress),
}

/// How an upload is getting on, for whoever waits for the reply.
#[derive(Debug, Clone)]
pub(crate) struct Progress(Arc<Mutex<(Instant, Turn)>>);

/// Who has to act for an upload to go on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Turn {
    Client,
    Upstream,
    /// The client's body ended early or was malformed.
    Broken,
}

impl Progress {
    /// When bytes last moved, and whose turn it is.
    pub(crate) fn get(&self) -> (Instant, Turn) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn note<T, E>(&self, frame: &Poll<Option<Result<T, E>>>) {
        let mut state = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        *state = match frame {
            Poll::Pending => (state.0, Turn::Client),
            Poll::Ready(Some(Err(_))) => (state.0, Turn::Broken),
            Poll::Ready(_) => (Instant::now(), Turn::Upstream),
        };
    }
}

impl Upload {
    pub(crate) fn new(body: Incoming) -> Self {
        if body.is_end_stream() {
            return Self::Empty;
        }
        Self::Stream(body, Progress(Arc::new(Mutex::new((Instant::now(), Turn::Upstream)))))
    }

    pub(crate) fn progress(&self) -> Option<Progress> {
        match self {
            Self::Empty => None,
            Self::Stream(_, progress) => Some(progress.clone()),
        }
    }
}

impl Body for Upload {
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(self: Pin<&mut Self>, cx: &mut Context) -> NextFrame {
        let Self::Stream(body, progress) = self.get_mut() else { return Poll::Ready(None) };
        let frame = Pin::new(body).poll_frame(cx);
        progress.note(&frame);
        // Trailers are dropped: some backends merge them into the headers, past every check.
        frame
            .map(|frame| frame.filter(|frame| !frame.as_ref().is_ok_and(Frame::is_trailers)))
            .map_err(io::Error::other)
    }

    fn is_end_stream(&self) -> bool {
        match self {
            Self::Empty => true,
            Self::Stream(body, _) => body.is_end_stream(),
        }
    }

    fn size_hint(&self) -> SizeHint {
        match self {
            Self::Empty => SizeHint::with_exact(0),
            Self::Stream(body, _) => body.size_hint(),
        }
    }
}

/// A reply's body on its way to the client.
#[derive(Debug)]
pub(crate) enum Reply {
    Whole(Bytes),
    Stream(Download),
}

#[derive(Debug)]
pub(crate) struct Download {
    body: Incoming,
    lease: Option<Lease>,
    idle: Idle,
    upload: Option<Progress>,
}

impl Download {
    pub(crate) fn new(body: Incoming, lease: Option<Lease>, idle: Idle, upload: Option<Progress>) -> Self {
        let mut download = Self { body, lease, idle, upload };
        download.release_at_end(false);
        download
    }

    /// hyper stops polling a body that says it has ended, so `None` may never be seen.
    fn release_at_end(&mut self, saw_end: bool) {
        if let Some(lease) = self.lease.take_if(|_| saw_end || self.body.is_end_stream()) {
            lease.give_back();
        }
    }

    fn poll_frame(&mut self, cx: &mut Context) -> NextFrame {
        let Poll::Ready(frame) = Pin::new(&mut self.body).poll_frame(cx) else {
            ready!(self.idle.poll_expired(cx, || self.upload.as_ref().map(|upload| upload.get().0)));
            return Poll::Ready(Some(Err(io::ErrorKind::TimedOut.into())));
        };
        self.idle.moved();
        self.release_at_end(frame.as_ref().is_none_or(|frame| frame.as_ref().is_ok_and(Frame::is_trailers)));
        Poll::Ready(frame).map_err(io::Error::other)
    }
}

impl Body for Reply {
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(self: Pin<&mut Self>, cx: &mut Context) -> NextFrame {
        match self.get_mut() {
            Self::Whole(bytes) => {
                Poll::Ready((!bytes.is_empty()).then(|| Ok(Frame::data(std::mem::take(bytes)))))
            }
            Self::Stream(download) => download.poll_frame(cx),
        }
    }

    fn is_end_stream(&self) -> bool {
        match self {
            Self::Whole(bytes) => bytes.is_empty(),
            Self::Stream(download) => download.body.is_end_stream(),
        }
    }

    fn size_hint(&self) -> SizeHint {
        match self {
            Self::Whole(bytes) => SizeHint::with_exact(bytes.len() as u64),
            Self::Stream(download) => download.body.size_hint(),
        }
    }
}
