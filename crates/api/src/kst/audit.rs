//! `/owner/audit/…`

use axum::Json;
use axum::response::Response;
use grantway_guard::Denial;
use grantway_store::time::parse;
use grantway_store::{Event, LogEntry, LogFilter};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::list::{LIST_LIMIT, bare_list};
use crate::call::{Answer, Call};

const SCOPE: Option<&str> = Some("owner.audit:manage");

/// KST's event type, its operation, and the events that it stands for. It has none for requests and refusals.
const TYPES: [(&str, &str, &[Event]); 5] = [
    ("ConsentCreated", "CREATE", &[Event::Granted]),
    (
        "ConsentRevoked",
        "REVOKE",
        &[Event::Revoked, Event::Replaced, Event::Expired],
    ),
    ("DataItemCreated", "CREATE", &[Event::Write]),
    ("DataItemConsumed", "READ", &[Event::Read]),
    ("DataItemDeleted", "DELETE", &[Event::Delete]),
];

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[schema(as = KstLogEntry)]
pub(crate) struct Entry {
    id: String,
    #[schema(value_type = String, format = DateTime)]
    timestamp: Timestamp,
    event_type: &'static str,
    owner_id: String,
    /// The consent or the item. For an item whose id was not known yet, the request's path.
    entity_id: String,
    actor_id: String,
    operation: &'static str,
    data_item_types: Vec<String>,
}

#[derive(Deserialize, IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
pub(crate) struct Narrowing {
    #[param(value_type = String, format = DateTime)]
    begin: String,
    #[param(value_type = String, format = DateTime)]
    end: String,
    event_type: Option<String>,
    /// From the `Link` header of a list that went on.
    cursor: Option<i64>,
}

fn events(event_type: Option<&str>) -> Vec<Event> {
    TYPES
        .iter()
        .filter(|known| event_type.is_none_or(|wanted| wanted == known.0))
        .flat_map(|known| known.2)
        .copied()
        .collect()
}

fn shown(entry: LogEntry) -> Entry {
    let (event_type, operation, _) = TYPES
        .into_iter()
        .find(|known| known.2.contains(&entry.event))
        .unwrap_or_default();
    let grantee = entry.grantee.map(|grantee| grantee.id().to_owned());
    Entry {
        id: entry.id.to_string(),
        timestamp: entry.at,
        event_type,
        entity_id: entry
            .item
            .or(entry.path)
            .or(entry.consent)
            .unwrap_or_default(),
        actor_id: grantee.or(entry.actor.subject).unwrap_or_default(),
        owner_id: entry.owner,
        operation,
        data_item_types: entry
            .data
            .into_iter()
            .chain(
                entry
                    .access
                    .into_iter()
                    .flat_map(|access| access.0.into_keys()),
            )
            .collect(),
    }
}

/// A time without a zone is in UTC, and a `+` that was not escaped has become a space.
fn time(field: &str, text: &str) -> Result<Timestamp, Denial> {
    let time = parse(&text.replace(' ', "+")).or_else(|_| parse(&format!("{text}Z")));
    time.map_err(|why| Denial::invalid(field, why))
}

/// List what was consumed and provided, and what became of consents.
#[utoipa::path(get, path = "/audit/log", tag = "kst", params(Narrowing), responses((status = 200, description = "Newest first", body = Vec<Entry>)))]
pub(crate) async fn list(call: Call) -> Answer<Response> {
    call.principal().require_owner(SCOPE)?;
    let Narrowing {
        begin,
        end,
        event_type,
        cursor,
    } = call.query()?;
    let events = Some(events(event_type.as_deref())).filter(|events| !events.is_empty());
    let events = events
        .ok_or_else(|| Denial::invalid("eventType", "is not one of /owner/audit/event-type"))?;
    let until = time("end", &end)?
        .checked_add(jiff::SignedDuration::from_millis(1))
        .ok();
    let filter = LogFilter {
        events,
        since: Some(time("begin", &begin)?),
        until,
        ..LogFilter::default()
    };
    Ok(bare_list(
        &call,
        call.log(SCOPE, None, &filter, (cursor, LIST_LIMIT)).await?,
        shown,
    ))
}

/// Show one entry.
#[utoipa::path(get, path = "/audit/log/{id}", tag = "kst", params(("id" = String, Path)), responses((status = 200, description = "The entry", body = Entry)))]
pub(crate) async fn show(call: Call) -> Answer<Json<Entry>> {
    let filter = LogFilter {
        id: Some(call.parameter("id").parse().unwrap_or(-1)),
        events: events(None),
        ..LogFilter::default()
    };
    Ok(Json(shown(
        call.log(SCOPE, None, &filter, (None, 1))
            .await?
            .items
            .pop()
            .ok_or_else(Denial::not_found)?,
    )))
}

/// List the event types.
#[utoipa::path(get, path = "/audit/event-type", tag = "kst", responses((status = 200, description = "Their names", body = Vec<String>)))]
pub(crate) async fn event_types(call: Call) -> Answer<Json<[&'static str; 5]>> {
    call.principal().require_owner(SCOPE)?;
    Ok(Json(TYPES.map(|known| known.0)))
}
