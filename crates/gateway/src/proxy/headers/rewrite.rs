//! The headers that are removed from a message, and added to it, as it is forwarded.

use grantway_guard::Reserved;
use grantway_policy::canonical_host;
use http::request::Parts;
use http::{HeaderMap, HeaderName, HeaderValue, header};

use super::{cookies, join_values, list_contains, split_values};
use crate::config::Config;
use crate::server::Peer;

pub(crate) const X_FORWARDED_FOR: HeaderName = HeaderName::from_static("x-forwarded-for");
pub(crate) const X_FORWARDED_HOST: HeaderName = HeaderName::from_static("x-forwarded-host");
pub(crate) const X_FORWARDED_PROTO: HeaderName = HeaderName::from_static("x-forwarded-proto");

/// Removes everything that a client could use to speak for Grantway, and adds where the request
/// came from.
pub(crate) fn rewrite_request(
    head: &mut Parts,
    peer: &Peer,
    config: &Config,
    upstream_host: &HeaderValue,
) {
    let has_hosts = config.guard.policy().has_hosts();
    let mut requested_host = requested_host(head);
    if has_hosts {
        requested_host = requested_host.as_ref().and_then(as_routed);
    }
    let from_trusted_proxy = config.is_trusted_proxy(peer.address);
    let headers = &mut head.headers;

    // Grows the map once, for the headers added here and the identity headers. This fails only
    // far beyond hyper's limit of 100 headers.
    let _ = headers.try_reserve(8);

    let accepts_trailers = list_contains(headers, header::TE, "trailers");
    remove_hop_by_hop_and(headers, |name| is_forbidden(name, from_trusted_proxy));
    cookies::remove_from_request(headers);
    if accepts_trailers {
        headers.insert(header::TE, HeaderValue::from_static("trailers"));
    }

    if has_hosts && let Some(host) = headers.get(X_FORWARDED_HOST).and_then(as_routed) {
        headers.insert(X_FORWARDED_HOST, host);
    }

    let host = match &requested_host {
        Some(host) if config.preserve_host => host,
        _ => upstream_host,
    };
    headers.insert(header::HOST, host.clone());

    let forwarded_for = forwarded_for(headers, peer, from_trusted_proxy);
    headers.insert(X_FORWARDED_FOR, forwarded_for);
    add_forwarded_origin(headers, peer, config, requested_host);
}

pub(crate) fn requested_host(head: &Parts) -> Option<HeaderValue> {
    match head.uri.authority() {
        Some(authority) => authority.as_str().parse().ok(),
        None => head.headers.get(header::HOST).cloned(),
    }
}

/// An upstream could take a host with a trailing dot or upper case for another than the rules did.
fn as_routed(host: &HeaderValue) -> Option<HeaderValue> {
    let host = host.to_str().ok()?;
    let name = canonical_host(host)?;

    match host.rsplit_once(':').map(|(_, port)| port.parse::<u16>()) {
        Some(Ok(port)) => format!("{name}:{port}").try_into().ok(),
        _ => name.try_into().ok(),
    }
}

pub(crate) fn rewrite_response(headers: &mut HeaderMap) {
    remove_hop_by_hop(headers);
    cookies::remove_from_response(headers);
}

pub(crate) fn remove_hop_by_hop(headers: &mut HeaderMap) {
    remove_hop_by_hop_and(headers, |_| false);
}

/// The peer's address, after those that a trusted proxy has listed.
fn forwarded_for(headers: &HeaderMap, peer: &Peer, from_trusted_proxy: bool) -> HeaderValue {
    if from_trusted_proxy {
        let listed = headers.get_all(X_FORWARDED_FOR).into_iter();
        let addresses = listed.chain([&peer.address_header]);
        if let Some(chain) = join_values(addresses.map(HeaderValue::as_bytes), ", ") {
            return chain;
        }
    }

    peer.address_header.clone()
}

/// Adds `X-Forwarded-Proto` and `X-Forwarded-Host`, unless a trusted proxy has set them.
fn add_forwarded_origin(
    headers: &mut HeaderMap,
    peer: &Peer,
    config: &Config,
    requested_host: Option<HeaderValue>,
) {
    let (scheme, host) = public_origin(peer, config, requested_host);

    headers.entry(X_FORWARDED_PROTO).or_insert(scheme);
    if let Some(host) = host {
        headers.entry(X_FORWARDED_HOST).or_insert(host);
    }
}

/// The scheme and the host at which the caller has reached Grantway.
pub(crate) fn public_origin(
    peer: &Peer,
    config: &Config,
    requested_host: Option<HeaderValue>,
) -> (HeaderValue, Option<HeaderValue>) {
    match &config.public_url {
        // One URL cannot stand for several hosts.
        Some(url) if config.guard.policy().has_hosts() => (url.scheme.clone(), requested_host),
        Some(url) => (url.scheme.clone(), Some(url.host.clone())),
        None if peer.is_tls => (HeaderValue::from_static("https"), requested_host),
        None => (HeaderValue::from_static("http"), requested_host),
    }
}

/// Removes the hop-by-hop headers and, in the same pass, those that `is_unwanted` selects.
fn remove_hop_by_hop_and(headers: &mut HeaderMap, is_unwanted: impl Fn(&str) -> bool) {
    let is_removed_by_name = |name: &str| is_hop_by_hop(name) || is_unwanted(name);
    if !headers.keys().any(|name| is_removed_by_name(name.as_str())) {
        return;
    }

    let is_chunked = headers.contains_key(header::TRANSFER_ENCODING);

    // `Connection` is usually absent or `keep-alive`, and then need not be searched for each name.
    let connection_names_headers = split_values(headers, header::CONNECTION, b',')
        .any(|option| !option.eq_ignore_ascii_case(b"keep-alive"));
    let is_named_by_connection = |name: &str| {
        connection_names_headers
            && name != "authorization"
            && list_contains(headers, header::CONNECTION, name)
    };

    let is_removed = |name: &&HeaderName| match name.as_str() {
        "content-length" => is_chunked,
        name => is_removed_by_name(name) || is_named_by_connection(name),
    };
    let names: Vec<HeaderName> = headers.keys().filter(is_removed).cloned().collect();

    for name in names {
        headers.remove(name);
    }
}

fn is_hop_by_hop(name: &str) -> bool {
    matches!(
        name,
        "connection"
            | "http2-settings"
            | "keep-alive"
            | "proxy-authenticate"
            | "proxy-authorization"
            | "proxy-connection"
            | "te"
            | "transfer-encoding"
            | "upgrade"
    )
}

/// Whether a request header must not reach the upstream.
fn is_forbidden(name: &str, from_trusted_proxy: bool) -> bool {
    // Some backends read `x_real_ip` as `x-real-ip`. Not even a trusted proxy may spell it so.
    if let Some(usual) = Reserved::usual_spelling(name) {
        let is_framing = matches!(&*usual, "transfer-encoding" | "content-length");
        return is_framing || is_forbidden(&usual, false);
    }

    match name {
        // Under CGI, this becomes the environment variable `HTTP_PROXY`.
        "proxy" => true,
        // hyper has answered it by the time the body is read.
        "expect" => true,
        // A request's trailers are dropped.
        "trailer" => true,
        "forwarded" | "x-real-ip" => !from_trusted_proxy,
        _ if Reserved::of(name).is_some() => true,
        _ => !from_trusted_proxy && name.starts_with("x-forwarded-"),
    }
}
