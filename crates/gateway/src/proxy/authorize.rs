//! Authorizes a request, and forwards it once it is permitted.
//!
//! Most requests are decided by their head alone. For the others, this module fetches what the
//! decision still needs: the request's body, or the upstream's response.

use bytes::Bytes;
use grantway_guard::{Action, Authorization, AuthorizationRequest, Code, Denial, PendingDecision};
use http::request::Parts;
use http::{Method, Response};
use hyper::body::Body;

use super::fetch::{self, Fetched};
use super::forward::forward;
use super::{RequestContext, filter, headers, json_body, precondition};
use crate::body::{RequestBody, ResponseBody};

pub(super) async fn authorize_and_forward(
    context: RequestContext<'_>,
    request: AuthorizationRequest<'_>,
    head: Box<Parts>,
    body: RequestBody,
) -> Result<Response<ResponseBody>, Denial> {
    match request.decide().await? {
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
    mut head: Box<Parts>,
    mut body: RequestBody,
) -> Result<Response<ResponseBody>, Denial> {
    // Otherwise `Connection` could remove a header that was checked, or one that is added below.
    headers::remove_hop_by_hop(&mut head.headers);

    let mut json = None;
    if matches!(authorization, Authorization::NeedsBody) {
        let bytes = json_body::read(&head.headers, body, context.config).await?;
        authorization = request.decide_with_body(&bytes).await?;

        // The upstream gets the very bytes that were decided on.
        body = RequestBody::Full(bytes.clone());
        json = Some(bytes);
    }

    let undecided = UndecidedRequest {
        context,
        request,
        json: json.as_ref(),
    };
    match authorization {
        Authorization::Permitted(permit) => forward(context, head, body, permit.forwarding()).await,
        Authorization::NeedsResponse(pending) if request.routed.action() == Action::Read => {
            undecided.read(head, body, pending).await
        }
        Authorization::NeedsResponse(pending) => undecided.mutation(head, body, pending).await,
        Authorization::NeedsBody | Authorization::MutationAllowed(_) => Err(Denial::incomplete()),
    }
}

/// A request on a route with `items.response`.
struct UndecidedRequest<'a> {
    context: RequestContext<'a>,
    request: AuthorizationRequest<'a>,
    /// The request's body, if a decision has read it.
    json: Option<&'a Bytes>,
}

impl UndecidedRequest<'_> {
    /// A read is sent once, and its response is filtered.
    async fn read(
        self,
        head: Box<Parts>,
        body: RequestBody,
        pending: PendingDecision,
    ) -> Result<Response<ResponseBody>, Denial> {
        // Rails and Laravel take parameters from the body of a GET too, past `allow_in_query`.
        let has_unread_body = self.json.is_none() && !body.is_end_stream();
        let is_get = matches!(head.method, Method::GET | Method::HEAD);
        if has_unread_body && is_get && self.request.routed.endpoint().restricts_query() {
            return Err(Denial::new(
                Code::InvalidRequest,
                "a GET may have no body here (`allow_in_query`)",
            ));
        }

        let response = match fetch::read(self.context, head, body, &pending).await? {
            Fetched::Response(response) => response,
            Fetched::Redirect(redirect) => return Ok(redirect.into_response()),
        };

        match self
            .request
            .decide_with_response(self.json, pending, &response)
            .await?
        {
            Authorization::Permitted(permit) => Ok(filter::filtered_response(response, permit)),
            _ => Err(Denial::incomplete()),
        }
    }

    /// A write or delete is decided by the item as it is stored, which a GET fetches first.
    async fn mutation(
        self,
        mut head: Box<Parts>,
        body: RequestBody,
        pending: PendingDecision,
    ) -> Result<Response<ResponseBody>, Denial> {
        let stored = match fetch::stored_item(self.context, &head, &pending).await? {
            Fetched::Response(response) => response,
            Fetched::Redirect(redirect) => return Ok(redirect.keeping_method().into_response()),
        };

        let authorization = self
            .request
            .decide_with_response(self.json, pending, &stored)
            .await?;
        let Authorization::MutationAllowed(mutation) = authorization else {
            return Err(Denial::incomplete());
        };
        precondition::pin_to_version(&mut head.headers, stored.headers())?;
        drop(stored);

        let response = fetch::mutation(self.context, head, body, &mutation).await?;
        let permit = self
            .request
            .decide_mutation_response(self.json, mutation, &response)
            .await?;
        Ok(filter::filtered_response(response, permit))
    }
}
