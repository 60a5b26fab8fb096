//! A reply's body, frame by frame.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use bytes::Bytes;
use grantway_guard::ConsentWatch;
use http::{Method, Response, header};
use hyper::body::{Body, Frame, Incoming, SizeHint};

use crate::frame::{NextFrame, consent_ended, has_lost_consent, only_frame};
use crate::idle::Idle;
use crate::pool::Lease;
use crate::upload::Progress;

/// A reply's body on its way to the client.
#[derive(Debug)]
pub(crate) enum Reply {
    Whole(Bytes),
    /// Given out piece by piece, so that a slow reader loses the rest with the consent.
    Watched(Bytes, ConsentWatch),
    Stream(Download),
    /// With its trailers.
    Grpc(tonic::body::Body),
}

/// hyper leaves a body off a HEAD's reply under HTTP/1.1, but not under HTTP/2.
pub(crate) fn fit_to_method(method: &Method, response: &mut Response<Reply>) {
    if let (&Method::HEAD, Reply::Whole(body) | Reply::Watched(body, _)) =
        (method, response.body_mut())
    {
        let length = std::mem::take(body).len();
        response
            .headers_mut()
            .entry(header::CONTENT_LENGTH)
            .or_insert(length.into());
    }
}

pub(crate) const PIECE: usize = 64 << 10;

#[derive(Debug)]
pub(crate) struct Download {
    body: Incoming,
    lease: Option<Lease>,
    idle: Idle,
    upload: Option<Progress>,
    watch: Option<ConsentWatch>,
}

impl Download {
    pub(crate) fn new(
        body: Incoming,
        lease: Option<Lease>,
        idle: Idle,
        upload: Option<Progress>,
        watch: Option<ConsentWatch>,
    ) -> Self {
        let mut download = Self {
            body,
            lease,
            idle,
            upload,
            watch,
        };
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
            ready!(
                self.idle
                    .poll_expired(cx, || self.upload.as_ref().map(|upload| upload.get().0))
            );
            return Poll::Ready(Some(Err(io::ErrorKind::TimedOut.into())));
        };
        self.idle.moved();
        self.release_at_end(
            frame
                .as_ref()
                .is_none_or(|frame| frame.as_ref().is_ok_and(Frame::is_trailers)),
        );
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
            Self::Whole(bytes) | Self::Watched(bytes, _) => {
                SizeHint::with_exact(bytes.len() as u64)
            }
            Self::Stream(download) => download.body.size_hint(),
            Self::Grpc(body) => body.size_hint(),
        }
    }
}
