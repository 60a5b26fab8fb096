//! Ties a change to the version of the item that it was decided on.

use grantway_guard::Denial;
use http::{HeaderMap, HeaderName, HeaderValue, StatusCode, header};
use httpdate::HttpDate;

use super::fetch::upstream_refused;
use super::headers::split_values;

/// Adds `If-Match`, so that the upstream refuses the change if the item has changed since the GET,
/// perhaps to another owner.
///
/// A weak `ETag` is left alone: `If-Match` never matches one, so every change would be refused.
pub(super) fn pin_to_version(request: &mut HeaderMap, stored: &HeaderMap) -> Result<(), Denial> {
    let Some(etag) = stored.get(header::ETAG) else {
        return Ok(());
    };
    if !etag.as_bytes().starts_with(b"\"") {
        return Ok(());
    }

    // Our `If-Match` takes the place of the client's own conditions, so those are checked here.
    if !meets_client_conditions(request, stored, etag) {
        return Err(upstream_refused(StatusCode::PRECONDITION_FAILED));
    }

    request.insert(header::IF_MATCH, etag.clone());
    Ok(())
}

/// As RFC 9110 orders them: `If-Unmodified-Since` counts only without `If-Match`.
fn meets_client_conditions(request: &HeaderMap, stored: &HeaderMap, etag: &HeaderValue) -> bool {
    if request.contains_key(header::IF_MATCH) {
        // A proxy that compresses a response makes its `ETag` weak.
        let is_current = |tag: &[u8]| tag.strip_prefix(b"W/").unwrap_or(tag) == etag.as_bytes();

        let mut accepted = split_values(request, header::IF_MATCH, b',');
        return request.get(header::IF_MATCH) == Some(etag)
            || accepted.any(|tag| tag == b"*" || is_current(tag));
    }

    match (
        date(request, header::IF_UNMODIFIED_SINCE),
        date(stored, header::LAST_MODIFIED),
    ) {
        (Some(limit), Some(modified)) => modified <= limit,
        _ => true,
    }
}

fn date(headers: &HeaderMap, name: HeaderName) -> Option<HttpDate> {
    headers.get(name)?.to_str().ok()?.parse().ok()
}
