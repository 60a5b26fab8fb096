//! What is taken off a message's headers, and put on them, as it passes.

use grantway_guard::{Code, Denial, Reserved};
use http::header::{self, Entry};
use http::request::Parts;
use http::{HeaderMap, HeaderName, HeaderValue};

use crate::config::Config;
use crate::context::Peer;

const FORWARDED_FOR: HeaderName = HeaderName::from_static("x-forwarded-for");
const FORWARDED_HOST: HeaderName = HeaderName::from_static("x-forwarded-host");
const FORWARDED_PROTO: HeaderName = HeaderName::from_static("x-forwarded-proto");

/// Refuses a head that is too large, or that two servers could frame differently.
pub(crate) fn check(head: &Parts, config: &Config) -> Result<(), Denial> {
    check_size(&head.headers, config)?;
    let mut codings = head.headers.get_all(header::TRANSFER_ENCODING).into_iter();
    let why = if head
        .headers
        .get_all(header::HOST)
        .into_iter()
        .nth(1)
        .is_some()
    {
        "the request has more than one `Host` header"
    } else if !has_valid_host(head) {
        "the request's `Host` is missing or not valid"
    } else if codings
        .next()
        .is_some_and(|only| !only.as_bytes().eq_ignore_ascii_case(b"chunked"))
        || codings.next().is_some()
    {
        "the only `Transfer-Encoding` accepted is `chunked`"
    } else if head.method == http::Method::CONNECT {
        "CONNECT is not served"
    } else {
        return Ok(());
    };
    Err(Denial::new(Code::InvalidRequest, why))
}

pub(crate) fn check_size(headers: &HeaderMap, config: &Config) -> Result<(), Denial> {
    let size: usize = headers
        .iter()
        .map(|(name, value)| name.as_str().len() + value.len() + ": \r\n".len())
        .sum();
    if size > config.limits.headers.0 {
        let detail = format!(
            "the headers are larger than {} (`limits.headers`)",
            config.limits.headers
        );
        return Err(Denial::new(Code::HeadersTooLarge, detail));
    }
    Ok(())
}

fn has_valid_host(head: &Parts) -> bool {
    let is_host = |host: &[u8]| {
        !host.is_empty()
            && host
                .iter()
                .all(|byte| byte.is_ascii_alphanumeric() || b"-._:[]".contains(byte))
    };
    let given = head
        .uri
        .authority()
        .map(|authority| authority.as_str().as_bytes())
        .or(head.headers.get(header::HOST).map(HeaderValue::as_bytes));
    given.map_or(head.version == http::Version::HTTP_10, is_host)
}

/// Whether the request is a WebSocket handshake. No other upgrade is passed on: `h2c` would open a tunnel past the rules.
pub(crate) fn asks_for_websocket(head: &Parts) -> bool {
    names_websocket(&head.headers)
        && head.method == http::Method::GET
        && lists(&head.headers, header::CONNECTION, "upgrade")
}

pub(crate) fn names_websocket(headers: &HeaderMap) -> bool {
    lists(headers, header::UPGRADE, "websocket")
}

pub(crate) fn add_websocket(headers: &mut HeaderMap) {
    headers.insert(header::CONNECTION, HeaderValue::from_static("upgrade"));
    headers.insert(header::UPGRADE, HeaderValue::from_static("websocket"));
}

/// Removes all that a client could use to speak for Grantway, and says where the request came from.
pub(crate) fn clean_request(
    head: &mut Parts,
    peer: &Peer,
    config: &Config,
    upstream_host: &HeaderValue,
) {
    let asked_host = match head.uri.authority() {
        Some(authority) => authority.as_str().parse().ok(),
        None => head.headers.get(header::HOST).cloned(),
    };
    let headers = &mut head.headers;
    // Room for what is added below and by the permit, in one step. It fails only far beyond hyper's 100 headers.
    let _ = headers.try_reserve(8);
    let takes_trailers = lists(headers, header::TE, "trailers");
    let trusted = config.trusts(peer.address);
    remove(headers, |name| is_refused(name, trusted));
    drop_own_cookies(headers);
    if takes_trailers {
        headers.insert(header::TE, HeaderValue::from_static("trailers"));
    }
    let host = asked_host
        .as_ref()
        .filter(|_| config.preserve_host)
        .unwrap_or(upstream_host);
    headers.insert(header::HOST, host.clone());

    let chain = trusted.then(|| {
        join(
            headers
                .get_all(FORWARDED_FOR)
                .iter()
                .chain([&peer.header])
                .map(HeaderValue::as_bytes),
            ", ",
        )
    });
    headers.insert(
        FORWARDED_FOR,
        chain.flatten().unwrap_or_else(|| peer.header.clone()),
    );
    let (scheme, host) = match config.public.clone() {
        Some((scheme, host)) => (scheme, Some(host)),
        None => (
            HeaderValue::from_static(if peer.is_tls { "https" } else { "http" }),
            asked_host,
        ),
    };
    headers.entry(FORWARDED_PROTO).or_insert(scheme);
    if let (Entry::Vacant(entry), Some(host)) = (headers.entry(FORWARDED_HOST), host) {
        entry.insert(host);
    }
}

