//! A response's body on its way to the client.

use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use bytes::Bytes;
use grantway_guard::ConsentWatch;
use http::{HeaderMap, Method, Response, header};
use hyper::body::{Body, Frame, Incoming, SizeHint};
use tonic::Status;

use super::UploadProgress;
use super::frame::{PollFrame, consent_ended, has_lost_consent, take_as_frame};
use crate::idle::IdleTimeout;
use crate::server::Connection;
use crate::telemetry::{CutCause, report_cut};
use crate::upstream::PooledConnection;

/// How much of a [`ResponseBody::Watched`] is sent between two checks of the consents.
const CHUNK_SIZE: usize = 64 << 10;

pub(crate) enum ResponseBody {
    Full(Bytes),
    /// Sent in chunks, so that a slow reader does not get the rest once a consent has ended.
    Watched {
        remaining: Bytes,
        watch: ConsentWatch,
        /// A fast reader never makes this wait, so it yields to other requests after each chunk.
        should_yield: bool,
    },
    Stream(Box<ResponseStream>),
    /// A gRPC response, with its trailers.
    Grpc(tonic::body::Body),
}

impl ResponseBody {
    /// A body that is already in memory, and may rely on consents.
    pub(crate) fn buffered(bytes: Bytes, watch: Option<ConsentWatch>) -> Self {
        match watch {
            Some(watch) if bytes.len() > CHUNK_SIZE => Self::Watched {
                remaining: bytes,
                watch,
                should_yield: false,
            },
            _ => Self::Full(bytes),
        }
    }
}

impl Body for ResponseBody {
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(self: Pin<&mut Self>, cx: &mut Context) -> PollFrame {
        match self.get_mut() {
            Self::Full(bytes) => take_as_frame(bytes),
            Self::Watched {
                remaining,
                watch,
                should_yield,
            } => {
                if std::mem::take(should_yield) {
                    cx.waker().wake_by_ref();
                    return Poll::Pending;
                }
                if watch.all_active() != Ok(true) {
                    return consent_ended();
                }

                let mut chunk = remaining.split_to(CHUNK_SIZE.min(remaining.len()));
                *should_yield = !remaining.is_empty();
                take_as_frame(&mut chunk)
            }
            Self::Stream(stream) => stream.poll_frame(cx),
            Self::Grpc(body) => Pin::new(body).poll_frame(cx).map_err(io::Error::other),
        }
    }

    fn is_end_stream(&self) -> bool {
        match self {
            Self::Full(bytes) => bytes.is_empty(),
            Self::Watched { remaining, .. } => remaining.is_empty(),
            Self::Stream(stream) => stream.body.is_end_stream(),
            Self::Grpc(body) => body.is_end_stream(),
        }
    }

    fn size_hint(&self) -> SizeHint {
        match self {
            Self::Full(bytes) => SizeHint::with_exact(bytes.len() as u64),
            Self::Watched { remaining, .. } => SizeHint::with_exact(remaining.len() as u64),
            Self::Stream(stream) => stream.body.size_hint(),
            Self::Grpc(body) => body.size_hint(),
        }
    }
}

/// Removes the body from the response to a HEAD request. hyper does so under HTTP/1.1, but not
/// under HTTP/2.
pub(crate) fn strip_body_for_head(method: &Method, response: &mut Response<ResponseBody>) {
    if method != Method::HEAD {
        return;
    }

    let body = match response.body_mut() {
        ResponseBody::Full(bytes) => std::mem::take(bytes),
        ResponseBody::Watched { remaining, .. } => std::mem::take(remaining),
        ResponseBody::Stream(_) | ResponseBody::Grpc(_) => return,
    };
    response
        .headers_mut()
        .entry(header::CONTENT_LENGTH)
        .or_insert(body.len().into());
}

/// A body that is passed on as it arrives from the upstream.
pub(crate) struct ResponseStream {
    body: Incoming,
    /// The HTTP/1.1 connection that the body arrives on, until it returns to the pool.
    pooled: Option<PooledConnection>,
    idle: IdleTimeout,
    /// While the request's body is still moving, the response does not count as idle.
    upload: Option<UploadProgress>,
    watch: Option<ConsentWatch>,
    /// Whether the client reads a status from the trailers. Nothing is sent after those.
    is_grpc: bool,
    /// The connection and the route to name if the body is cut short.
    report_to: Option<(Arc<Connection>, Arc<str>)>,
}

impl ResponseStream {
    pub(crate) fn new(
        body: Incoming,
        pooled: Option<PooledConnection>,
        idle: IdleTimeout,
        upload: Option<UploadProgress>,
        watch: Option<ConsentWatch>,
    ) -> Self {
        let mut stream = Self {
            body,
            pooled,
            idle,
            upload,
            watch,
            is_grpc: false,
            report_to: None,
        };

        // hyper never polls a body that is empty from the start.
        if stream.body.is_end_stream() {
            stream.release_connection();
        }

        stream
    }

    /// The request has been logged and counted by the time that its body could be cut short.
    pub(crate) fn report_cut_to(&mut self, connection: &Arc<Connection>, route: &Arc<str>) {
        self.report_to = Some((connection.clone(), route.clone()));
    }

    pub(crate) fn set_is_grpc(&mut self) {
        self.is_grpc = true;
    }

    fn report_cut(&mut self, cause: CutCause) {
        if let Some((connection, route)) = self.report_to.take() {
            report_cut(&connection, &route, cause);
        }
    }

    fn poll_frame(&mut self, cx: &mut Context) -> PollFrame {
        let polled = Pin::new(&mut self.body).poll_frame(cx);
        if has_lost_consent(&mut self.watch, &polled, cx) {
            self.report_cut(CutCause::Consent);
            return self.end_for_lost_consent();
        }

        let Poll::Ready(frame) = polled else {
            let last_upload = || self.upload.as_ref().map(UploadProgress::last_frame_at);
            ready!(self.idle.poll_expired(cx, last_upload));
            self.report_cut(CutCause::Idle);
            return Poll::Ready(Some(Err(io::ErrorKind::TimedOut.into())));
        };
        self.idle.record_progress();

        let is_last = match &frame {
            Some(Ok(frame)) => frame.is_trailers(),
            Some(Err(_)) => {
                self.report_cut(CutCause::Upstream);
                false
            }
            None => true,
        };
        // hyper stops polling a body that says it has ended, so `None` may never be seen.
        if is_last || self.body.is_end_stream() {
            self.release_connection();
        }

        Poll::Ready(frame).map_err(io::Error::other)
    }

    fn end_for_lost_consent(&self) -> PollFrame {
        if !self.is_grpc {
            return consent_ended();
        }

        let status = match self.watch.as_ref().map(ConsentWatch::all_active) {
            Some(Ok(false)) => Status::permission_denied("consent_required: the consent has ended"),
            _ => Status::unavailable("unavailable: the consent cannot be confirmed"),
        };

        let mut trailers = HeaderMap::new();
        match status.add_header(&mut trailers) {
            Ok(()) => Poll::Ready(Some(Ok(Frame::trailers(trailers)))),
            Err(_) => consent_ended(),
        }
    }

    fn release_connection(&mut self) {
        if let Some(pooled) = self.pooled.take() {
            pooled.release(self.idle.take_timer());
        }
    }
}
