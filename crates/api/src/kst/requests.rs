//! `/{consumer,provider,prosumer,owner}/consent-request`

use axum::Json;
use axum::response::Response;
use grantway_guard::{Code, Denial};
use grantway_policy::{Access, Account, Action, Only, Policy};
use grantway_store::{Acceptance, Resolution, Terms, check_name};
use http::StatusCode;
use serde::Deserialize;
use utoipa::ToSchema;

use super::list::{LIST_LIMIT, ListQuery, list_response};
use super::participant::Participant;
use super::schemas::{KstConsent, Purpose, Status, StatusUpdate};
use crate::call::ApiCall;
use crate::consent_service::{Side, check_data_types};
use crate::problem::ApiResult;

/// Consumers and providers send `dataItemTypes`, and prosumers send the other two lists. A request
/// to read data also needs a statement and a purpose.
#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[schema(as = KstNewRequest)]
pub(super) struct NewRequest {
    owner_id: String,
    data_item_types: Option<Vec<String>>,
    consumed_data_item_types: Option<Vec<String>>,
    provided_data_item_types: Option<Vec<String>>,
    data_usage_statement: Option<String>,
    purpose: Option<Purpose>,
}

/// One of a [`NewRequest`]'s lists of data types, and the action that it asks for.
struct DataTypeList<'a> {
    field: &'static str,
    names: Option<&'a [String]>,
    action: Action,
}

impl NewRequest {
    /// The lists that this kind of caller must send.
    fn required_lists(&self, participant: Participant) -> Vec<DataTypeList<'_>> {
        let single_list = |action| DataTypeList {
            field: "dataItemTypes",
            names: self.data_item_types.as_deref(),
            action,
        };

        match participant {
            Participant::Consumer | Participant::Owner => vec![single_list(Action::Read)],
            Participant::Provider => vec![single_list(Action::Write)],
            Participant::Prosumer => vec![
                DataTypeList {
                    field: "consumedDataItemTypes",
                    names: self.consumed_data_item_types.as_deref(),
                    action: Action::Read,
                },
                DataTypeList {
                    field: "providedDataItemTypes",
                    names: self.provided_data_item_types.as_deref(),
                    action: Action::Write,
                },
            ],
        }
    }

    fn requested_access(
        &self,
        participant: Participant,
        policy: &Policy,
    ) -> Result<Access, Denial> {
        let lists = self.required_lists(participant);

        let mut pairs = Vec::new();
        for list in &lists {
            let Some(names) = list.names else {
                return Err(Denial::invalid(list.field, "is missing"));
            };

            let list_pairs = names.iter().map(|name| (name.as_str(), list.action));
            check_data_types(policy, list.field, &list_pairs.clone().collect())?;
            pairs.extend(list_pairs);
        }

        if pairs.is_empty() {
            let first_field = lists.first().map_or("", |list| list.field);
            return Err(missing_or_empty(first_field));
        }

        Ok(pairs.into_iter().collect())
    }

    fn require_statement_and_purpose(&self) -> Result<(), Denial> {
        let statement = self.data_usage_statement.as_deref().unwrap_or_default();
        if statement.trim().is_empty() {
            return Err(missing_or_empty("dataUsageStatement"));
        }
        if self.purpose.is_none() {
            return Err(missing_or_empty("purpose"));
        }

        Ok(())
    }
}

fn missing_or_empty(field: &str) -> Denial {
    Denial::invalid(field, "is missing or empty")
}

