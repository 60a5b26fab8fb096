//! Bodies that are read whole, each within its limit and all within one budget.

use std::sync::atomic::{AtomicUsize, Ordering};

use bytes::Bytes;
use grantway_config::Size;
use grantway_guard::{Code, Denial};
use http_body_util::BodyExt;
use hyper::body::Body;

use crate::config::Config;
use crate::upload::{broken_body, silent_client};

/// So much of a body is not counted, so that large ones cannot shut out the ordinary ones.
const FREE: usize = 64 << 10;

static COUNTED: AtomicUsize = AtomicUsize::new(0);

/// Counts against the budget until the last use of its bytes is over.
#[derive(Default)]
struct Buffer(Vec<u8>);

impl Buffer {
    fn counted(&self) -> usize {
        self.0.len().saturating_sub(FREE)
    }

    fn append(&mut self, data: &[u8], budget: Size) -> Result<(), Unread> {
        let more = (self.0.len() + data.len()).saturating_sub(FREE) - self.counted();
        let take = |used: usize| Some(used + more).filter(|all| more == 0 || *all <= budget.0);
        COUNTED
            .fetch_update(Ordering::Relaxed, Ordering::Relaxed, take)
            .map_err(|_| Unread::NoRoom)?;
        self.0.extend_from_slice(data);
        Ok(())
    }
}

impl AsRef<[u8]> for Buffer {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        COUNTED.fetch_sub(self.counted(), Ordering::Relaxed);
    }
}

pub(crate) enum Unread {
    TooLarge,
    NoRoom,
    Silent,
    Broken,
}

/// Reads a whole body, if it is no larger than `limit` and never pauses for `timeouts.idle`.
pub(crate) async fn collect(
    mut body: impl Body<Data = Bytes> + Unpin,
    limit: Size,
    config: &Config,
) -> Result<Bytes, Unread> {
    let mut whole = Buffer::default();
    loop {
        if (whole.0.len() as u64).saturating_add(body.size_hint().lower()) > limit.0 as u64 {
            return Err(Unread::TooLarge);
        }
        let frame = tokio::time::timeout(config.timeouts.idle.0, body.frame())
            .await
            .map_err(|_| Unread::Silent)?;
        let Some(frame) = frame else {
            return Ok(Bytes::from_owner(whole));
        };
        whole.append(
            &frame
                .map_err(|_| Unread::Broken)?
                .into_data()
                .unwrap_or_default(),
            config.limits.buffered,
        )?;
    }
}

impl Unread {
    /// For a request's body, whose limit has this key and size.
    pub(crate) fn denial(self, key: &str, limit: Size) -> Denial {
        match self {
            Self::TooLarge => Denial::new(
                Code::BodyTooLarge,
                format!("the body is larger than {limit} (`limits.{key}`)"),
            ),
            Self::NoRoom => Denial::new(
                Code::Unavailable,
                "too many large bodies are being read (`limits.buffered`)",
            ),
            Self::Silent => silent_client(),
            Self::Broken => broken_body(),
        }
    }
}
