//! Authorizes a request, and forwards it once it is permitted.
//!
//! Most requests are decided by their head alone. For the others, this module fetches what the
//! decision still needs: the request's body, or the upstream's response.

use bytes::Bytes;
use grantway_guard::{
    Action, Authorization, AuthorizationRequest, Code, Denial, PendingDecision, Permit,
};
use http::request::Parts;
use http::{Method, Response};

use super::forward::forward;
use super::{RequestContext, filter, json_body};
use crate::body::{RequestBody, ResponseBody};

pub(super) async fn authorize_and_forward(
    context: RequestContext<'_>,
    request: AuthorizationRequest<'_>,
    head: Box<Parts>,
    body: RequestBody,
) -> Result<Response<ResponseBody>, Denial> {
    match request.decide(None, None).await? {
        Authorization::Permitted(permit) => forward(context, head, body, permit.forwarding()).await,
        // Boxed, so that requests which need no JSON do not carry this future.
        undecided => Box::pin(authorize_by_json(context, request, undecided, head, body)).await,
    }
}

/// Completes a decision that needs the request's body, the upstream's response, or both.
async fn authorize_by_json(
    context: RequestContext<'_>,
    request: AuthorizationRequest<'_>,
    mut authorization: Authorization,
    head: Box<Parts>,
    mut body: RequestBody,
) -> Result<Response<ResponseBody>, Denial> {
    let mut json = None;
    if matches!(authorization, Authorization::NeedsBody) {
        let bytes = json_body::read(&head.headers, body, context.config).await?;
        authorization = request.decide(Some(&bytes), None).await?;

        // The upstream gets the very bytes that were decided on.
        body = RequestBody::Full(bytes.clone());
        json = Some(bytes);
    }
    let json = json.as_deref();

    let permit = match authorization {
        // A read is sent once, and its response is filtered.
        Authorization::NeedsResponse(pending) if request.routed.action() == Action::Read => {
            let response = fetch_for_decision(context, head, body, &pending).await?;
            let permit = require_permit(request.decide(json, Some(&response)).await?)?;
            return Ok(filter::filtered_response(response, permit));
        }
        // A write is decided by the item as it is stored, which a GET fetches first.
        Authorization::NeedsResponse(pending) => {
            let get = Box::new(filter::get_before_write(&head));
            let stored = fetch_for_decision(context, get, RequestBody::empty(), &pending).await?;
            require_permit(request.decide(json, Some(&stored)).await?)?
        }
        decided => require_permit(decided)?,
    };

    forward(context, head, body, permit.forwarding()).await
}

/// Fetches a whole response that the client may not see yet.
async fn fetch_for_decision(
    context: RequestContext<'_>,
    mut head: Box<Parts>,
    body: RequestBody,
    pending: &PendingDecision,
) -> Result<Response<Bytes>, Denial> {
    if head.method == Method::HEAD {
        head.method = Method::GET;
    }
    filter::request_full_response(&mut head.headers);

    let response = forward(context, head, body, pending.forwarding()).await?;
    filter::read_response(response, context.config).await
}

fn require_permit(authorization: Authorization) -> Result<Permit, Denial> {
    match authorization {
        Authorization::Permitted(permit) => Ok(permit),
        Authorization::NeedsBody | Authorization::NeedsResponse(_) => Err(Denial::new(
            Code::Forbidden,
            "the decision was not completed",
        )),
    }
}
