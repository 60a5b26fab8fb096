//! Keeps Grantway's cookies away from upstreams, in both directions.

use http::{HeaderMap, HeaderValue, header};

use super::{join_values, split_values};

/// Removes Grantway's cookies from `Cookie`.
///
/// The rest are joined into one header: HTTP/2 may split it, and HTTP/1.1 allows only one.
pub(super) fn remove_from_request(headers: &mut HeaderMap) {
    if !headers.contains_key(header::COOKIE) {
        return;
    }

    let kept = split_values(headers, header::COOKIE, b';')
        .filter(|cookie| !cookie.is_empty() && !is_grantway_cookie(cookie));

    match join_values(kept, "; ") {
        Some(cookies) if !cookies.is_empty() => headers.insert(header::COOKIE, cookies),
        _ => headers.remove(header::COOKIE),
    };
}

/// Removes Grantway's cookies from `Set-Cookie`, so that an upstream cannot plant a session.
pub(super) fn remove_from_response(headers: &mut HeaderMap) {
    let is_forbidden = |cookie: &HeaderValue| is_grantway_cookie(cookie.as_bytes());

    let cookies = headers.get_all(header::SET_COOKIE);
    if !cookies.iter().any(is_forbidden) {
        return;
    }

    let kept: Vec<HeaderValue> = cookies
        .iter()
        .filter(|cookie| !is_forbidden(cookie))
        .cloned()
        .collect();

    headers.remove(header::SET_COOKIE);
    for cookie in kept {
        headers.append(header::SET_COOKIE, cookie);
    }
}

fn is_grantway_cookie(cookie: &[u8]) -> bool {
    let unprefixed = cookie
        .strip_prefix(b"__Host-")
        .or(cookie.strip_prefix(b"__Secure-"))
        .unwrap_or(cookie);
    unprefixed.starts_with(b"grantway_")
}
