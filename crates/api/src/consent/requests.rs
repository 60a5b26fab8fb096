//! `/consent-requests`

use axum::Json;
use grantway_guard::Guard;
use grantway_policy::{Access, Only};
use grantway_store::{ConsentRequest, RequestStatus, Resolution};
use http::StatusCode;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::query::ListQuery;
use super::schemas::{AccessSchema, NewTerms, OnlySchema, TermsResponse};
use crate::call::ApiCall;
use crate::consent_service::{Side, check_requested_access};
use crate::pagination::{List, Pagination, PaginationQuery};
use crate::problem::ApiResult;

#[derive(Serialize, ToSchema)]
#[schema(as = ConsentRequest)]
pub(super) struct ConsentRequestResponse {
    id: String,
    /// `pending`, and later `accepted`, `declined`, `retracted` or `expired`.
    status: &'static str,
    #[serde(flatten)]
    terms: TermsResponse,
    /// Where to send the owner to decide.
    approval_url: String,
    /// The id of the consent that was created by accepting this request.
    consent: Option<String>,
    #[schema(value_type = String, format = DateTime)]
    created_at: Timestamp,
    #[schema(value_type = Option<String>, format = DateTime)]
    decided_at: Option<Timestamp>,
}

impl ConsentRequestResponse {
    fn new(call: &ApiCall, request: ConsentRequest) -> Self {
        Self::with_links(call.guard(), call.has_portal(), request)
    }

    pub(super) fn with_links(guard: &Guard, has_portal: bool, request: ConsentRequest) -> Self {
        Self {
            approval_url: approval_url(guard, has_portal, &request.id),
            id: request.id,
            status: request.status.as_str(),
            terms: request.terms.into(),
            consent: request.consent,
            created_at: request.created_at,
            decided_at: request.decided_at,
        }
    }
}

/// The URL that the rules file configures, or else the request's URL in the portal or in this API.
fn approval_url(guard: &Guard, has_portal: bool, id: &str) -> String {
    if let Some(configured) = guard.policy().approval_url(id) {
        return configured;
    }

    let public_url = guard.public_url();
    if has_portal {
        format!("{public_url}/_grantway/portal/requests/{id}")
    } else {
        format!("{public_url}/_grantway/consent-requests/{id}")
    }
}

/// Ask an owner for consent, for the caller's own client or user.
#[utoipa::path(
    post,
    path = "/consent-requests",
    tag = "consent",
    request_body = NewTerms,
    responses((status = 201, description = "The pending request", body = ConsentRequestResponse)),
)]
pub(super) async fn create(call: ApiCall) -> ApiResult<(StatusCode, Json<ConsentRequestResponse>)> {
    let body: NewTerms = call.json()?;
    let terms = body.into_terms(|| call.client_as_grantee())?;
    check_requested_access(call.guard().policy(), "access", &terms.access)?;

    let may_replace = true;
    let request = call.create_request(terms, may_replace).await?;

    let response = ConsentRequestResponse::new(&call, request);
    Ok((StatusCode::CREATED, Json(response)))
}

/// List the requests that the caller has made or got.
#[utoipa::path(
    get,
    path = "/consent-requests",
    tag = "consent",
    params(ListQuery, PaginationQuery),
    responses((status = 200, description = "A page", body = List<ConsentRequestResponse>)),
)]
pub(super) async fn list(call: ApiCall) -> ApiResult<Json<List<ConsentRequestResponse>>> {
    let query: ListQuery = call.query()?;
    let filter = query.into_filter(&call, RequestStatus::NAMES)?;
    let Pagination { before, limit } = Pagination::from_query(&call)?;

    let page = call.store()?.requests(&filter, before, limit).await?;
    let page = page.map(|request| ConsentRequestResponse::new(&call, request));
    Ok(Json(List::new(&call, page)))
}

/// Show one request, to either side.
#[utoipa::path(
    get,
    path = "/consent-requests/{id}",
    tag = "consent",
    params(("id" = String, Path)),
    responses((status = 200, description = "The request", body = ConsentRequestResponse)),
)]
pub(super) async fn show(call: ApiCall) -> ApiResult<Json<ConsentRequestResponse>> {
    let request = call.find_request(Side::Either).await?;
    Ok(Json(ConsentRequestResponse::new(&call, request)))
}

/// A field that is left out is as in the request. A field that is given may only narrow it.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Acceptance {
    #[schema(value_type = Option<AccessSchema>)]
    access: Option<Access>,
    #[schema(value_type = Option<OnlySchema>)]
    only: Option<Only>,
    #[schema(value_type = Option<String>, format = DateTime)]
    #[serde(default, deserialize_with = "grantway_store::time::optional")]
    expires_at: Option<Timestamp>,
}

/// Accept all or part of a request, as its owner. This replaces the grantee's active consent.
#[utoipa::path(
    post,
    path = "/consent-requests/{id}/accept",
    tag = "consent",
    params(("id" = String, Path)),
    request_body = Option<Acceptance>,
    responses((status = 200, description = "The accepted request", body = ConsentRequestResponse)),
)]
pub(super) async fn accept(call: ApiCall) -> ApiResult<Json<ConsentRequestResponse>> {
    let body: Acceptance = call.json()?;
    let acceptance = grantway_store::Acceptance {
        access: body.access,
        only: body.only.unwrap_or_default(),
        expires_at: body.expires_at,
        may_replace: true,
        wording: None,
    };

    let request = call.resolve_request(acceptance.into()).await?;
    Ok(Json(ConsentRequestResponse::new(&call, request)))
}

/// Decline a request, as its owner.
#[utoipa::path(
    post,
    path = "/consent-requests/{id}/decline",
    tag = "consent",
    params(("id" = String, Path)),
    responses((status = 200, description = "The declined request", body = ConsentRequestResponse)),
)]
pub(super) async fn decline(call: ApiCall) -> ApiResult<Json<ConsentRequestResponse>> {
    call.check_unused_body()?;

    let request = call.resolve_request(Resolution::Decline).await?;
    Ok(Json(ConsentRequestResponse::new(&call, request)))
}

/// Take a request back, as the one who made it.
#[utoipa::path(
    post,
    path = "/consent-requests/{id}/retract",
    tag = "consent",
    params(("id" = String, Path)),
    responses((status = 200, description = "The retracted request", body = ConsentRequestResponse)),
)]
pub(super) async fn retract(call: ApiCall) -> ApiResult<Json<ConsentRequestResponse>> {
    call.check_unused_body()?;

    let request = call.resolve_request(Resolution::Retract).await?;
    Ok(Json(ConsentRequestResponse::new(&call, request)))
}
