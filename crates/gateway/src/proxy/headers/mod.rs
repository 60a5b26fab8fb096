//! Checks and rewrites the headers of the messages that pass through the proxy.

mod cookies;
mod peer;
mod rewrite;
mod validate;

pub(super) use grantway_guard::split_values;
use http::{HeaderMap, HeaderName, HeaderValue, header};

pub(crate) use self::peer::{client_address, last_forwarded_for};
pub(super) use self::rewrite::{
    X_FORWARDED_HOST, X_FORWARDED_PROTO, public_origin, remove_hop_by_hop, requested_host,
    rewrite_request, rewrite_response,
};
pub(crate) use self::validate::check_size;
pub(super) use self::validate::validate;

/// Whether the body is compressed, or encoded in any other way.
pub(super) fn has_content_encoding(headers: &HeaderMap) -> bool {
    headers
        .get_all(header::CONTENT_ENCODING)
        .iter()
        .any(|coding| !coding.as_bytes().eq_ignore_ascii_case(b"identity"))
}

pub(super) fn remove_matching(headers: &mut HeaderMap, matches: impl Fn(&str) -> bool) {
    let names: Vec<HeaderName> = headers
        .keys()
        .filter(|name| matches(name.as_str()))
        .cloned()
        .collect();

    for name in names {
        headers.remove(name);
    }
}

/// Whether a comma-separated header has this item, in upper or lower case.
pub(super) fn list_contains(headers: &HeaderMap, name: HeaderName, item: &str) -> bool {
    split_values(headers, name, b',').any(|listed| listed.eq_ignore_ascii_case(item.as_bytes()))
}

pub(super) fn join_values<'a>(
    items: impl Iterator<Item = &'a [u8]>,
    separator: &str,
) -> Option<HeaderValue> {
    let items: Vec<_> = items.collect();
    HeaderValue::try_from(items.join(separator.as_bytes())).ok()
}
