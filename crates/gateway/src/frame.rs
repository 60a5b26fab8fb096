//! What bodies in both directions do with their frames.

use std::io;
use std::task::{Context, Poll};

use bytes::Bytes;
use grantway_guard::ConsentWatch;
use hyper::body::Frame;

pub(crate) type NextFrame = Poll<Option<io::Result<Frame<Bytes>>>>;

pub(crate) fn only_frame(bytes: &mut Bytes) -> NextFrame {
    Poll::Ready((!bytes.is_empty()).then(|| Ok(Frame::data(std::mem::take(bytes)))))
}

/// Each frame is checked as it passes, and a stream that waits is woken.
pub(crate) fn has_lost_consent<T>(
    watch: &mut Option<ConsentWatch>,
    polled: &Poll<Option<T>>,
    cx: &mut Context,
) -> bool {
    watch.as_mut().is_some_and(|watch| match polled {
        Poll::Ready(frame) => frame.is_some() && watch.holds() != Ok(true),
        Poll::Pending => watch.poll_ended(cx).is_ready(),
    })
}

pub(crate) fn consent_ended() -> NextFrame {
    Poll::Ready(Some(Err(io::ErrorKind::PermissionDenied.into())))
}
