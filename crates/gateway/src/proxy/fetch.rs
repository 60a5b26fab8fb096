//! Fetches a whole response for a decision on its items. The client may not see it yet.

use bytes::Bytes;
use grantway_guard::{Code, Denial, PendingDecision};
use http::request::Parts;
use http::{HeaderMap, HeaderValue, Method, Response, StatusCode, header, response};

use super::forward::forward;
use super::headers::{has_content_encoding, remove_matching};
use super::redirect::{SentRequest, SlashRedirect};
use super::{RequestContext, with_query};
use crate::body::{CollectError, RequestBody, ResponseBody, collect};
use crate::config::Config;

pub(super) enum Fetched {
    Response(Response<Bytes>),
    Redirect(SlashRedirect),
}

/// Sends a read, with the `owners_query` filter if there is one.
pub(super) async fn read(
    context: RequestContext<'_>,
    mut head: Box<Parts>,
    body: RequestBody,
    pending: &PendingDecision,
) -> Result<Fetched, Denial> {
    if head.method == Method::HEAD {
        head.method = Method::GET;
    }

    // "Not modified" could not be filtered, and would tell something of the unfiltered response.
    remove_matching(&mut head.headers, |name| name.starts_with("if-"));
    request_whole_response(&mut head.headers);

    let client_uri = head.uri.clone();
    if let Some(query) = pending.upstream_query() {
        let too_long = || {
            Denial::new(
                Code::UriTooLong,
                "the query is too long with `owners_query`",
            )
        };
        head.uri = with_query(&client_uri, query).ok_or_else(too_long)?;
    }

    let sent = SentRequest::new(&head);
    let response = forward(context, head, body, pending.forwarding()).await?;
    let (head, body) = response.into_parts();

    if let Some(redirect) = sent.slash_redirect(&head, &client_uri, context.config, pending) {
        return Ok(Fetched::Redirect(redirect));
    }

    check_status(head.status)?;
    let body = read_body(&head, body, context.config).await?;
    Ok(Fetched::Response(Response::from_parts(head, body)))
}

/// Reads the item that a request would change, with a GET of the same path.
pub(super) async fn stored_item(
    context: RequestContext<'_>,
    mutation: &Parts,
    pending: &PendingDecision,
) -> Result<Fetched, Denial> {
    let mut head = Box::new(mutation.clone());
    head.method = Method::GET;

    remove_matching(&mut head.headers, |name| {
        name.starts_with("content-") || matches!(name, "idempotency-key" | "digest")
    });
    let no_cache = HeaderValue::from_static("no-cache");
    head.headers.insert(header::CACHE_CONTROL, no_cache);

    read(context, head, RequestBody::empty(), pending)
        .await
        .map_err(explain_unreadable_item)
}

/// An action such as `POST /readings/1/archive/` has no GET, so there is no item to decide by.
fn explain_unreadable_item(mut denial: Denial) -> Denial {
    const HINT: &str = "`items.response` decides a change by a GET of the same path. If this path \
                        is an action with no GET, give it a rule that needs no item: \
                        `POST: {items: false, role: NAME}`";

    if denial.status == StatusCode::METHOD_NOT_ALLOWED {
        denial.detail = format!("the upstream does not allow GET here. {HINT}").into();
    }

    // Only the log may be told: for the caller, a missing item must look like a hidden one.
    if denial.code == Code::NotFound {
        denial.reason = Some(format!("the upstream has no such resource. {HINT}"));
    }

    denial
}

/// Sends a write or delete. The change may have been made whatever comes back, so a body that
/// cannot be read is left out, and the status is still passed on.
pub(super) async fn mutation(
    context: RequestContext<'_>,
    mut head: Box<Parts>,
    body: RequestBody,
    mutation: &PendingDecision,
) -> Result<Response<Bytes>, Denial> {
    request_whole_response(&mut head.headers);

    let response = forward(context, head, body, mutation.forwarding()).await?;
    let (mut head, body) = response.into_parts();

    let body = match read_body(&head, body, context.config).await {
        Ok(body) => body,
        Err(denial) => {
            tracing::warn!(
                reason = denial.why(),
                "the response to a change lost its body"
            );
            Bytes::new()
        }
    };
    head.headers.remove(header::CONTENT_ENCODING);
    Ok(Response::from_parts(head, body))
}

/// A part of a response, or a compressed one, could not be filtered.
pub(super) fn request_whole_response(headers: &mut HeaderMap) {
    remove_matching(headers, |name| {
        matches!(name, "range" | "request-range" | "a-im")
    });

    let identity = HeaderValue::from_static("identity");
    headers.insert(header::ACCEPT_ENCODING, identity);
}

/// Of an unsuccessful response only the status is passed on, since its body is never decided on.
fn check_status(status: StatusCode) -> Result<(), Denial> {
    if matches!(status, StatusCode::NOT_FOUND | StatusCode::GONE) {
        return Err(Denial::not_found().because("the upstream has no such resource"));
    }
    if status.is_client_error() {
        return Err(upstream_refused(status));
    }
    if !status.is_success() || status == StatusCode::PARTIAL_CONTENT {
        return Err(Denial::unfilterable(format_args!("its status is {status}")));
    }

    Ok(())
}

pub(super) fn upstream_refused(status: StatusCode) -> Denial {
    let mut denial = Denial::new(Code::UpstreamRefused, "the upstream refused the request");
    denial.status = status.as_u16();
    denial
}

pub(super) async fn read_body(
    head: &response::Parts,
    body: ResponseBody,
    config: &Config,
) -> Result<Bytes, Denial> {
    if has_content_encoding(&head.headers) {
        return Err(Denial::unfilterable(
            "it is compressed, which was not asked for",
        ));
    }

    let limit = config.limits.filtered_reply;
    collect(body, limit, config)
        .await
        .map_err(|error| match error {
            CollectError::TooLarge => Denial::new(
                Code::BadGateway,
                format!("the response is larger than {limit} (`limits.filtered_reply`)"),
            ),
            CollectError::OverBudget => Denial::new(Code::Unavailable, error.to_string()),
            CollectError::TimedOut | CollectError::Broken => {
                Denial::unfilterable("it was cut short")
            }
        })
}
