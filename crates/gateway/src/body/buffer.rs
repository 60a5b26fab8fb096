//! Reads bodies into memory, each within its own limit and all within `limits.buffered`.

use std::sync::atomic::{AtomicUsize, Ordering};

use bytes::Bytes;
use grantway_config::Size;
use grantway_guard::{Code, Denial};
use http_body_util::BodyExt;
use hyper::body::Body;
use tokio::time::timeout;

use super::{broken_request_body, request_body_timeout};
use crate::config::Config;

/// This much of each body is not counted against the budget, so that large bodies cannot shut out
/// ordinary ones.
pub(crate) const UNCOUNTED_SIZE: usize = 64 << 10;

/// How much of the budget is in use, in the whole process.
static BUDGET_USED: AtomicUsize = AtomicUsize::new(0);

/// Why a body could not be read into memory.
#[derive(Debug, thiserror::Error)]
pub(crate) enum CollectError {
    #[error("the body is larger than its limit")]
    TooLarge,
    #[error("too many large bodies are being read (`limits.buffered`)")]
    OverBudget,
    #[error("the body stopped arriving")]
    TimedOut,
    #[error("the body is malformed or cut short")]
    Broken,
}

/// Reads a whole body, if it is no larger than `limit` and never pauses for `timeouts.idle`.
pub(crate) async fn collect(
    mut body: impl Body<Data = Bytes> + Unpin,
    limit: Size,
    config: &Config,
) -> Result<Bytes, CollectError> {
    let mut buffer = Buffer::default();

    loop {
        let least_size = (buffer.bytes.len() as u64).saturating_add(body.size_hint().lower());
        if least_size > limit.0 as u64 {
            return Err(CollectError::TooLarge);
        }

        let frame = match timeout(config.timeouts.idle.0, body.frame()).await {
            Ok(Some(Ok(frame))) => frame,
            Ok(Some(Err(_))) => return Err(CollectError::Broken),
            Ok(None) => return Ok(Bytes::from_owner(buffer)),
            Err(_) => return Err(CollectError::TimedOut),
        };
        if let Some(data) = frame.data_ref() {
            buffer.append(data, config.limits.buffered)?;
        }

        // A fast sender never makes this wait, and the worker has other requests.
        if buffer.bytes.len() > UNCOUNTED_SIZE {
            tokio::task::yield_now().await;
        }
    }
}

/// Reads a request's whole body. `limit_key` is the limit's name under `limits`, for the denial.
pub(crate) async fn collect_request(
    body: impl Body<Data = Bytes> + Unpin,
    limit: Size,
    limit_key: &str,
    config: &Config,
) -> Result<Bytes, Denial> {
    let collected = collect(body, limit, config).await;

    collected.map_err(|error| match error {
        CollectError::TooLarge => Denial::new(
            Code::BodyTooLarge,
            format!("the body is larger than {limit} (`limits.{limit_key}`)"),
        ),
        CollectError::OverBudget => Denial::new(Code::Unavailable, error.to_string()),
        CollectError::TimedOut => request_body_timeout(),
        CollectError::Broken => broken_request_body(),
    })
}

/// Counts against the budget until the last reference to its bytes is dropped.
#[derive(Default)]
struct Buffer {
    bytes: Vec<u8>,
}

impl Buffer {
    fn append(&mut self, data: &[u8], budget: Size) -> Result<(), CollectError> {
        let length = self.bytes.len();
        let needed = counted_size(length + data.len()) - counted_size(length);

        let reserve = |used: usize| {
            if needed > 0 && used + needed > budget.0 {
                return None;
            }
            Some(used + needed)
        };
        BUDGET_USED
            .fetch_update(Ordering::Relaxed, Ordering::Relaxed, reserve)
            .map_err(|_| CollectError::OverBudget)?;

        self.bytes.extend_from_slice(data);
        Ok(())
    }
}

impl AsRef<[u8]> for Buffer {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        BUDGET_USED.fetch_sub(counted_size(self.bytes.len()), Ordering::Relaxed);
    }
}

fn counted_size(length: usize) -> usize {
    length.saturating_sub(UNCOUNTED_SIZE)
}
