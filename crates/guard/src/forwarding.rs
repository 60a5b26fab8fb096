//! What a decision hands to whoever sends the request on.

use std::sync::Arc;

use grantway_policy::{
    Allowed, Code, Denial, Endpoint, ForwardingSettings, Identity, StripPrefix, TokenSource,
    Unavailable, UpstreamHeader,
};
use grantway_store::ConsentWatch;
use grantway_token::Verified;
use http::HeaderMap;

use crate::{identity_headers, upstream_headers};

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
    settings: Option<Arc<ForwardingSettings>>,
    takes_subprotocol: bool,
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
            settings: endpoint.forwarding().cloned(),
            takes_subprotocol: endpoint.token_sources().contains(&TokenSource::Subprotocol),
        }
    }

    /// `None` for a request without credentials.
    pub fn caller(&self) -> Option<&Identity> {
        self.caller.as_deref()
    }

    /// Watches the consents and the authorization that the request relies on, if there are any.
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

    /// `None` if the route has none but the defaults.
    pub fn settings(&self) -> Option<&ForwardingSettings> {
        self.settings.as_deref()
    }

    pub fn stripped_prefix(&self) -> Option<&StripPrefix> {
        self.settings()?.strip_prefix.as_ref()
    }

    /// Whether `Sec-WebSocket-Protocol` may hold the token.
    pub fn takes_subprotocol(&self) -> bool {
        self.takes_subprotocol
    }

    pub(crate) fn upstream_headers(&self) -> &[UpstreamHeader] {
        self.settings().map_or(&[], |settings| &settings.headers)
    }

    /// Adds the `X-Grantway-*` headers that say who is calling, and the route's `upstream_headers`.
    pub fn add_headers(&self, headers: &mut HeaderMap) {
        if let Some(caller) = &self.caller {
            identity_headers::add(headers, caller, &self.allowed);
        }
        upstream_headers::add(headers, self.upstream_headers(), self.caller());
    }
}
