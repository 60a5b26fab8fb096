//! A request's body, frame by frame.

use std::io;
use std::pin::Pin;
use std::sync::{Arc, Mutex, PoisonError};
use std::task::{Context, Poll};

use bytes::Bytes;
use grantway_guard::{Code, ConsentWatch, Denial};
use hyper::body::{Body, Frame, Incoming, SizeHint};
use tokio::time::Instant;

use crate::frame::{NextFrame, consent_ended, has_lost_consent, only_frame};

/// A request's body on its way to the upstream.
#[derive(Debug)]
pub(crate) enum Upload {
    /// Empty, or read for the decision.
    Whole(Bytes),
    Stream(Box<(Incoming, Progress, Option<ConsentWatch>)>),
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
            return Self::default();
        }
        Self::Stream(Box::new((
            body,
            Progress(Arc::new(Mutex::new((Instant::now(), Turn::Upstream)))),
            None,
        )))
    }

    /// Ties a stream to the consents that it rests on, and gives its progress.
    pub(crate) fn start(&mut self, watch: Option<&ConsentWatch>) -> Option<Progress> {
        let Self::Stream(stream) = self else {
            return None;
        };
        stream.2 = watch.cloned();
        Some(stream.1.clone())
    }
}

impl Default for Upload {
    fn default() -> Self {
        Self::Whole(Bytes::new())
    }
}

impl Body for Upload {
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(self: Pin<&mut Self>, cx: &mut Context) -> NextFrame {
        let (body, progress, watch) = match self.get_mut() {
            Self::Whole(bytes) => return only_frame(bytes),
            Self::Stream(stream) => &mut **stream,
        };
        let frame = Pin::new(body).poll_frame(cx);
        if has_lost_consent(watch, &frame, cx) {
            return consent_ended();
        }
        progress.note(&frame);
        // Trailers are dropped: some backends merge them into the headers, past every check.
        frame
            .map(|frame| frame.filter(|frame| !frame.as_ref().is_ok_and(Frame::is_trailers)))
            .map_err(io::Error::other)
    }

    fn is_end_stream(&self) -> bool {
        match self {
            Self::Whole(bytes) => bytes.is_empty(),
            Self::Stream(stream) => stream.0.is_end_stream(),
        }
    }

    fn size_hint(&self) -> SizeHint {
        match self {
            Self::Whole(bytes) => SizeHint::with_exact(bytes.len() as u64),
            Self::Stream(stream) => stream.0.size_hint(),
        }
    }
}

pub(crate) fn silent_client() -> Denial {
    Denial::new(
        Code::RequestTimeout,
        "the request's body stopped coming (`timeouts.idle`)",
    )
}

pub(crate) fn broken_body() -> Denial {
    Denial::new(
        Code::InvalidRequest,
        "the request's body is malformed or cut short",
    )
}
