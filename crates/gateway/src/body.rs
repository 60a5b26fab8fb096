//! Bodies that pass through frame by frame.

use std::io;
use std::pin::Pin;
use std::sync::{Arc, Mutex, PoisonError};
use std::task::{Context, Poll, ready};

use bytes::Bytes;
use grantway_guard::{Code, Denial, Watch};
use http::{Method, Response, header};
use hyper::body::{Body, Frame, Incoming, SizeHint};
use tokio::time::Instant;

use crate::idle::Idle;
use crate::pool::Lease;

type NextFrame = Poll<Option<io::Result<Frame<Bytes>>>>;

/// A request's body on its way to the upstream.
#[derive(Debug)]
pub(crate) enum Upload {
    /// Empty, or read for the decision.
    Whole(Bytes),
    Stream(Box<(Incoming, Progress, Option<Watch>)>),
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
        Self::Stream(Box::new((body, Progress(Arc::new(Mutex::new((Instant::now(), Turn::Upstream)))), None)))
    }

    /// Ties a stream to the consents that it rests on, and gives its progress.
    pub(crate) fn start(&mut self, watch: Option<&Watch>) -> Option<Progress> {
        let Self::Stream(stream) = self else { return None };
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

fn only_frame(bytes: &mut Bytes) -> NextFrame {
    Poll::Ready((!bytes.is_empty()).then(|| Ok(Frame::data(std::mem::take(bytes)))))
}

/// Each frame is checked as it passes, and a stream that waits is woken.
fn has_lost_consent<T>(watch: &mut Option<Watch>, polled: &Poll<Option<T>>, cx: &mut Context) -> bool {
    watch.as_mut().is_some_and(|watch| match polled {
        Poll::Ready(frame) => frame.is_some() && watch.holds() != Ok(true),
        Poll::Pending => watch.poll_ended(cx).is_ready(),
    })
}

fn consent_ended() -> NextFrame {
    Poll::Ready(Some(Err(io::ErrorKind::PermissionDenied.into())))
}

pub(crate) fn silent_client() -> Denial {
    Denial::new(Code::RequestTimeout, "the request's body stopped coming (`timeouts.idle`)")
}

pub(crate) fn broken_body() -> Denial {
    Denial::new(Code::InvalidRequest, "the request's body is malformed or cut short")
}

/// A reply's body on its way to the client.
#[derive(Debug)]
pub(crate) enum Reply {
    Whole(Bytes),
    /// Given out piece by piece, so that a slow reader loses the rest with the consent.
    Watched(Bytes, Watch),
    Stream(Download),
    /// With its trailers.
    Grpc(tonic::body::Body),
}

/// hyper leaves a body off a HEAD's reply under HTTP/1.1, but not under HTTP/2.
pub(crate) fn fit_to_method(method: &Method, response: &mut Response<Reply>) {
    if let (&Method::HEAD, Reply::Whole(body) | Reply::Watched(body, _)) = (method, response.body_mut()) {
        let length = std::mem::take(body).len();
        response.headers_mut().entry(header::CONTENT_LENGTH).or_insert(length.into());
    }
}

pub(crate) const PIECE: usize = 64 << 10;

#[derive(Debug)]
pub(crate) struct Download {
    body: Incoming,
    lease: Option<Lease>,
    idle: Idle,
    upload: Option<Progress>,
    watch: Option<Watch>,
}

impl Download {
    pub(crate) fn new(
        body: Incoming,
        lease: Option<Lease>,
        idle: Idle,
        upload: Option<Progress>,
        watch: Option<Watch>,
    ) -> Self {
        let mut download = Self { body, lease, idle, upload, watch };
        download.release_at_end(false);
        download
    }

    /// hyper stops polling a body that says it has ended, so `None` may never be seen.
    fn release_at_end(&mut self, saw_end: bool) {
        if let Some(lease) = self.lease.take_if(|_| saw_end || self.body.is_end_stream()) {
            lease.give_back(self.idle.take_timer());
        }
    }

    fn poll_frame(&mut self, cx: &mut Context) -> NextFrame {
        let polled = Pin::new(&mut self.body).poll_frame(cx);
        if has_lost_consent(&mut self.watch, &polled, cx) {
            return consent_ended();
        }
        let Poll::Ready(frame) = polled else {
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
            Self::Whole(bytes) => only_frame(bytes),
            Self::Watched(_, watch) if watch.holds() != Ok(true) => consent_ended(),
            Self::Watched(rest, _) => only_frame(&mut rest.split_to(PIECE.min(rest.len()))),
            Self::Stream(download) => download.poll_frame(cx),
            Self::Grpc(body) => Pin::new(body).poll_frame(cx).map_err(io::Error::other),
        }
    }

    fn is_end_stream(&self) -> bool {
        match self {
            Self::Whole(bytes) | Self::Watched(bytes, _) => bytes.is_empty(),
            Self::Stream(download) => download.body.is_end_stream(),
            Self::Grpc(body) => body.is_end_stream(),
        }
    }

    fn size_hint(&self) -> SizeHint {
        match self {
            Self::Whole(bytes) | Self::Watched(bytes, _) => SizeHint::with_exact(bytes.len() as u64),
            Self::Stream(download) => download.body.size_hint(),
            Self::Grpc(body) => body.size_hint(),
        }
    }
}
