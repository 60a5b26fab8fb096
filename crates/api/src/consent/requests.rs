//! `/consent-requests`

use axum::Json;
use grantway_policy::Access;
use grantway_store::{Request, RequestStatus, Resolution};
use http::StatusCode;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::shapes::{AccessShape, Narrowing, NewTerms, ShownTerms};
use crate::call::{Answer, Call};
use crate::paging::{List, Paging};
use crate::service::Side;

#[derive(Serialize, ToSchema)]
pub(crate) struct ConsentRequest {
    id: String,
    /// `pending`, and then `accepted`, `declined`, `retracted` or `expired`.
    status: &'static str,
    #[serde(flatten)]
    terms: ShownTerms,
    /// Where to send the owner to decide.
    approval_url: String,
    /// The consent that accepting it made.
    consent: Option<String>,
    #[schema(value_type = String, format = DateTime)]
    created_at: Timestamp,
    #[schema(value_type = Option<String>, format = DateTime)]
    decided_at: Option<Timestamp>,
}

fn shown(call: &Call, request: Request) -> ConsentRequest {
    let Request {
        id,
        terms,
        status,
        created_at,
        decided_at,
        consent,
        ..
    } = request;
    let place = if call.context.settings.has_portal {
        "portal/requests"
    } else {
        "consent-requests"
    };
    let own_url = || format!("{}/_grantway/{place}/{id}", call.guard().public_url());
    let approval_url = call
        .guard()
        .policy()
        .approval_url(&id)
        .unwrap_or_else(own_url);
    ConsentRequest {
        id,
        status: status.as_str(),
        terms: terms.into(),
        approval_url,
        consent,
        created_at,
        decided_at,
    }
}

/// Ask an owner for consent, for the caller's own client or user.
#[utoipa::path(post, path = "/consent-requests", tag = "consent", request_body = NewTerms, responses(
    (status = 201, description = "The pending request", body = ConsentRequest),
))]
pub(crate) async fn ask(call: Call) -> Answer<(StatusCode, Json<ConsentRequest>)> {
    let terms = call.json::<NewTerms>()?.or_for(|| call.own_client())?;
    Ok((
        StatusCode::CREATED,
        Json(shown(&call, call.ask(terms, true).await?)),
    ))
}

/// List the requests that the caller has made or got.
#[utoipa::path(get, path = "/consent-requests", tag = "consent", params(Narrowing, Paging), responses(
    (status = 200, description = "A page", body = List<ConsentRequest>),
))]
pub(crate) async fn list(call: Call) -> Answer<Json<List<ConsentRequest>>> {
    let (filter, (before, limit)) = (
        Narrowing::of(&call, RequestStatus::NAMES)?,
        Paging::of(&call)?,
    );
    let page = call.store()?.requests(&filter, before, limit).await?;
    Ok(Json(List::of(&call, page, |request| shown(&call, request))))
}

/// Show one request, to either side.
#[utoipa::path(get, path = "/consent-requests/{id}", tag = "consent", params(("id" = String, Path)), responses(
    (status = 200, description = "The request", body = ConsentRequest),
))]
pub(crate) async fn show(call: Call) -> Answer<Json<ConsentRequest>> {
    Ok(Json(shown(&call, call.request(Side::Either).await?)))
}

/// What is left out is as it was asked for. What is given may only narrow that.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Acceptance {
    #[schema(value_type = Option<AccessShape>)]
    access: Option<Access>,
    #[schema(value_type = Option<String>, format = DateTime)]
    #[serde(default, deserialize_with = "grantway_store::time::optional")]
    expires_at: Option<Timestamp>,
}

/// Accept all or part of a request, as its owner. This replaces the grantee's active consent.
#[utoipa::path(post, path = "/consent-requests/{id}/accept", tag = "consent", params(("id" = String, Path)),
    request_body = Option<Acceptance>, responses((status = 200, description = "The accepted request", body = ConsentRequest)),
)]
pub(crate) async fn accept(call: Call) -> Answer<Json<ConsentRequest>> {
    let Acceptance { access, expires_at } = call.json()?;
    Ok(Json(shown(
        &call,
        call.decide(Resolution::Accept {
            access,
            expires_at,
            may_replace: true,
        })
        .await?,
    )))
}

/// Decline a request, as its owner.
#[utoipa::path(post, path = "/consent-requests/{id}/decline", tag = "consent", params(("id" = String, Path)), responses(
    (status = 200, description = "The declined request", body = ConsentRequest),
))]
pub(crate) async fn decline(call: Call) -> Answer<Json<ConsentRequest>> {
    Ok(Json(shown(
        &call,
        call.without_input()?.decide(Resolution::Decline).await?,
    )))
}

/// Take a request back, as the one who made it.
#[utoipa::path(post, path = "/consent-requests/{id}/retract", tag = "consent", params(("id" = String, Path)), responses(
    (status = 200, description = "The retracted request", body = ConsentRequest),
))]
pub(crate) async fn retract(call: Call) -> Answer<Json<ConsentRequest>> {
    Ok(Json(shown(
        &call,
        call.without_input()?.decide(Resolution::Retract).await?,
    )))
}
