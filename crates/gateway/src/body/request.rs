//! A request's body on its way to the upstream.

use std::io;
use std::pin::Pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll};

use bytes::Bytes;
use grantway_guard::{Code, ConsentWatch, Denial};
use hyper::body::{Body, Incoming, SizeHint};
use tokio::time::Instant;

use super::frame::{PollFrame, consent_ended, has_lost_consent, take_as_frame};

#[derive(Debug)]
pub(crate) enum RequestBody {
    /// Empty, or already read for the decision.
    Full(Bytes),
    /// Boxed, so that requests without a body stay small.
    Stream(Box<RequestStream>),
}

#[derive(Debug)]
pub(crate) struct RequestStream {
    body: Incoming,
    progress: UploadProgress,
    watch: Option<ConsentWatch>,
}

impl RequestBody {
    pub(crate) fn new(body: Incoming) -> Self {
        if body.is_end_stream() {
            return Self::empty();
        }

        Self::Stream(Box::new(RequestStream {
            body,
            progress: UploadProgress::new(),
            watch: None,
        }))
    }

    pub(crate) fn empty() -> Self {
        Self::Full(Bytes::new())
    }

    /// Makes a streamed body fail once one of the consents that the request relies on ends.
    pub(crate) fn watch_consents(&mut self, watch: Option<&ConsentWatch>) {
        if let Self::Stream(stream) = self {
            stream.watch = watch.cloned();
        }
    }

    /// `None` unless the body is streamed.
    pub(crate) fn progress(&self) -> Option<UploadProgress> {
        match self {
            Self::Full(_) => None,
            Self::Stream(stream) => Some(stream.progress.clone()),
        }
    }
}

impl RequestStream {
    fn poll_frame(&mut self, cx: &mut Context) -> PollFrame {
        let polled = Pin::new(&mut self.body).poll_frame(cx);
        if has_lost_consent(&mut self.watch, &polled, cx) {
            return consent_ended();
        }
        self.progress.record(&polled);

        match polled {
            // Trailers are dropped: some backends merge them into the headers, past every check.
            Poll::Ready(Some(Ok(frame))) if frame.is_trailers() => Poll::Ready(None),
            other => other.map_err(io::Error::other),
        }
    }
}

impl Body for RequestBody {
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(self: Pin<&mut Self>, cx: &mut Context) -> PollFrame {
        match self.get_mut() {
            Self::Full(bytes) => take_as_frame(bytes),
            Self::Stream(stream) => stream.poll_frame(cx),
        }
    }

    fn is_end_stream(&self) -> bool {
        match self {
            Self::Full(bytes) => bytes.is_empty(),
            Self::Stream(stream) => stream.body.is_end_stream(),
        }
    }

    fn size_hint(&self) -> SizeHint {
        match self {
            Self::Full(bytes) => SizeHint::with_exact(bytes.len() as u64),
            Self::Stream(stream) => stream.body.size_hint(),
        }
    }
}

/// The progress of a streamed request body, shared with whoever waits for the response.
#[derive(Debug, Clone)]
pub(crate) struct UploadProgress(Arc<Mutex<Progress>>);

#[derive(Debug)]
struct Progress {
    last_frame_at: Instant,
    state: UploadState,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum UploadState {
    WaitingForClient,
    WaitingForUpstream,
    /// The client's body ended early or was malformed.
    Broken,
}

impl UploadProgress {
    fn new() -> Self {
        Self(Arc::new(Mutex::new(Progress {
            last_frame_at: Instant::now(),
            state: UploadState::WaitingForUpstream,
        })))
    }

    pub(crate) fn last_frame_at(&self) -> Instant {
        self.lock().last_frame_at
    }

    pub(crate) fn state(&self) -> UploadState {
        self.lock().state
    }

    fn record<T, E>(&self, polled: &Poll<Option<Result<T, E>>>) {
        let mut progress = self.lock();
        match polled {
            Poll::Pending => progress.state = UploadState::WaitingForClient,
            Poll::Ready(Some(Err(_))) => progress.state = UploadState::Broken,
            Poll::Ready(_) => {
                progress.last_frame_at = Instant::now();
                progress.state = UploadState::WaitingForUpstream;
            }
        }
    }

    fn lock(&self) -> MutexGuard<'_, Progress> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(crate) fn request_body_timeout() -> Denial {
    Denial::new(
        Code::RequestTimeout,
        "the request's body stopped arriving (`timeouts.idle`)",
    )
}

pub(crate) fn broken_request_body() -> Denial {
    Denial::new(
        Code::InvalidRequest,
        "the request's body is malformed or cut short",
    )
}
