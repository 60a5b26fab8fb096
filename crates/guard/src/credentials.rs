//! Finds the bearer token in a request.

use grantway_policy::{Code, Denial, RoutedRequest, TokenSource};
use http::header::{
    AUTHORIZATION, COOKIE, ORIGIN, SEC_WEBSOCKET_KEY, SEC_WEBSOCKET_PROTOCOL, UPGRADE,
};
use http::{HeaderMap, HeaderName, HeaderValue};

use crate::{Guard, HttpHead};

const SCHEME: &[u8] = b"Bearer ";

/// In `Sec-WebSocket-Protocol`, the token follows this.
pub const BEARER_SUBPROTOCOL: &str = "bearer";

/// The token in `Authorization`. `None` only if the request has no credentials at all.
pub fn bearer(headers: &HeaderMap) -> Result<Option<&[u8]>, Denial> {
    let mut values = headers.get_all(AUTHORIZATION).into_iter();
    let Some(value) = values.next() else {
        return Ok(None);
    };

    if values.next().is_some() {
        return Err(Denial::new(
            Code::InvalidRequest,
            "the request has more than one `Authorization` header",
        ));
    }

    match without_scheme(value.as_bytes()) {
        Some(token) => Ok(Some(token)),
        None => Err(Denial::new(
            Code::MissingToken,
            "the `Authorization` header is not `Bearer` followed by a token",
        )),
    }
}

fn without_scheme(value: &[u8]) -> Option<&[u8]> {
    let (scheme, token) = value.split_at_checked(SCHEME.len())?;
    scheme
        .eq_ignore_ascii_case(SCHEME)
        .then(|| token.trim_ascii())
}

impl Guard {
    /// The one token that the request has, in `Authorization` or wherever its route allows.
    pub(crate) fn find_token<'a>(
        &self,
        method: &str,
        routed: &'a RoutedRequest,
        head: &HttpHead<'a>,
    ) -> Result<Option<&'a [u8]>, Denial> {
        let mut found = bearer(head.headers)?;

        for source in routed.endpoint().token_sources() {
            for token in tokens_in(source, routed, head.headers) {
                if found.is_some_and(|first| !std::ptr::eq(first, token)) {
                    return Err(Denial::new(
                        Code::InvalidRequest,
                        "the request has more than one token",
                    ));
                }
                if matches!(source, TokenSource::Cookie(_)) {
                    self.check_origin(method, routed, head)?;
                }
                found = Some(token);
            }
        }
        Ok(found)
    }

    /// A browser sends its cookies for any site's page. Such a page can write, or open a WebSocket
    /// and read it, though it cannot read any other response.
    fn check_origin(
        &self,
        method: &str,
        routed: &RoutedRequest,
        head: &HttpHead,
    ) -> Result<(), Denial> {
        let headers = head.headers;

        // A proxy that asks for a decision leaves out `Upgrade`, and keeps the key.
        let is_websocket = headers.contains_key(UPGRADE) || headers.contains_key(SEC_WEBSOCKET_KEY);
        let is_read = matches!(method, "GET" | "HEAD" | "OPTIONS") && routed.only_reads();
        if is_read && !is_websocket {
            return Ok(());
        }

        let origins = Vec::from_iter(headers.get_all(ORIGIN).iter().map(HeaderValue::to_str));
        match origins.as_slice() {
            [Ok(origin)] if self.is_known_origin(origin, head) => Ok(()),
            _ => Err(Denial::new(
                Code::Forbidden,
                "with a token in a cookie, this request needs an `Origin` that is this API's own, \
                 or is listed exactly in `cors.origins`",
            )),
        }
    }

    fn is_known_origin(&self, origin: &str, head: &HttpHead) -> bool {
        let own = self.public_url();
        let is_public_url = own
            .strip_prefix(origin)
            .is_some_and(|rest| rest.is_empty() || rest.starts_with('/'));

        let host = match origin.split_once("://") {
            Some(("https", host)) => host,
            Some(("http", host)) if own.starts_with("http:") => host,
            _ => return false,
        };
        is_public_url
            || head
                .named_hosts()
                .any(|named| named.eq_ignore_ascii_case(host))
            || self.listed_origins.iter().any(|listed| listed == origin)
    }
}

/// An empty value is no token.
fn tokens_in<'a>(
    source: &TokenSource,
    routed: &'a RoutedRequest,
    headers: &'a HeaderMap,
) -> Vec<&'a [u8]> {
    let mut tokens: Vec<&[u8]> = match source {
        TokenSource::Query(_) => routed
            .query_tokens()
            .iter()
            .map(|token| token.as_bytes())
            .collect(),
        TokenSource::Header(name) => {
            let values = headers.get_all(&**name).iter().map(HeaderValue::as_bytes);
            values
                .map(|value| without_scheme(value).unwrap_or(value))
                .collect()
        }
        TokenSource::Cookie(name) => split_values(headers, COOKIE, b';')
            .filter_map(|cookie| cookie.strip_prefix(name.as_bytes())?.strip_prefix(b"="))
            .map(without_quotes)
            .map(|value| without_scheme(value).unwrap_or(value))
            .collect(),
        TokenSource::Subprotocol => {
            let protocols = Vec::from_iter(split_values(headers, SEC_WEBSOCKET_PROTOCOL, b','));
            let pairs = protocols.iter().zip(protocols.iter().skip(1));
            pairs
                .filter(|(name, _)| **name == BEARER_SUBPROTOCOL.as_bytes())
                .map(|(_, token)| *token)
                .collect()
        }
    };

    tokens.retain(|token| !token.is_empty());
    tokens
}

fn without_quotes(value: &[u8]) -> &[u8] {
    match value {
        [b'"', inside @ .., b'"'] => inside,
        _ => value,
    }
}

/// The trimmed items of all the values of a header.
pub fn split_values(
    headers: &HeaderMap,
    name: HeaderName,
    separator: u8,
) -> impl Iterator<Item = &[u8]> {
    headers
        .get_all(name)
        .into_iter()
        .flat_map(move |value| value.as_bytes().split(move |byte| *byte == separator))
        .map(<[u8]>::trim_ascii)
}
