//! What a decision hands to whoever sends the request on.

use grantway_policy::{Allowed, Code, Denial, Endpoint, Identity, Unavailable};
use grantway_store::ConsentWatch;
use grantway_token::Verified;
use http::HeaderMap;

use crate::identity_headers;

/// The right to send one request to the upstream. Only a decision makes one.
///
/// It says nothing about the response: a [`Permit`](crate::Permit) lets that through, and a
/// [`PendingDecision`](crate::PendingDecision) does not.
#[derive(Debug, Clone)]
pub struct Forwarding {
    pub(crate) caller: Option<Verified>,
    pub(crate) allowed: Allowed,
    watch: Option<ConsentWatch>,
    upstream: Option<usize>,
}

impl Forwarding {
    pub(crate) fn new(
        endpoint: &Endpoint,
        caller: Option<Verified>,
        allowed: Allowed,
        watch: Option<ConsentWatch>,
    ) -> Self {
        Self {
            caller,
            allowed,
            watch,
            upstream: endpoint.upstream(),
        }
    }

    /// `None` for a request without credentials.
    pub fn caller(&self) -> Option<&Identity> {
        self.caller.as_deref()
    }

    /// Watches the consents that the request relies on, if there are any.
    pub fn watch(&self) -> Option<&ConsentWatch> {
        self.watch.as_ref()
    }

    /// Relies on the consents of an earlier step of the same request too.
    pub(crate) fn also_watch(&mut self, earlier: Self) {
        self.watch = match (self.watch.take(), earlier.watch) {
            (Some(ours), Some(theirs)) => Some(ours.join(&theirs)),
            (ours, theirs) => ours.or(theirs),
        };
    }

    /// Fails if one of those consents has ended since the decision.
    pub fn check_consents(&self) -> Result<(), Denial> {
        let Some(watch) = &self.watch else {
            return Ok(());
        };

        match watch.all_active() {
            Ok(true) => Ok(()),
            Ok(false) => Err(Denial::new(
                Code::ConsentRequired,
                "the consent ended while the request was being served",
            )),
            Err(Unavailable) => Err(Denial::store_unavailable()),
        }
    }

    /// An index into the policy's upstreams, if the route names its own.
    pub fn upstream(&self) -> Option<usize> {
        self.upstream
    }

    /// Adds the `X-Grantway-*` headers that say who is calling.
    pub fn add_headers(&self, headers: &mut HeaderMap) {
        if let Some(caller) = &self.caller {
            identity_headers::add(headers, caller, &self.allowed);
        }
    }
}
