//! `/consents/{id}/receipt`

use axum::Json;
use grantway_guard::Denial;
use grantway_policy::{Action, Grantee, Resource};
use grantway_store::{Consent, DataWording, Way, Wording};
use jiff::Timestamp;
use serde::Serialize;
use utoipa::ToSchema;

use super::schemas::{ActionSchema, GranteeSchema};
use crate::call::ApiCall;
use crate::consent_service::Side;
use crate::problem::ApiResult;
use crate::wording::default_wording;

/// A consent, with the words in which it was given.
pub struct Receipt {
    pub consent: Consent,
    pub wording: Wording,
}

#[derive(Serialize, ToSchema)]
#[schema(as = Receipt)]
pub struct ReceiptResponse {
    /// The consent's id.
    consent: String,
    /// As it is now. All else is as it was agreed.
    status: &'static str,
    /// The language of the titles.
    language: String,
    operator: Option<String>,
    owner: String,
    owner_name: Option<String>,
    #[schema(value_type = GranteeSchema)]
    grantee: Grantee,
    grantee_name: Option<String>,
    data: Vec<SharedData>,
    purpose: Option<String>,
    statement: Option<String>,
    #[schema(value_type = String, format = DateTime)]
    given_at: Timestamp,
    /// `request`, `invitation`, `authorization`, `portal` or `api`. With `unrecorded`, as for an
    /// import, the titles are today's.
    given_through: &'static str,
    #[schema(value_type = Option<String>, format = DateTime)]
    expires_at: Option<Timestamp>,
    #[schema(value_type = Option<String>, format = DateTime)]
    ended_at: Option<Timestamp>,
    /// The page on which the owner can stop it. Null without the portal.
    stop_url: Option<String>,
    /// Either side can stop it with a POST here. Null without the consent API.
    revoke_url: Option<String>,
}

#[derive(Serialize, ToSchema)]
struct SharedData {
    #[serde(rename = "type")]
    data_type: String,
    title: String,
    description: Option<String>,
    #[schema(value_type = Vec<ActionSchema>)]
    actions: Vec<Action>,
    resources_title: Option<String>,
    /// Null for all of them.
    resources: Option<Vec<SharedResource>>,
    #[schema(value_type = Option<String>, format = DateTime)]
    from: Option<Timestamp>,
    #[schema(value_type = Option<String>, format = DateTime)]
    until: Option<Timestamp>,
}

#[derive(Serialize, ToSchema)]
struct SharedResource {
    id: String,
    name: Option<String>,
}

impl From<DataWording> for SharedData {
    fn from(data: DataWording) -> Self {
        let to_json = |Resource { id, name }| SharedResource { id, name };

        Self {
            data_type: data.data_type,
            title: data.title,
            description: data.description,
            actions: data.actions.into_iter().collect(),
            resources_title: data.resources_title,
            resources: data
                .resources
                .map(|all| all.into_iter().map(to_json).collect()),
            from: data.from,
            until: data.until,
        }
    }
}

impl Receipt {
    /// That of the consent whose id is in the path.
    pub async fn find(call: &ApiCall, side: Side) -> Result<Self, Denial> {
        let consent = call.find_consent(side).await?;

        let recorded = call
            .store()?
            .wordings(&[&consent.id])
            .await?
            .remove(&consent.id);
        let wording = recorded.unwrap_or_else(|| {
            default_wording(call.guard().policy(), &consent.terms, Way::Unrecorded)
        });
        Ok(Self { consent, wording })
    }

    pub fn into_response(self, call: &ApiCall) -> ReceiptResponse {
        let Self { consent, wording } = self;
        let terms = consent.terms;

        let base_url = format!("{}/_grantway", call.guard().public_url());
        let stop_url = format!("{base_url}/portal/sharing");
        let revoke_url = format!("{base_url}/consents/{}/revoke", consent.id);

        ReceiptResponse {
            consent: consent.id,
            status: consent.status.as_str(),
            language: wording.language,
            operator: wording.operator,
            owner: terms.owner,
            owner_name: wording.owner_name,
            grantee: terms.grantee,
            grantee_name: wording.grantee_name,
            data: wording.data.into_iter().map(Into::into).collect(),
            purpose: terms.purpose,
            statement: terms.statement,
            given_at: consent.created_at,
            given_through: wording.way.as_str(),
            expires_at: terms.expires_at,
            ended_at: consent.ended_at,
            stop_url: call.has_portal().then_some(stop_url),
            revoke_url: call.guard().has_consent_api().then_some(revoke_url),
        }
    }
}

/// Show either side what was agreed, in the words that the owner saw.
#[utoipa::path(
    get,
    path = "/consents/{id}/receipt",
    tag = "consent",
    params(("id" = String, Path)),
    responses((status = 200, description = "The receipt", body = ReceiptResponse)),
)]
pub(super) async fn show(call: ApiCall) -> ApiResult<Json<ReceiptResponse>> {
    let receipt = Receipt::find(&call, Side::Either).await?;
    Ok(Json(receipt.into_response(&call)))
}
