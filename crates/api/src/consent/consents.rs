//! `/consents`

use axum::Json;
use grantway_guard::Denial;
use grantway_store::{ConsentStatus, NewConsent};
use http::StatusCode;
use jiff::Timestamp;
use serde::Serialize;
use utoipa::ToSchema;

use super::shapes::{Narrowing, NewTerms, ShownTerms};
use crate::call::{Answer, Call};
use crate::paging::{List, Paging};
use crate::service::Side;

#[derive(Serialize, ToSchema)]
pub(crate) struct Consent {
    id: String,
    /// `active`, and then `revoked` or `expired`. One that a newer consent replaced is `revoked`.
    status: &'static str,
    #[serde(flatten)]
    terms: ShownTerms,
    /// The request that it answers.
    request: Option<String>,
    #[schema(value_type = String, format = DateTime)]
    created_at: Timestamp,
    #[schema(value_type = Option<String>, format = DateTime)]
    ended_at: Option<Timestamp>,
}

fn shown(
    grantway_store::Consent {
        id,
        terms,
        status,
        created_at,
        ended_at,
        request,
        ..
    }: grantway_store::Consent,
) -> Consent {
    Consent {
        id,
        status: status.as_str(),
        terms: terms.into(),
        request,
        created_at,
        ended_at,
    }
}

/// Share without being asked, as the owner. This replaces the grantee's active consent.
#[utoipa::path(post, path = "/consents", tag = "consent", request_body = NewTerms, responses(
    (status = 201, description = "The active consent", body = Consent),
))]
pub(crate) async fn give(call: Call) -> Answer<(StatusCode, Json<Consent>)> {
    let terms = call
        .json::<NewTerms>()?
        .or_for(|| Err(Denial::invalid("grantee", "is missing")))?;
    Ok((
        StatusCode::CREATED,
        Json(shown(
            call.grant(NewConsent {
                terms,
                scopes: Vec::new(),
            })
            .await?,
        )),
    ))
}

/// List the consents that the caller has given or got.
#[utoipa::path(get, path = "/consents", tag = "consent", params(Narrowing, Paging), responses(
    (status = 200, description = "A page", body = List<Consent>),
))]
pub(crate) async fn list(call: Call) -> Answer<Json<List<Consent>>> {
    let (filter, (before, limit)) = (
        Narrowing::of(&call, ConsentStatus::NAMES)?,
        Paging::of(&call)?,
    );
    Ok(Json(List::of(
        &call,
        call.store()?.consents(&filter, before, limit).await?,
        shown,
    )))
}

/// Show one consent, to either side.
#[utoipa::path(get, path = "/consents/{id}", tag = "consent", params(("id" = String, Path)), responses(
    (status = 200, description = "The consent", body = Consent),
))]
pub(crate) async fn show(call: Call) -> Answer<Json<Consent>> {
    Ok(Json(shown(call.consent(Side::Either).await?)))
}

/// End a consent, from either side. No request that starts after the answer is allowed on it.
#[utoipa::path(post, path = "/consents/{id}/revoke", tag = "consent", params(("id" = String, Path)), responses(
    (status = 200, description = "The ended consent", body = Consent),
))]
pub(crate) async fn revoke(call: Call) -> Answer<Json<Consent>> {
    Ok(Json(shown(
        call.without_input()?.revoke(Side::Either).await?.0,
    )))
}
