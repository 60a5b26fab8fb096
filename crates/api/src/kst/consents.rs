//! `/{consumer,provider,prosumer,owner}/consent`

use axum::Json;
use axum::response::Response;
use grantway_guard::{Code, Denial};
use http::StatusCode;

use super::list::{LIST_LIMIT, ListQuery, list_response};
use super::participant::Participant;
use super::schemas::{KstConsent, Status, StatusUpdate};
use crate::call::ApiCall;
use crate::consent_service::Side;
use crate::problem::ApiResult;

/// List the caller's consents.
#[utoipa::path(
    get,
    path = "/consent",
    tag = "kst",
    params(ListQuery),
    responses((status = 200, description = "Newest first", body = Vec<KstConsent>)),
)]
pub(super) async fn list(call: ApiCall) -> ApiResult<Response> {
    let participant = Participant::authorize(&call)?;
    let query: ListQuery = call.query()?;
    let filter = query.to_filter(&call, participant, Status::OF_CONSENTS)?;

    let store = call.store()?;
    let page = store.consents(&filter, query.cursor, LIST_LIMIT).await?;

    let page = page.map(|consent| KstConsent::from_consent(participant, consent));
    Ok(list_response(&call, page))
}

/// Show one consent.
#[utoipa::path(
    get,
    path = "/consent/{id}",
    tag = "kst",
    params(("id" = String, Path)),
    responses((status = 200, description = "The consent", body = KstConsent)),
)]
pub(super) async fn show(call: ApiCall) -> ApiResult<Json<KstConsent>> {
    let participant = Participant::authorize(&call)?;

    let consent = call.find_consent(participant.side()).await?;
    Ok(Json(KstConsent::from_consent(participant, consent)))
}

/// Revoke a consent, as its owner.
#[utoipa::path(
    patch,
    path = "/consent/{id}",
    tag = "kst",
    params(("id" = String, Path)),
    request_body = StatusUpdate,
    responses((status = 204, description = "Revoked")),
)]
pub(super) async fn revoke(call: ApiCall) -> ApiResult<StatusCode> {
    Participant::authorize(&call)?;
    if StatusUpdate::requested_status(&call)? != Status::Revoked {
        return Err(Denial::invalid("status", "must be `REVOKED`").into());
    }

    let revocation = call.revoke_consent(Side::Owner).await?;
    if !revocation.was_active {
        return Err(Denial::new(Code::InvalidRequest, "this consent has ended already").into());
    }

    Ok(StatusCode::NO_CONTENT)
}
