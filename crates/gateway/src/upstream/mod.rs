//! The backends that requests are forwarded to, and the connections to them.

mod address;
mod connect;
mod exchange;
mod pool;
mod tls;

use std::borrow::Cow;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use grantway_config::{Diagnostic, Span};
use grantway_guard::{Code, Denial};
use grantway_policy::StripPrefix;
use http::uri::PathAndQuery;
use http::{HeaderValue, Uri};

pub(crate) use self::address::Address;
pub(crate) use self::exchange::{Exchange, UpstreamResponse};
pub(crate) use self::pool::PooledConnection;
pub(crate) use self::tls::ClientTlsLoader;

/// One backend, at one address or several.
#[derive(Debug)]
pub(crate) struct Upstream {
    pub(crate) addresses: Vec<Arc<Address>>,
    /// That of the first address.
    pub(crate) authority: HeaderValue,
    /// Put before every path. It may be empty, and has no trailing slash.
    pub(crate) base_path: String,
    requests: AtomicUsize,
}

impl Upstream {
    pub(crate) fn new(addresses: Vec<Arc<Address>>, written: Span) -> Result<Self, Diagnostic> {
        let Some(first) = addresses.first() else {
            return Err(Diagnostic::error("`upstream` is empty").at(written));
        };
        if addresses
            .iter()
            .any(|other| other.base_path != first.base_path)
        {
            return Err(Diagnostic::error("these URLs differ in their paths")
                .at(written)
                .help("they are addresses of one backend, so give each the same path"));
        }

        Ok(Self {
            authority: first.authority.clone(),
            base_path: first.base_path.clone(),
            addresses,
            requests: AtomicUsize::new(0),
        })
    }

    /// The addresses in the order in which to try them. Those that work take turns at being first.
    fn addresses_in_turn(&self) -> Cow<'_, [Arc<Address>]> {
        if self.addresses.len() == 1 {
            return Cow::Borrowed(&self.addresses);
        }

        let (down, mut working): (Vec<_>, Vec<_>) = self
            .addresses
            .iter()
            .cloned()
            .partition(|address| address.is_down());

        let turn = self.requests.fetch_add(1, Ordering::Relaxed);
        let first = turn.checked_rem(working.len()).unwrap_or_default();
        working.rotate_left(first);
        working.extend(down);
        Cow::Owned(working)
    }

    /// The client's path and query, without the prefix and under the base path.
    pub(crate) fn target(
        &self,
        requested: Uri,
        prefix: Option<&StripPrefix>,
    ) -> Option<PathAndQuery> {
        let requested = requested.into_parts().path_and_query?;
        if self.base_path.is_empty() && prefix.is_none() {
            return Some(requested);
        }

        let rest = prefix.map_or(requested.as_str(), |prefix| {
            prefix.strip(requested.as_str())
        });
        let has_path = !self.base_path.is_empty() || rest.starts_with('/');
        let root = if has_path { &self.base_path } else { "/" };
        format!("{root}{rest}").try_into().ok()
    }
}

/// The client learns only that the upstream failed. The reason goes to the log.
pub(crate) fn bad_gateway(reason: &str) -> Denial {
    Denial::new(Code::BadGateway, "the upstream gave no valid response")
        .because(format_args!("the upstream failed: {reason}"))
}
