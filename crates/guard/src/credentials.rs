//! Finds the bearer token in a request.

use grantway_policy::{Code, Denial};
use http::HeaderMap;
use http::header::AUTHORIZATION;

const SCHEME: &[u8] = b"Bearer ";

/// `None` only if the request has no credentials at all.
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

    match value.as_bytes().split_at_checked(SCHEME.len()) {
        Some((scheme, token)) if scheme.eq_ignore_ascii_case(SCHEME) => {
            Ok(Some(token.trim_ascii()))
        }
        _ => Err(Denial::new(
            Code::MissingToken,
            "the `Authorization` header is not `Bearer` followed by a token",
        )),
    }
}
