//! The headers that `upstream_headers` sets, and a client's own, which are removed.

use grantway_policy::{HeaderSource, Identity, Policy, UpstreamHeader, is_same_header};
use http::{HeaderMap, HeaderName, HeaderValue};
use serde_json::Value;

use crate::identity_headers::escape;
use crate::{Forwarding, Guard};

/// These are a client's to send, so they are removed only on the routes that set them.
const STANDARD: [&str; 11] = [
    "accept",
    "accept-encoding",
    "accept-language",
    "authorization",
    "cache-control",
    "content-type",
    "cookie",
    "origin",
    "prefer",
    "referer",
    "user-agent",
];

/// An upstream that believes such a header on one route believes it on the others too.
pub(crate) fn removed_everywhere(policy: &Policy) -> Vec<Box<str>> {
    let mut names = Vec::from_iter(policy.upstream_headers().map(|header| header.name.clone()));
    names.retain(|name| !STANDARD.contains(&&**name));
    names.sort();
    names.dedup();
    names
}

impl Guard {
    pub fn is_removed_everywhere(&self, given: &HeaderName) -> bool {
        let mut names = self.removed_headers.iter();
        names.any(|name| is_same_header(name, given.as_str()))
    }

    /// Those of a client's headers that must not reach the upstream, in any spelling.
    pub fn replaced_headers(
        &self,
        headers: &HeaderMap,
        forwarding: &Forwarding,
    ) -> Vec<HeaderName> {
        let of_route = forwarding.upstream_headers();
        if self.removed_headers.is_empty() && of_route.is_empty() {
            return Vec::new();
        }

        let is_replaced = |given: &&HeaderName| {
            self.is_removed_everywhere(given)
                || of_route
                    .iter()
                    .any(|header| is_same_header(&header.name, given.as_str()))
        };
        headers.keys().filter(is_replaced).cloned().collect()
    }
}

pub(crate) fn add(headers: &mut HeaderMap, settings: &[UpstreamHeader], caller: Option<&Identity>) {
    for header in settings {
        let text = match &header.value {
            HeaderSource::Text(text) => Some(text.to_string()),
            HeaderSource::Claim(name) => caller.and_then(|caller| claim_text(caller.claim(name)?)),
        };

        if let Ok(name) = HeaderName::try_from(&*header.name)
            && let Some(Ok(mut value)) = text.map(HeaderValue::try_from)
        {
            value.set_sensitive(true);
            headers.insert(name, value);
        }
    }
}

/// It is escaped as the identity headers are. A list is joined by commas, and an object left out.
fn claim_text(claim: &Value) -> Option<String> {
    match claim {
        Value::String(text) => Some(escape(text).into()),
        Value::Number(_) | Value::Bool(_) => Some(claim.to_string()),
        Value::Array(values) => {
            let texts: Option<Vec<_>> = values.iter().map(claim_text).collect();
            Some(texts?.join(","))
        }
        Value::Object(_) | Value::Null => None,
    }
}
