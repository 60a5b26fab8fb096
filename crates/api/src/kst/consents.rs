//! `/{consumer,provider,prosumer,owner}/consent-request` and `/consent`

use axum::Json;
use axum::response::Response;
use grantway_guard::{Code, Denial};
use grantway_policy::{Access, Account, Action, Grantee};
use grantway_store::{Filter, Resolution, Terms};
use http::StatusCode;
use serde::Deserialize;
use utoipa::{IntoParams, ToSchema};

use super::list::{LIST_LIMIT, bare_list};
use super::shapes::{Kind, Purpose, Shown, Status};
use crate::call::{Answer, Call};
use crate::service::{Side, check_data_types};

/// Consumers and providers name `dataItemTypes`, prosumers the two other lists. Reading needs a statement and a purpose.
#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[schema(as = KstNewRequest)]
pub(crate) struct NewRequest {
    owner_id: String,
    data_item_types: Option<Vec<String>>,
    consumed_data_item_types: Option<Vec<String>>,
    provided_data_item_types: Option<Vec<String>>,
    data_usage_statement: Option<String>,
    purpose: Option<Purpose>,
}

#[derive(Deserialize, ToSchema)]
#[schema(as = KstUpdate)]
pub(crate) struct Update {
    /// The same as in the path.
    id: String,
    status: Status,
}

#[derive(Deserialize, IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
pub(crate) struct Narrowing {
    #[param(inline)]
    status: Option<Status>,
    requester_id: Option<String>,
    /// From the `Link` header of a list that went on.
    cursor: Option<i64>,
}

fn narrowed(call: &Call, kind: Kind, of_consents: bool) -> Result<(Filter, Option<i64>), Denial> {
    let Narrowing {
        status,
        requester_id,
        cursor,
    } = call.query()?;
    if status
        .is_some_and(|status| matches!(status, Status::Active | Status::Revoked) != of_consents)
    {
        return Err(Denial::invalid("status", "is not one that this list has"));
    }
    let statuses = status.map_or(&[][..], Status::stands_for).to_vec();
    Ok((
        Filter {
            statuses,
            grantee: requester_id.map(Grantee::Client),
            ..call.own(kind.side())?
        },
        cursor,
    ))
}

fn wanted_status(call: &Call) -> Result<Status, Denial> {
    let Update { id, status } = call.json()?;
    if id == call.parameter("id") {
        Ok(status)
    } else {
        Err(Denial::invalid("id", "differs from the path's"))
    }
}

/// Ask an owner for consent. A pending request or an active consent between the two is a conflict.
#[utoipa::path(post, path = "/consent-request", tag = "kst", request_body = NewRequest, responses(
    (status = 201, description = "The pending request", body = Shown),
))]
pub(crate) async fn ask(call: Call) -> Answer<(StatusCode, Json<Shown>)> {
    let (kind, body): (_, NewRequest) = (Kind::entered_by(&call)?, call.json()?);
    let lists = match kind {
        Kind::Prosumer => vec![
            (
                "consumedDataItemTypes",
                &body.consumed_data_item_types,
                Action::Read,
            ),
            (
                "providedDataItemTypes",
                &body.provided_data_item_types,
                Action::Write,
            ),
        ],
        _ => vec![(
            "dataItemTypes",
            &body.data_item_types,
            if kind == Kind::Provider {
                Action::Write
            } else {
                Action::Read
            },
        )],
    };
    let mut pairs = Vec::new();
    for (field, types, action) in &lists {
        pairs.extend(
            types
                .as_ref()
                .ok_or_else(|| Denial::invalid(field, "is missing"))?
                .iter()
                .map(|data| (data.as_str(), *action)),
        );
        check_data_types(
            call.guard().policy(),
            field,
            &pairs.iter().copied().collect(),
        )?;
    }
    let reads = pairs.iter().any(|(_, action)| *action == Action::Read);
    let lacking = [
        (lists.first().map_or("", |list| list.0), pairs.is_empty()),
        (
            "dataUsageStatement",
            reads
                && body
                    .data_usage_statement
                    .as_ref()
                    .is_none_or(|text| text.trim().is_empty()),
        ),
        ("purpose", reads && body.purpose.is_none()),
    ];
    if let Some((field, _)) = lacking.into_iter().find(|(_, is_lacking)| *is_lacking) {
        return Err(Denial::invalid(field, "is missing or empty").into());
    }
    grantway_store::check_name("ownerId", &body.owner_id)?;
    if call.caller.account != Account::Service && !call.principal().is_owner(&body.owner_id) {
        return Err(Denial::new(
            Code::Forbidden,
            "a token on an owner's behalf reaches only that owner",
        )
        .into());
    }
    let access: Access = pairs.into_iter().collect();
    let (purpose, statement) = (
        body.purpose.map(|purpose| purpose.as_str().into()),
        body.data_usage_statement,
    );
    let terms = Terms {
        owner: body.owner_id,
        grantee: call.own_client()?,
        access,
        purpose,
        statement,
        expires_at: None,
    };
    Ok((
        StatusCode::CREATED,
        Json(Shown::request(kind, call.ask(terms, false).await?)),
    ))
}