pub(crate) fn clean_reply(headers: &mut HeaderMap) {
    remove(headers, |_| false);
    // An upstream must not be able to plant a session.
    if headers
        .get_all(header::SET_COOKIE)
        .iter()
        .any(|cookie| is_own_cookie(cookie.as_bytes()))
    {
        let others: Vec<_> = headers
            .get_all(header::SET_COOKIE)
            .iter()
            .filter(|cookie| !is_own_cookie(cookie.as_bytes()))
            .cloned()
            .collect();
        headers.remove(header::SET_COOKIE);
        others
            .into_iter()
            .for_each(|cookie| _ = headers.append(header::SET_COOKIE, cookie));
    }
}

fn is_own_cookie(cookie: &[u8]) -> bool {
    cookie
        .strip_prefix(b"__Host-")
        .or(cookie.strip_prefix(b"__Secure-"))
        .unwrap_or(cookie)
        .starts_with(b"grantway_")
}

/// Removes the hop-by-hop headers, and the unwanted ones.
fn remove(headers: &mut HeaderMap, unwanted: impl Fn(&str) -> bool) {
    let is_named = |name: &HeaderName| {
        name != header::AUTHORIZATION && lists(headers, header::CONNECTION, name.as_str())
    };
    let names_more =
        list(headers, header::CONNECTION).any(|item| !item.eq_ignore_ascii_case(b"keep-alive"));
    let is_chunked = headers.contains_key(header::TRANSFER_ENCODING);
    let goes = |name: &&HeaderName| match name.as_str() {
        "connection" | "keep-alive" | "te" | "transfer-encoding" | "upgrade" | "http2-settings" => {
            true
        }
        "proxy-connection" | "proxy-authenticate" | "proxy-authorization" => true,
        "content-length" => is_chunked,
        other => unwanted(other) || (names_more && is_named(name)),
    };
    for name in headers.keys().filter(goes).cloned().collect::<Vec<_>>() {
        headers.remove(name);
    }
}

fn is_refused(name: &str, from_trusted_proxy: bool) -> bool {
    if let Some(usual) = Reserved::usual_spelling(name) {
        return is_refused(&usual, false)
            || matches!(&*usual, "transfer-encoding" | "content-length");
    }
    match name {
        // `Proxy` becomes `HTTP_PROXY` under CGI. hyper has answered `Expect` by the time the body is read.
        "proxy" | "expect" | "trailer" => true,
        "forwarded" | "x-real-ip" => !from_trusted_proxy,
        _ => {
            Reserved::of(name).is_some()
                || (!from_trusted_proxy && name.starts_with("x-forwarded-"))
        }
    }
}

/// Also joins the pieces that HTTP/2 splits the header into, as HTTP/1.1 demands.
fn drop_own_cookies(headers: &mut HeaderMap) {
    if !headers.contains_key(header::COOKIE) {
        return;
    }
    let is_foreign = |cookie: &&[u8]| !cookie.is_empty() && !is_own_cookie(cookie);
    let cookies = headers
        .get_all(header::COOKIE)
        .into_iter()
        .flat_map(|value| value.as_bytes().split(|byte| *byte == b';'));
    match join(cookies.map(<[u8]>::trim_ascii).filter(is_foreign), "; ")
        .filter(|kept| !kept.is_empty())
    {
        Some(kept) => headers.insert(header::COOKIE, kept),
        None => headers.remove(header::COOKIE),
    };
}

fn join<'a>(parts: impl Iterator<Item = &'a [u8]>, separator: &str) -> Option<HeaderValue> {
    parts
        .collect::<Vec<_>>()
        .join(separator.as_bytes())
        .try_into()
        .ok()
}

/// The items of a comma-separated header.
fn list(headers: &HeaderMap, name: HeaderName) -> impl Iterator<Item = &[u8]> {
    headers
        .get_all(name)
        .into_iter()
        .flat_map(|value| value.as_bytes().split(|byte| *byte == b','))
        .map(<[u8]>::trim_ascii)
}

fn lists(headers: &HeaderMap, name: HeaderName, item: &str) -> bool {
    list(headers, name).any(|listed| listed.eq_ignore_ascii_case(item.as_bytes()))
}
