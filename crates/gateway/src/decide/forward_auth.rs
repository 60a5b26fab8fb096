//! Forward auth at `/decide/…`, for nginx, Traefik, Caddy and Envoy over HTTP.
//!
//! The path says which headers describe the request. The other proxies' headers are ignored, since
//! a client could have sent them.

use bytes::Bytes;
use grantway_guard::{Code, Denial};
use http::request::Parts;
use http::uri::Authority;
use http::{HeaderMap, HeaderName, Response};

use super::{DescribedRequest, authority_of, respond_to_proxy, strip_origin};
use crate::server::Connection;

pub(crate) const PATH_PREFIX: &str = "/decide/";

const X_ORIGINAL_METHOD: HeaderName = HeaderName::from_static("x-original-method");
const X_ORIGINAL_URI: HeaderName = HeaderName::from_static("x-original-uri");
const X_ORIGINAL_URL: HeaderName = HeaderName::from_static("x-original-url");
const X_FORWARDED_METHOD: HeaderName = HeaderName::from_static("x-forwarded-method");
const X_FORWARDED_URI: HeaderName = HeaderName::from_static("x-forwarded-uri");

/// Why a proxy's description of a request cannot be used.
#[derive(Debug, thiserror::Error)]
enum DescriptionError {
    #[error("ask at /decide/nginx, /decide/traefik, /decide/caddy, or /decide/envoy and the path")]
    UnknownProxy,
    #[error("the proxy sent no `{0}`")]
    MissingHeader(HeaderName),
    #[error("`{0}` is given twice, or is not UTF-8")]
    InvalidHeader(HeaderName),
    #[error("the proxy sent neither `x-original-uri` nor `x-original-url`")]
    MissingTarget,
    #[error("`x-original-uri` and `x-original-url` differ")]
    ConflictingTargets,
}

pub(crate) async fn handle(head: &Parts, connection: &Connection) -> Response<Bytes> {
    let request = described_request(head)
        .map_err(|error| Denial::new(Code::InvalidRequest, error.to_string()));

    respond_to_proxy(request, &head.headers, connection).await
}

fn described_request(head: &Parts) -> Result<DescribedRequest<'_>, DescriptionError> {
    let headers = &head.headers;

    match head.uri.path() {
        "/decide/nginx" => Ok(DescribedRequest {
            method: required_header(headers, X_ORIGINAL_METHOD)?,
            target: nginx_target(headers)?,
            authority: optional_header(headers, &X_ORIGINAL_URL)?.and_then(authority_of),
            host_headers: &["x-forwarded-host"],
        }),
        "/decide/traefik" | "/decide/caddy" => Ok(DescribedRequest {
            method: required_header(headers, X_FORWARDED_METHOD)?,
            target: required_header(headers, X_FORWARDED_URI)?,
            authority: None,
            host_headers: &["x-forwarded-host"],
        }),
        _ => Ok(DescribedRequest {
            method: head.method.as_str(),
            target: envoy_target(head).ok_or(DescriptionError::UnknownProxy)?,
            authority: head.uri.authority().map(Authority::as_str),
            host_headers: &["host"],
        }),
    }
}

/// Envoy repeats the client's request, with its path appended to the endpoint's.
fn envoy_target(head: &Parts) -> Option<&str> {
    let path_and_query = head.uri.path_and_query()?.as_str();
    path_and_query
        .strip_prefix("/decide/envoy")
        .filter(|target| target.starts_with('/'))
}

/// A proxy sets one of two headers. The other can only be the client's, and nothing tells which is
/// which, so they must agree.
fn nginx_target(headers: &HeaderMap) -> Result<&str, DescriptionError> {
    let from_url = optional_header(headers, &X_ORIGINAL_URL)?.map(strip_origin);
    let from_uri = optional_header(headers, &X_ORIGINAL_URI)?;

    match (from_uri, from_url) {
        (Some(uri), Some(url)) if uri != url => Err(DescriptionError::ConflictingTargets),
        (Some(target), _) | (None, Some(target)) => Ok(target),
        (None, None) => Err(DescriptionError::MissingTarget),
    }
}

fn required_header(headers: &HeaderMap, name: HeaderName) -> Result<&str, DescriptionError> {
    optional_header(headers, &name)?.ok_or(DescriptionError::MissingHeader(name))
}

fn optional_header<'a>(
    headers: &'a HeaderMap,
    name: &HeaderName,
) -> Result<Option<&'a str>, DescriptionError> {
    let mut values = headers.get_all(name).into_iter();
    let Some(value) = values.next() else {
        return Ok(None);
    };

    let is_repeated = values.next().is_some();
    match str::from_utf8(value.as_bytes()) {
        Ok(text) if !is_repeated => Ok(Some(text)),
        _ => Err(DescriptionError::InvalidHeader(name.clone())),
    }
}
