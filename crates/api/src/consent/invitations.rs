//! `/consent-invitations`

use axum::Json;
use grantway_guard::{Code, Denial, Guard};
use grantway_policy::{Access, Account, Grantee, Only};
use grantway_store::{Invitation, Inviter, Offer};
use http::StatusCode;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::schemas::{AccessSchema, GranteeSchema, OnlySchema};
use crate::call::ApiCall;
use crate::consent_service::check_requested_access;
use crate::pagination::{List, Pagination, PaginationQuery};
use crate::problem::ApiResult;

/// Where an owner is asked.
pub fn invitation_url(guard: &Guard, id: &str) -> String {
    format!("{}/_grantway/portal/invitations/{id}", guard.public_url())
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct NewInvitation {
    #[schema(value_type = AccessSchema)]
    access: Access,
    #[schema(value_type = Option<OnlySchema>)]
    only: Option<Only>,
    /// Why the data is needed, in a few words.
    #[schema(max_length = 500)]
    purpose: Option<String>,
    /// What will be done with the data.
    #[schema(max_length = 10_000)]
    statement: Option<String>,
    /// When the invitation ends, and the consents that it has led to.
    #[schema(value_type = Option<String>, format = DateTime)]
    #[serde(default, deserialize_with = "grantway_store::time::optional")]
    expires_at: Option<Timestamp>,
}

#[derive(Serialize, ToSchema)]
#[schema(as = Invitation)]
pub(super) struct InvitationResponse {
    id: String,
    /// Any owner who opens this is asked.
    url: String,
    /// An SVG image of `url` as a QR code. It needs no token.
    qr_code_url: String,
    /// `active`, and later `retracted` or `expired`.
    status: &'static str,
    #[schema(value_type = GranteeSchema)]
    grantee: Grantee,
    #[schema(value_type = AccessSchema)]
    access: Access,
    /// Left out if every data type is whole.
    #[serde(skip_serializing_if = "Only::is_empty")]
    #[schema(value_type = Option<OnlySchema>)]
    only: Only,
    purpose: Option<String>,
    statement: Option<String>,
    #[schema(value_type = Option<String>, format = DateTime)]
    expires_at: Option<Timestamp>,
    #[schema(value_type = String, format = DateTime)]
    created_at: Timestamp,
    #[schema(value_type = Option<String>, format = DateTime)]
    ended_at: Option<Timestamp>,
}

impl InvitationResponse {
    fn new(call: &ApiCall, invitation: Invitation) -> Self {
        let url = invitation_url(call.guard(), &invitation.id);
        let offer = invitation.offer;

        Self {
            id: invitation.id,
            qr_code_url: format!("{url}/qr.svg"),
            url,
            status: invitation.status.as_str(),
            grantee: offer.grantee,
            access: offer.access,
            only: offer.only,
            purpose: offer.purpose,
            statement: offer.statement,
            expires_at: offer.expires_at,
            created_at: invitation.created_at,
            ended_at: invitation.ended_at,
        }
    }
}

/// A client's own token stands for all its invitations, and a user's for those that they made.
fn inviter(call: &ApiCall) -> Result<Inviter, Denial> {
    let grantee = call.client_as_grantee()?;

    let subject = match (call.caller.account, &call.caller.subject) {
        (Account::Service, _) => None,
        (_, Some(subject)) => Some(subject.to_string()),
        (_, None) => return Err(Denial::new(Code::Forbidden, "the token names no subject")),
    };
    Ok(Inviter { grantee, subject })
}

/// The caller's invitation whose id is in the path.
async fn find(call: &ApiCall) -> Result<Invitation, Denial> {
    let id = Some(call.path_parameter("id"));
    let mut page = call
        .store()?
        .invitations(&inviter(call)?, id, None, 1)
        .await?;
    page.items.pop().ok_or_else(Denial::not_found)
}

/// Make a link that asks any owner for consent, for the caller's own client.
#[utoipa::path(
    post,
    path = "/consent-invitations",
    tag = "consent",
    request_body = NewInvitation,
    responses((status = 201, description = "The invitation", body = InvitationResponse)),
)]
pub(super) async fn create(call: ApiCall) -> ApiResult<(StatusCode, Json<InvitationResponse>)> {
    let body: NewInvitation = call.json()?;
    let offer = Offer {
        grantee: inviter(&call)?.grantee,
        access: body.access,
        only: body.only.unwrap_or_default(),
        purpose: body.purpose,
        statement: body.statement,
        expires_at: body.expires_at,
    };

    check_requested_access(call.guard().policy(), "access", &offer.access)?;
    if !call.has_portal() {
        let detail = "an invitation opens in the portal, which is not enabled (`apis`)";
        return Err(Denial::new(Code::Conflict, detail).into());
    }
    call.check_request_rate()?;

    let invitation = call.store()?.invite(offer, &call.actor()).await?;
    Ok((
        StatusCode::CREATED,
        Json(InvitationResponse::new(&call, invitation)),
    ))
}

/// List the caller's own invitations.
#[utoipa::path(
    get,
    path = "/consent-invitations",
    tag = "consent",
    params(PaginationQuery),
    responses((status = 200, description = "A page", body = List<InvitationResponse>)),
)]
pub(super) async fn list(call: ApiCall) -> ApiResult<Json<List<InvitationResponse>>> {
    let Pagination { before, limit } = Pagination::from_query(&call)?;

    let page = call
        .store()?
        .invitations(&inviter(&call)?, None, before, limit)
        .await?;
    let page = page.map(|invitation| InvitationResponse::new(&call, invitation));
    Ok(Json(List::new(&call, page)))
}

/// Show one of the caller's own invitations.
#[utoipa::path(
    get,
    path = "/consent-invitations/{id}",
    tag = "consent",
    params(("id" = String, Path)),
    responses((status = 200, description = "The invitation", body = InvitationResponse)),
)]
pub(super) async fn show(call: ApiCall) -> ApiResult<Json<InvitationResponse>> {
    let invitation = find(&call).await?;
    Ok(Json(InvitationResponse::new(&call, invitation)))
}

/// End an invitation. The consents that it has led to stay.
#[utoipa::path(
    post,
    path = "/consent-invitations/{id}/retract",
    tag = "consent",
    params(("id" = String, Path)),
    responses((status = 200, description = "The ended invitation", body = InvitationResponse)),
)]
pub(super) async fn retract(call: ApiCall) -> ApiResult<Json<InvitationResponse>> {
    call.check_unused_body()?;

    let id = find(&call).await?.id;
    let invitation = call.store()?.retract_invitation(&id).await?;
    Ok(Json(InvitationResponse::new(&call, invitation)))
}