/// Ask an owner for consent. A pending request or an active consent between the two is a conflict.
#[utoipa::path(
    post,
    path = "/consent-request",
    tag = "kst",
    request_body = NewRequest,
    responses((status = 201, description = "The pending request", body = KstConsent)),
)]
pub(super) async fn create(call: ApiCall) -> ApiResult<(StatusCode, Json<KstConsent>)> {
    let participant = Participant::authorize(&call)?;
    let body: NewRequest = call.json()?;

    let access = body.requested_access(participant, call.guard().policy())?;
    if access.pairs().any(|(_, action)| action == Action::Read) {
        body.require_statement_and_purpose()?;
    }

    check_name("ownerId", &body.owner_id)?;
    if call.caller.account != Account::Service && !call.principal().is_owner(&body.owner_id) {
        let detail = "a token on an owner's behalf reaches only that owner";
        return Err(Denial::new(Code::Forbidden, detail).into());
    }

    let terms = Terms {
        owner: body.owner_id,
        grantee: call.client_as_grantee()?,
        access,
        only: Only::default(),
        purpose: body.purpose.map(|purpose| purpose.as_str().into()),
        statement: body.data_usage_statement,
        expires_at: None,
    };
    let may_replace = false;
    let request = call.create_request(terms, may_replace).await?;

    let response = KstConsent::from_request(participant, request);
    Ok((StatusCode::CREATED, Json(response)))
}

/// List the caller's requests.
#[utoipa::path(
    get,
    path = "/consent-request",
    tag = "kst",
    params(ListQuery),
    responses((status = 200, description = "Newest first", body = Vec<KstConsent>)),
)]
pub(super) async fn list(call: ApiCall) -> ApiResult<Response> {
    let participant = Participant::authorize(&call)?;
    let query: ListQuery = call.query()?;
    let filter = query.to_filter(&call, participant, Status::OF_REQUESTS)?;

    let store = call.store()?;
    let page = store.requests(&filter, query.cursor, LIST_LIMIT).await?;

    let page = page.map(|request| KstConsent::from_request(participant, request));
    Ok(list_response(&call, page))
}

/// Show one request.
#[utoipa::path(
    get,
    path = "/consent-request/{id}",
    tag = "kst",
    params(("id" = String, Path)),
    responses((status = 200, description = "The request", body = KstConsent)),
)]
pub(super) async fn show(call: ApiCall) -> ApiResult<Json<KstConsent>> {
    let participant = Participant::authorize(&call)?;

    let request = call.find_request(participant.side()).await?;
    Ok(Json(KstConsent::from_request(participant, request)))
}

/// Accept or reject a request as its owner, or retract it as its client.
#[utoipa::path(
    patch,
    path = "/consent-request/{id}",
    tag = "kst",
    params(("id" = String, Path)),
    request_body = StatusUpdate,
    responses(
        (status = 200, description = "Retracted"),
        (status = 204, description = "Accepted or rejected"),
    ),
)]
pub(super) async fn resolve(call: ApiCall) -> ApiResult<StatusCode> {
    let is_owner = Participant::authorize(&call)? == Participant::Owner;

    let resolution = match StatusUpdate::requested_status(&call)? {
        Status::Accepted if is_owner => {
            refuse_if_narrowed(&call).await?;
            Acceptance::default().into()
        }
        Status::Rejected if is_owner => Resolution::Decline,
        Status::Retracted if !is_owner => Resolution::Retract,
        _ => return Err(Denial::invalid("status", "is not one that this side can set").into()),
    };

    match call.resolve_request(resolution).await {
        Ok(_) if is_owner => Ok(StatusCode::NO_CONTENT),
        Ok(_) => Ok(StatusCode::OK),
        // This is a 400 in KST, where the consent API responds with a 409.
        Err(error @ grantway_store::Error::NotPending) => {
            Err(Denial::new(Code::InvalidRequest, error.to_string()).into())
        }
        Err(error) => Err(error.into()),
    }
}

/// KST cannot show bounds, so its owner would accept what they have not seen.
async fn refuse_if_narrowed(call: &ApiCall) -> Result<(), Denial> {
    if call.find_request(Side::Owner).await?.terms.only.is_empty() {
        return Ok(());
    }

    let detail = "this request is for only a part of the data: accept it at its `approval_url`";
    Err(Denial::new(Code::Conflict, detail))
}
