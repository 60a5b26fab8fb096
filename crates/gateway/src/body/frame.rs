//! Frame handling that request and response bodies share.

use std::io;
use std::task::{Context, Poll};

use bytes::Bytes;
use grantway_guard::ConsentWatch;
use hyper::body::Frame;

pub(super) type PollFrame = Poll<Option<io::Result<Frame<Bytes>>>>;

/// Yields all the bytes as one frame, and after that the end of the body.
pub(super) fn take_as_frame(bytes: &mut Bytes) -> PollFrame {
    if bytes.is_empty() {
        return Poll::Ready(None);
    }

    let frame = Frame::data(std::mem::take(bytes));
    Poll::Ready(Some(Ok(frame)))
}

/// Whether a stream must be cut off because a consent that it relies on has ended.
///
/// Each frame is checked as it passes. A stream that is waiting is woken when the consent ends.
pub(super) fn has_lost_consent<T>(
    watch: &mut Option<ConsentWatch>,
    polled: &Poll<Option<T>>,
    cx: &mut Context,
) -> bool {
    let Some(watch) = watch else {
        return false;
    };

    match polled {
        Poll::Ready(Some(_)) => watch.all_active() != Ok(true),
        Poll::Ready(None) => false,
        Poll::Pending => watch.poll_ended(cx).is_ready(),
    }
}

pub(super) fn consent_ended() -> PollFrame {
    Poll::Ready(Some(Err(io::ErrorKind::PermissionDenied.into())))
}
