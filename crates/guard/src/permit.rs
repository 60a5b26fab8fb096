//! The proof that a request was allowed.

use std::borrow::Cow;

use grantway_policy::{Allowed, Code, Denial, Endpoint, Identity};
use grantway_store::Watch;
use grantway_token::Verified;
use http::{HeaderMap, HeaderName, HeaderValue};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};

const SUBJECT: HeaderName = HeaderName::from_static("x-grantway-subject");
const CLIENT: HeaderName = HeaderName::from_static("x-grantway-client");
const TENANT: HeaderName = HeaderName::from_static("x-grantway-tenant");
const CONSENT: HeaderName = HeaderName::from_static("x-grantway-consent");
const ACCOUNT: HeaderName = HeaderName::from_static("x-grantway-account");

/// What could end a header, be trimmed off it, split a list, or pass for an escape.
const ESCAPED: &AsciiSet = &CONTROLS.add(b' ').add(b',').add(b'%');
/// As much as one name of the greatest length can take.
const MAX_TENANTS: usize = 3 * 384;
const MAX_CONSENTS: usize = 6;

/// Only a decision makes one, and forwarding a request takes one.
#[derive(Debug)]
pub struct Permit {
    caller: Option<Verified>,
    allowed: Allowed,
    watch: Option<Watch>,
    upstream: Option<usize>,
}

impl Permit {
    pub(crate) fn new(
        endpoint: &Endpoint,
        caller: Option<Verified>,
        allowed: Allowed,
        watch: Option<Watch>,
    ) -> Self {
        Self { caller, allowed, watch, upstream: endpoint.upstream() }
    }

    /// `None` for a request without credentials.
    pub fn caller(&self) -> Option<&Identity> {
        self.caller.as_deref()
    }

    /// Tells when a consent that this rests on has ended, if it rests on any.
    pub fn watch(&self) -> Option<&Watch> {
        self.watch.as_ref()
    }

    /// Fails if such a consent has ended since the decision.
    pub fn confirm(&self) -> Result<(), Denial> {
        match self.watch.as_ref().map_or(Ok(true), Watch::holds) {
            Ok(true) => Ok(()),
            Ok(false) => Err(Denial::new(
                Code::ConsentRequired,
                "the consent ended while the request was being served",
            )),
            Err(_) => Err(Denial::store_unavailable()),
        }
    }

    /// Where the reply was a list: what is left of it.
    pub fn take_filtered(&mut self) -> Option<Vec<u8>> {
        self.allowed.filtered.take().map(|filtered| filtered.reply)
    }

    /// A position among the policy's upstreams, if the route names its own.
    pub fn upstream(&self) -> Option<usize> {
        self.upstream
    }

    /// Adds the `X-Grantway-*` headers that say who is calling.
    pub fn add_headers(&self, headers: &mut HeaderMap) {
        let Some(caller) = self.caller() else { return };
        let tenant = match (&self.allowed.tenant, caller.tenants.as_slice()) {
            (Some(one), _) | (None, [one]) => Some(escape(one)),
            (None, all) => Some(all.iter().map(|tenant| escape(tenant)).collect::<Vec<_>>().join(","))
                .filter(|list| (1..=MAX_TENANTS).contains(&list.len()))
                .map(Cow::Owned),
        };
        let (subject, client) = (caller.subject.as_deref().map(escape), caller.client.as_deref().map(escape));
        for (name, value) in
            [(SUBJECT, subject), (CLIENT, client), (TENANT, tenant), (CONSENT, self.consents())]
        {
            if let Some(Ok(value)) = value.as_deref().map(HeaderValue::from_str) {
                headers.insert(name, value);
            }
        }
        headers.insert(ACCOUNT, HeaderValue::from_static(caller.account.as_str()));
    }

    /// A list that is too long is left out, since a part of it would mislead.
    fn consents(&self) -> Option<Cow<'_, str>> {
        let mut ids: Vec<&str> =
            self.allowed.uses.iter().filter_map(|used| Some(&*used.consent.as_ref()?.1)).collect();
        ids.sort_unstable();
        ids.dedup();
        (1..=MAX_CONSENTS).contains(&ids.len()).then(|| ids.join(",").into())
    }
}

fn escape(name: &str) -> Cow<'_, str> {
    utf8_percent_encode(name, ESCAPED).into()
}
