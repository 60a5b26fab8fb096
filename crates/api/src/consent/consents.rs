//! `/consents`

use axum::Json;
use grantway_guard::Denial;
use grantway_store::{Consent, ConsentStatus};
use http::StatusCode;
use jiff::Timestamp;
use serde::Serialize;
use utoipa::ToSchema;

use super::query::ListQuery;
use super::schemas::{NewTerms, TermsResponse};
use crate::call::ApiCall;
use crate::consent_service::Side;
use crate::pagination::{List, Pagination, PaginationQuery};
use crate::problem::ApiResult;

#[derive(Serialize, ToSchema)]
#[schema(as = Consent)]
pub(super) struct ConsentResponse {
    id: String,
    /// `active`, and later `revoked` or `expired`. A consent that was replaced is `revoked`.
    status: &'static str,
    #[serde(flatten)]
    terms: TermsResponse,
    /// The id of the request that this consent answers.
    request: Option<String>,
    #[schema(value_type = String, format = DateTime)]
    created_at: Timestamp,
    #[schema(value_type = Option<String>, format = DateTime)]
    ended_at: Option<Timestamp>,
}

impl From<Consent> for ConsentResponse {
    fn from(consent: Consent) -> Self {
        Self {
            id: consent.id,
            status: consent.status.as_str(),
            terms: consent.terms.into(),
            request: consent.request,
            created_at: consent.created_at,
            ended_at: consent.ended_at,
        }
    }
}

/// Share without being asked, as the owner. This replaces the grantee's active consent.
#[utoipa::path(
    post,
    path = "/consents",
    tag = "consent",
    request_body = NewTerms,
    responses((status = 201, description = "The active consent", body = ConsentResponse)),
)]
pub(super) async fn grant(call: ApiCall) -> ApiResult<(StatusCode, Json<ConsentResponse>)> {
    let body: NewTerms = call.json()?;
    let terms = body.into_terms(|| Err(Denial::invalid("grantee", "is missing")))?;

    let consent = call.grant_consent(terms.into()).await?;
    Ok((StatusCode::CREATED, Json(consent.into())))
}

/// List the consents that the caller has given or got.
#[utoipa::path(
    get,
    path = "/consents",
    tag = "consent",
    params(ListQuery, PaginationQuery),
    responses((status = 200, description = "A page", body = List<ConsentResponse>)),
)]
pub(super) async fn list(call: ApiCall) -> ApiResult<Json<List<ConsentResponse>>> {
    let query: ListQuery = call.query()?;
    let filter = query.into_filter(&call, ConsentStatus::NAMES)?;
    let Pagination { before, limit } = Pagination::from_query(&call)?;

    let page = call.store()?.consents(&filter, before, limit).await?;
    Ok(Json(List::new(&call, page.map(ConsentResponse::from))))
}

/// Show one consent, to either side.
#[utoipa::path(
    get,
    path = "/consents/{id}",
    tag = "consent",
    params(("id" = String, Path)),
    responses((status = 200, description = "The consent", body = ConsentResponse)),
)]
pub(super) async fn show(call: ApiCall) -> ApiResult<Json<ConsentResponse>> {
    let consent = call.find_consent(Side::Either).await?;
    Ok(Json(consent.into()))
}

/// Revoke a consent, from either side.
///
/// No request that starts after this response can rely on the consent.
#[utoipa::path(
    post,
    path = "/consents/{id}/revoke",
    tag = "consent",
    params(("id" = String, Path)),
    responses((status = 200, description = "The ended consent", body = ConsentResponse)),
)]
pub(super) async fn revoke(call: ApiCall) -> ApiResult<Json<ConsentResponse>> {
    call.check_unused_body()?;

    let revocation = call.revoke_consent(Side::Either).await?;
    Ok(Json(revocation.consent.into()))
}
