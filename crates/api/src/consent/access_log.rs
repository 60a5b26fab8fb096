//! `/access-log`

use axum::Json;
use grantway_policy::{Access, Action, Grantee};
use grantway_store::{Event, LogEntry, LogFilter};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::schemas::{AccessSchema, ActionSchema, GranteeSchema};
use crate::call::ApiCall;
use crate::pagination::{List, Pagination, PaginationQuery};
use crate::problem::ApiResult;

#[derive(Serialize, ToSchema)]
#[schema(as = Record)]
pub struct LogEntryResponse {
    id: String,
    owner: String,
    #[schema(value_type = String, format = DateTime)]
    at: Timestamp,
    /// `read`, `write`, `delete`, `refused`, or a change to a request or consent, such as
    /// `consent_revoked`.
    event: &'static str,
    /// Who did it. `subject` and `client` are both null for the command line, and for an expiry.
    subject: Option<String>,
    client: Option<String>,
    #[schema(value_type = Option<GranteeSchema>)]
    grantee: Option<Grantee>,
    /// The consent that an access relied on, or that changed. An owner's own write has none.
    consent: Option<String>,
    /// What the request or consent covers.
    #[schema(value_type = Option<AccessSchema>)]
    access: Option<Access>,
    /// The data types in `access` that it covers only in part. Left out if there are none.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    narrowed: Vec<String>,
    data: Option<String>,
    #[schema(value_type = Option<ActionSchema>)]
    action: Option<Action>,
    /// Left out unless the route has `resource`.
    #[serde(skip_serializing_if = "Option::is_none")]
    resource: Option<String>,
    /// The item's id, if the route has `items.id`.
    item: Option<String>,
    method: Option<String>,
    path: Option<String>,
    /// How often it happened. Refusals of one kind within an hour share a record.
    count: i64,
    #[schema(value_type = Option<String>, format = DateTime)]
    last_at: Option<Timestamp>,
}

impl From<LogEntry> for LogEntryResponse {
    fn from(entry: LogEntry) -> Self {
        Self {
            id: entry.id.to_string(),
            owner: entry.owner,
            at: entry.at,
            event: entry.event.as_str(),
            subject: entry.actor.subject,
            client: entry.actor.client,
            grantee: entry.grantee,
            consent: entry.consent,
            access: entry.access,
            narrowed: entry.narrowed,
            data: entry.data,
            action: entry.action,
            resource: entry.resource,
            item: entry.item,
            method: entry.method,
            path: entry.path,
            count: entry.count,
            last_at: entry.last_at,
        }
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct LogQuery {
    /// May be left out if the caller acts for only one owner.
    owner: Option<String>,
    #[param(value_type = Option<String>)]
    event: Option<Event>,
    client: Option<String>,
    #[param(value_type = Option<String>, format = DateTime)]
    #[serde(default, deserialize_with = "grantway_store::time::optional")]
    since: Option<Timestamp>,
    /// Exclusive.
    #[param(value_type = Option<String>, format = DateTime)]
    #[serde(default, deserialize_with = "grantway_store::time::optional")]
    until: Option<Timestamp>,
}

/// List who read, wrote or was refused the owner's data, and how consents changed.
#[utoipa::path(
    get,
    path = "/access-log",
    tag = "consent",
    params(LogQuery, PaginationQuery),
    responses((status = 200, description = "A page", body = List<LogEntryResponse>)),
)]
pub(super) async fn list(call: ApiCall) -> ApiResult<Json<List<LogEntryResponse>>> {
    let query: LogQuery = call.query()?;
    let pagination = Pagination::from_query(&call)?;
    let filter = LogFilter {
        id: None,
        events: query.event.as_slice().to_vec(),
        party: query.client.map(Grantee::Client),
        since: query.since,
        until: query.until,
    };

    let owner = query.owner.as_deref();
    let page = call.access_log(None, owner, &filter, pagination).await?;
    Ok(Json(List::new(&call, page.map(LogEntryResponse::from))))
}
