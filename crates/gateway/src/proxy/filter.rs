//! The HTTP side of a response whose items are filtered.
//!
//! Nothing that reaches the client may reveal an item that was removed.

use bytes::Bytes;
use grantway_guard::{Code, Denial, Permit};
use http::{HeaderMap, HeaderValue, Method, Response, StatusCode, header, request, response};

use super::headers::{has_content_encoding, remove_matching};
use crate::body::{CollectError, ResponseBody, collect};
use crate::config::Config;

/// Rules out a partial response, a compressed one, and "not modified". None of them could be
/// filtered, and each would reveal something about the unfiltered response.
pub(super) fn request_full_response(headers: &mut HeaderMap) {
    remove_matching(headers, |name| {
        name.starts_with("if-") || matches!(name, "range" | "request-range" | "upgrade" | "a-im")
    });

    let identity = HeaderValue::from_static("identity");
    headers.insert(header::ACCEPT_ENCODING, identity);
}

/// The GET that reads an item before this request changes it.
pub(super) fn get_before_write(write: &request::Parts) -> request::Parts {
    let mut head = write.clone();
    head.method = Method::GET;

    remove_matching(&mut head.headers, |name| {
        name.starts_with("content-") || matches!(name, "idempotency-key" | "digest")
    });
    let no_cache = HeaderValue::from_static("no-cache");
    head.headers.insert(header::CACHE_CONTROL, no_cache);

    head
}

/// Reads the upstream's whole response, for the decision.
pub(super) async fn read_response(
    response: Response<ResponseBody>,
    config: &Config,
) -> Result<Response<Bytes>, Denial> {
    let (head, body) = response.into_parts();
    check_filterable(&head)?;

    let limit = config.limits.filtered_reply;
    match collect(body, limit, config).await {
        Ok(body) => Ok(Response::from_parts(head, body)),
        Err(CollectError::TooLarge) => Err(Denial::new(
            Code::BadGateway,
            format!("the response is larger than {limit} (`limits.filtered_reply`)"),
        )),
        Err(error @ CollectError::OverBudget) => {
            Err(Denial::new(Code::Unavailable, error.to_string()))
        }
        Err(CollectError::TimedOut | CollectError::Broken) => {
            Err(Denial::unfilterable("it was cut short"))
        }
    }
}

/// Of an unsuccessful response only the status is passed on, since its body is never decided on.
fn check_filterable(head: &response::Parts) -> Result<(), Denial> {
    let status = head.status;

    if matches!(status, StatusCode::NOT_FOUND | StatusCode::GONE) {
        return Err(Denial::not_found().because("the upstream has no such resource"));
    }
    if status.is_client_error() {
        let mut denial = Denial::new(Code::UpstreamRefused, "the upstream refused the request");
        denial.status = status.as_u16();
        return Err(denial);
    }
    if !status.is_success() || status == StatusCode::PARTIAL_CONTENT {
        return Err(Denial::unfilterable(format_args!("its status is {status}")));
    }
    if has_content_encoding(&head.headers) {
        let reason = "it is compressed, which was not asked for";
        return Err(Denial::unfilterable(reason));
    }

    Ok(())
}

/// What the client gets of the upstream's response, now that it has been decided on.
pub(super) fn filtered_response(
    response: Response<Bytes>,
    mut permit: Permit,
) -> Response<ResponseBody> {
    let (mut head, unfiltered) = response.into_parts();
    let filtered = permit.take_filtered();
    let is_list = filtered.is_some() || unfiltered.is_empty();
    let body = filtered.map_or(unfiltered, Bytes::from);

    // A list loses the headers that describe all its items, even if no item was removed.
    remove_matching(&mut head.headers, |name| {
        matches!(name, "accept-ranges" | "trailer" | "content-length")
            || (is_list && describes_all_items(name))
    });
    if head.status != StatusCode::NO_CONTENT {
        let length = HeaderValue::from(body.len());
        head.headers.insert(header::CONTENT_LENGTH, length);
    }

    // What is left depends on who asks, and when.
    let no_store = HeaderValue::from_static("no-store");
    head.headers.insert(header::CACHE_CONTROL, no_store);

    let watch = permit.forwarding().watch().cloned();
    Response::from_parts(head, ResponseBody::buffered(body, watch))
}

fn describes_all_items(name: &str) -> bool {
    let is_aggregate = |word| matches!(word, "digest" | "signature" | "count");

    match name {
        "etag" | "last-modified" | "content-range" | "content-md5" => true,
        _ => name.contains("total") || name.split('-').any(is_aggregate),
    }
}
