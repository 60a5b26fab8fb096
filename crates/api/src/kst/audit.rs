//! `/owner/audit/…`: the access log, in KST's format.

use axum::Json;
use axum::response::Response;
use grantway_guard::Denial;
use grantway_store::{Event, LogEntry, LogFilter, time};
use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::list::{LIST_LIMIT, list_response};
use crate::call::ApiCall;
use crate::pagination::Pagination;
use crate::problem::ApiResult;

const AUDIT_SCOPE: &str = "owner.audit:manage";

/// One of KST's event types.
struct EventType {
    name: &'static str,
    operation: &'static str,
    /// The access log's events that are shown as this type.
    events: &'static [Event],
}

/// KST has no event type for requests or refusals, so its log leaves them out.
const EVENT_TYPES: &[EventType] = &[
    EventType {
        name: "ConsentCreated",
        operation: "CREATE",
        events: &[Event::Granted],
    },
    EventType {
        name: "ConsentRevoked",
        operation: "REVOKE",
        events: &[Event::Revoked, Event::Replaced, Event::Expired],
    },
    EventType {
        name: "DataItemCreated",
        operation: "CREATE",
        events: &[Event::Write],
    },
    EventType {
        name: "DataItemConsumed",
        operation: "READ",
        events: &[Event::Read],
    },
    EventType {
        name: "DataItemDeleted",
        operation: "DELETE",
        events: &[Event::Delete],
    },
];

/// Every event that KST has a type for.
fn all_events() -> Vec<Event> {
    EVENT_TYPES
        .iter()
        .flat_map(|event_type| event_type.events)
        .copied()
        .collect()
}

fn events_of_type(name: &str) -> Result<Vec<Event>, Denial> {
    let event_type = EVENT_TYPES
        .iter()
        .find(|event_type| event_type.name == name)
        .ok_or_else(|| Denial::invalid("eventType", "is not one of /owner/audit/event-type"))?;

    Ok(event_type.events.to_vec())
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub(super) struct KstLogEntry {
    id: String,
    #[schema(value_type = String, format = DateTime)]
    timestamp: Timestamp,
    event_type: &'static str,
    owner_id: String,
    /// The id of the consent or the item. If the item's id was not known yet, the request's path.
    entity_id: String,
    actor_id: String,
    operation: &'static str,
    data_item_types: Vec<String>,
}

impl From<LogEntry> for KstLogEntry {
    fn from(entry: LogEntry) -> Self {
        let event_type = EVENT_TYPES
            .iter()
            .find(|event_type| event_type.events.contains(&entry.event));

        let entity_id = entry.item.or(entry.path).or(entry.consent);
        let actor_id = match &entry.grantee {
            Some(grantee) => grantee.id().to_owned(),
            None => entry.actor.subject.unwrap_or_default(),
        };

        let mut data_item_types = Vec::new();
        if let Some(data_type) = entry.data {
            data_item_types.push(data_type);
        }
        if let Some(access) = entry.access {
            let whole = access
                .0
                .into_keys()
                .filter(|name| !entry.narrowed.contains(name));
            data_item_types.extend(whole);
        }

        Self {
            id: entry.id.to_string(),
            timestamp: entry.at,
            event_type: event_type.map_or("", |event_type| event_type.name),
            owner_id: entry.owner,
            entity_id: entity_id.unwrap_or_default(),
            actor_id,
            operation: event_type.map_or("", |event_type| event_type.operation),
            data_item_types,
        }
    }
}

#[derive(Deserialize, IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
pub(super) struct LogQuery {
    #[param(value_type = String, format = DateTime)]
    begin: String,
    #[param(value_type = String, format = DateTime)]
    end: String,
    event_type: Option<String>,
    /// From the `Link` header of the previous part of the list.
    cursor: Option<i64>,
}

impl LogQuery {
    fn to_filter(&self) -> Result<LogFilter, Denial> {
        let events = match &self.event_type {
            Some(name) => events_of_type(name)?,
            None => all_events(),
        };
        let end = parse_time("end", &self.end)?;
        let begin = parse_time("begin", &self.begin)?;

        Ok(LogFilter {
            events,
            since: Some(begin),
            // `end` is inclusive, and `until` is exclusive.
            until: end.checked_add(SignedDuration::from_millis(1)).ok(),
            ..LogFilter::default()
        })
    }
}

fn parse_time(field: &str, text: &str) -> Result<Timestamp, Denial> {
    // An offset's `+` that the client did not percent-encode has been decoded as a space.
    if let Ok(timestamp) = time::parse(&text.replace(' ', "+")) {
        return Ok(timestamp);
    }

    // A time without an offset is in UTC.
    time::parse(&format!("{text}Z")).map_err(|error| Denial::invalid(field, error))
}

/// List what was consumed and provided, and how consents changed.
#[utoipa::path(
    get,
    path = "/audit/log",
    tag = "kst",
    params(LogQuery),
    responses((status = 200, description = "Newest first", body = Vec<KstLogEntry>)),
)]
pub(super) async fn list(call: ApiCall) -> ApiResult<Response> {
    call.principal().require_owner(Some(AUDIT_SCOPE))?;

    let query: LogQuery = call.query()?;
    let filter = query.to_filter()?;
    let pagination = Pagination {
        before: query.cursor,
        limit: LIST_LIMIT,
    };

    let page = call
        .access_log(Some(AUDIT_SCOPE), None, &filter, pagination)
        .await?;
    Ok(list_response(&call, page.map(KstLogEntry::from)))
}

/// Show one entry.
#[utoipa::path(
    get,
    path = "/audit/log/{id}",
    tag = "kst",
    params(("id" = String, Path)),
    responses((status = 200, description = "The entry", body = KstLogEntry)),
)]
pub(super) async fn show(call: ApiCall) -> ApiResult<Json<KstLogEntry>> {
    // No entry has the id -1, so a malformed id is a 404 once the caller has been authorized.
    let id = call.path_parameter("id").parse().unwrap_or(-1);
    let filter = LogFilter {
        id: Some(id),
        events: all_events(),
        ..LogFilter::default()
    };
    let pagination = Pagination {
        before: None,
        limit: 1,
    };

    let mut page = call
        .access_log(Some(AUDIT_SCOPE), None, &filter, pagination)
        .await?;
    let entry = page.items.pop().ok_or_else(Denial::not_found)?;
    Ok(Json(entry.into()))
}

/// List the event types.
#[utoipa::path(
    get,
    path = "/audit/event-type",
    tag = "kst",
    responses((status = 200, description = "Their names", body = Vec<String>)),
)]
pub(super) async fn list_event_types(call: ApiCall) -> ApiResult<Json<Vec<&'static str>>> {
    call.principal().require_owner(Some(AUDIT_SCOPE))?;

    let names = EVENT_TYPES.iter().map(|event_type| event_type.name);
    Ok(Json(names.collect()))
}
