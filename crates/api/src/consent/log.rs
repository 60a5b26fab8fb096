//! `/access-log`

use axum::Json;
use grantway_policy::{Access, Action, Grantee};
use grantway_store::{Event, LogEntry, LogFilter};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::shapes::{AccessShape, ActionShape, GranteeShape};
use crate::call::{Answer, Call};
use crate::paging::{List, Paging};

#[derive(Serialize, ToSchema)]
pub struct Record {
    id: String,
    owner: String,
    #[schema(value_type = String, format = DateTime)]
    at: Timestamp,
    /// `read`, `write`, `delete`, `refused`, or what became of a request or consent, such as `consent_revoked`.
    event: &'static str,
    /// Who did it. Neither is set for the command line, or an expiry.
    subject: Option<String>,
    client: Option<String>,
    #[schema(value_type = Option<GranteeShape>)]
    grantee: Option<Grantee>,
    /// The consent that an access rested on, or that changed. An owner's own write has none.
    consent: Option<String>,
    /// What the request or consent covers.
    #[schema(value_type = Option<AccessShape>)]
    access: Option<Access>,
    data: Option<String>,
    #[schema(value_type = Option<ActionShape>)]
    action: Option<Action>,
    /// The item's id, where the route has `items.id`.
    item: Option<String>,
    method: Option<String>,
    path: Option<String>,
    /// Refusals of one kind within an hour share a record.
    count: i64,
    #[schema(value_type = Option<String>, format = DateTime)]
    last_at: Option<Timestamp>,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(crate) struct Narrowing {
    /// May be left out by a caller who is just one owner.
    owner: Option<String>,
    #[param(value_type = Option<String>)]
    event: Option<Event>,
    client: Option<String>,
    #[param(value_type = Option<String>, format = DateTime)]
    #[serde(default, deserialize_with = "grantway_store::time::optional")]
    since: Option<Timestamp>,
    /// Not included.
    #[param(value_type = Option<String>, format = DateTime)]
    #[serde(default, deserialize_with = "grantway_store::time::optional")]
    until: Option<Timestamp>,
}

impl From<LogEntry> for Record {
    fn from(entry: LogEntry) -> Self {
        let LogEntry {
            id,
            owner,
            at,
            event,
            actor,
            grantee,
            consent,
            access,
            data,
            action,
            item,
            method,
            path,
            count,
            last_at,
            ..
        } = entry;
        let (id, event, subject, client) =
            (id.to_string(), event.as_str(), actor.subject, actor.client);
        Self {
            id,
            owner,
            at,
            event,
            subject,
            client,
            grantee,
            consent,
            access,
            data,
            action,
            item,
            method,
            path,
            count,
            last_at,
        }
    }
}

/// Who read, wrote or was refused the owner's data, and what became of consents.
#[utoipa::path(get, path = "/access-log", tag = "consent", params(Narrowing, Paging), responses(
    (status = 200, description = "A page", body = List<Record>),
))]
pub(crate) async fn list(call: Call) -> Answer<Json<List<Record>>> {
    let Narrowing {
        owner,
        event,
        client,
        since,
        until,
    } = call.query()?;
    let filter = LogFilter {
        id: None,
        events: Vec::from_iter(event),
        party: client.map(Grantee::Client),
        since,
        until,
    };
    let page = call
        .log(None, owner.as_deref(), &filter, Paging::of(&call)?)
        .await?;
    Ok(Json(List::of(&call, page, Record::from)))
}
