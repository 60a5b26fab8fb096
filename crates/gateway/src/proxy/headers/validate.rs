//! Refuses a request head that is too large, or that two servers could read differently.

use grantway_guard::{Code, Denial};
use http::request::Parts;
use http::{HeaderMap, Method, Version, header};

use crate::config::Config;

pub(crate) fn validate(head: &Parts, config: &Config) -> Result<(), Denial> {
    let invalid = |detail| Err(Denial::new(Code::InvalidRequest, detail));

    check_size(&head.headers, config)?;

    if has_several_hosts(&head.headers) {
        return invalid("the request has more than one `Host` header");
    }
    if !has_valid_host(head) {
        return invalid("the request's `Host` is missing or not valid");
    }
    if !has_supported_transfer_encoding(&head.headers) {
        return invalid("the only `Transfer-Encoding` accepted is `chunked`");
    }
    if head.method == Method::CONNECT {
        return invalid("CONNECT is not served");
    }

    Ok(())
}

/// Enforces `limits.headers`, on the size that the headers have in HTTP/1.1.
pub(crate) fn check_size(headers: &HeaderMap, config: &Config) -> Result<(), Denial> {
    let limit = config.limits.headers;
    let size: usize = headers
        .iter()
        .map(|(name, value)| name.as_str().len() + value.len() + ": \r\n".len())
        .sum();

    if size > limit.0 {
        let detail = format!("the headers are larger than {limit} (`limits.headers`)");
        return Err(Denial::new(Code::HeadersTooLarge, detail));
    }

    Ok(())
}

fn has_several_hosts(headers: &HeaderMap) -> bool {
    headers.get_all(header::HOST).iter().count() > 1
}

fn has_valid_host(head: &Parts) -> bool {
    if let Some(authority) = head.uri.authority() {
        return is_valid_host(authority.as_str().as_bytes());
    }

    match head.headers.get(header::HOST) {
        Some(host) => is_valid_host(host.as_bytes()),
        None => head.version == Version::HTTP_10,
    }
}

fn is_valid_host(host: &[u8]) -> bool {
    let is_allowed = |byte: &u8| byte.is_ascii_alphanumeric() || b"-._:[]".contains(byte);
    !host.is_empty() && host.iter().all(is_allowed)
}

/// True if there is no transfer encoding, or a single `chunked`.
fn has_supported_transfer_encoding(headers: &HeaderMap) -> bool {
    let mut codings = headers.get_all(header::TRANSFER_ENCODING).into_iter();
    let Some(first) = codings.next() else {
        return true;
    };

    first.as_bytes().eq_ignore_ascii_case(b"chunked") && codings.next().is_none()
}
