//! The one redirect that a route with `items` passes on: to the same path, with or without its
//! trailing slash. Both have the same route, while any other address could lead to another owner.

use bytes::Bytes;
use grantway_guard::PendingDecision;
use http::request::Parts;
use http::uri::Authority;
use http::{HeaderValue, Response, StatusCode, Uri, header, response};
use percent_encoding::percent_decode_str;

use super::headers::requested_host;
use super::links::OwnLinks;
use crate::body::ResponseBody;
use crate::config::Config;

/// It is written anew from the client's own request, so nothing of the upstream's is in it.
pub(super) struct SlashRedirect {
    status: StatusCode,
    location: HeaderValue,
}

impl SlashRedirect {
    /// After a 301 or 302, a client may repeat a write as a GET.
    pub(super) fn keeping_method(mut self) -> Self {
        self.status = match self.status {
            StatusCode::MOVED_PERMANENTLY => StatusCode::PERMANENT_REDIRECT,
            StatusCode::FOUND => StatusCode::TEMPORARY_REDIRECT,
            status => status,
        };
        self
    }

    pub(super) fn into_response(self) -> Response<ResponseBody> {
        let mut response = Response::new(ResponseBody::Full(Bytes::new()));
        *response.status_mut() = self.status;
        response.extensions_mut().insert(OwnLinks);
        response
            .headers_mut()
            .insert(header::LOCATION, self.location);
        response
    }
}

/// What is needed of a request to recognize such a redirect.
pub(super) struct SentRequest {
    /// Before the upstream's base path is added.
    uri: Uri,
    host: Option<HeaderValue>,
}

impl SentRequest {
    pub(super) fn new(head: &Parts) -> Self {
        Self {
            uri: head.uri.clone(),
            host: requested_host(head),
        }
    }

    pub(super) fn slash_redirect(
        self,
        response: &response::Parts,
        client_uri: &Uri,
        config: &Config,
        pending: &PendingDecision,
    ) -> Option<SlashRedirect> {
        if !matches!(response.status.as_u16(), 301 | 302 | 307 | 308) {
            return None;
        }

        let forwarding = pending.forwarding();
        let upstream = config.upstream_for(forwarding.upstream())?;
        let location = Uri::try_from(response.headers.get(header::LOCATION)?.as_bytes()).ok()?;

        let public_host = config.public_url.as_ref().map(|url| &url.host);
        let own_hosts = upstream
            .addresses
            .iter()
            .map(|address| &address.authority)
            .chain(&self.host)
            .chain(public_host);
        if !location
            .authority()
            .is_none_or(|host| is_among(host, own_hosts))
        {
            return None;
        }

        let prefix = forwarding.stripped_prefix();
        let sent = upstream.target(self.uri, prefix)?;
        let is_same_path = is_same_text(location.path(), &toggle_slash(sent.path())?);
        let sent_query = sent.query().unwrap_or_default();
        let is_same_query = location
            .query()
            .is_none_or(|query| is_same_text(query, sent_query));
        if !is_same_path || !is_same_query {
            return None;
        }

        let mut location = toggle_slash(client_uri.path())?;
        if let Some(query) = client_uri.query() {
            location = format!("{location}?{query}");
        }

        Some(SlashRedirect {
            status: response.status,
            location: location.try_into().ok()?,
        })
    }
}

/// Ports are ignored: servers put their own beside the host that they were asked for.
fn is_among<'a>(authority: &Authority, known: impl Iterator<Item = &'a HeaderValue>) -> bool {
    known
        .filter_map(|host| Authority::try_from(host.as_bytes()).ok())
        .any(|known| known.host().eq_ignore_ascii_case(authority.host()))
}

/// `None` for the root, which has only one spelling.
fn toggle_slash(path: &str) -> Option<String> {
    match path.strip_suffix('/') {
        Some("") => None,
        Some(without_slash) => Some(without_slash.into()),
        None => Some(format!("{path}/")),
    }
}

/// Servers differ in which characters they percent-encode.
fn is_same_text(a: &str, b: &str) -> bool {
    percent_decode_str(a).eq(percent_decode_str(b))
}