/// List the caller's requests.
#[utoipa::path(get, path = "/consent-request", tag = "kst", params(Narrowing), responses(
    (status = 200, description = "Newest first", body = Vec<Shown>),
))]
pub(crate) async fn requests(call: Call) -> Answer<Response> {
    let kind = Kind::entered_by(&call)?;
    let (filter, before) = narrowed(&call, kind, false)?;
    Ok(bare_list(
        &call,
        call.store()?.requests(&filter, before, LIST_LIMIT).await?,
        |request| Shown::request(kind, request),
    ))
}

/// Show one request.
#[utoipa::path(get, path = "/consent-request/{id}", tag = "kst", params(("id" = String, Path)), responses(
    (status = 200, description = "The request", body = Shown),
))]
pub(crate) async fn request(call: Call) -> Answer<Json<Shown>> {
    let kind = Kind::entered_by(&call)?;
    Ok(Json(Shown::request(kind, call.request(kind.side()).await?)))
}

/// Accept or reject a request as its owner, or retract it as its client.
#[utoipa::path(patch, path = "/consent-request/{id}", tag = "kst", params(("id" = String, Path)), request_body = Update, responses(
    (status = 200, description = "Retracted"), (status = 204, description = "Accepted or rejected"),
))]
pub(crate) async fn decide(call: Call) -> Answer<StatusCode> {
    let (decision, status) = match (
        Kind::entered_by(&call)? == Kind::Owner,
        wanted_status(&call)?,
    ) {
        (true, Status::Accepted) => (
            Resolution::Accept {
                access: None,
                expires_at: None,
                may_replace: false,
            },
            StatusCode::NO_CONTENT,
        ),
        (true, Status::Rejected) => (Resolution::Decline, StatusCode::NO_CONTENT),
        (false, Status::Retracted) => (Resolution::Retract, StatusCode::OK),
        _ => return Err(Denial::invalid("status", "is not one that this side can set").into()),
    };
    match call.decide(decision).await {
        Err(error @ grantway_store::Error::NotPending) => {
            Err(Denial::new(Code::InvalidRequest, error.to_string()).into())
        }
        outcome => Ok(outcome.map(|_| status)?),
    }
}

/// List the caller's consents.
#[utoipa::path(get, path = "/consent", tag = "kst", params(Narrowing), responses((status = 200, description = "Newest first", body = Vec<Shown>)))]
pub(crate) async fn consents(call: Call) -> Answer<Response> {
    let kind = Kind::entered_by(&call)?;
    let (filter, before) = narrowed(&call, kind, true)?;
    Ok(bare_list(
        &call,
        call.store()?.consents(&filter, before, LIST_LIMIT).await?,
        |consent| Shown::consent(kind, consent),
    ))
}

/// Show one consent.
#[utoipa::path(get, path = "/consent/{id}", tag = "kst", params(("id" = String, Path)), responses(
    (status = 200, description = "The consent", body = Shown),
))]
pub(crate) async fn consent(call: Call) -> Answer<Json<Shown>> {
    let kind = Kind::entered_by(&call)?;
    Ok(Json(Shown::consent(kind, call.consent(kind.side()).await?)))
}

/// Revoke a consent, as its owner.
#[utoipa::path(patch, path = "/consent/{id}", tag = "kst", params(("id" = String, Path)), request_body = Update, responses(
    (status = 204, description = "Revoked"),
))]
pub(crate) async fn revoke(call: Call) -> Answer<StatusCode> {
    Kind::entered_by(&call)?;
    if wanted_status(&call)? != Status::Revoked {
        return Err(Denial::invalid("status", "must be `REVOKED`").into());
    }
    match call.revoke(Side::Owner).await? {
        (_, true) => Ok(StatusCode::NO_CONTENT),
        (_, false) => {
            Err(Denial::new(Code::InvalidRequest, "this consent has ended already").into())
        }
    }
}
