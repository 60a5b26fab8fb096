//! `/events`, and an event as it and the webhooks show it.

use axum::Json;
use grantway_guard::{Denial, Guard};
use grantway_policy::Grantee;
use grantway_store::{ConsentEvent, EventData};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::consents::ConsentResponse;
use super::requests::ConsentRequestResponse;
use super::schemas::GranteeSchema;
use crate::call::ApiCall;
use crate::consent_service::Side;
use crate::pagination::check_limit;
use crate::problem::ApiResult;

#[derive(Serialize, ToSchema)]
#[schema(as = Event)]
pub struct EventResponse {
    id: String,
    /// Rises from each event to the next, with gaps.
    sequence: i64,
    /// `consent.granted`, `.replaced`, `.revoked`, `.expired`, `.suspended`, `.resumed` or
    /// `.erased`; `request.created`, `.declined` or `.retracted`. More may be added.
    #[serde(rename = "type")]
    kind: &'static str,
    #[schema(value_type = String, format = DateTime)]
    timestamp: Timestamp,
    data: Data,
}

/// What the event is about, as it was right afterwards.
#[derive(Serialize, ToSchema)]
#[serde(untagged)]
#[schema(as = EventData)]
enum Data {
    Consent(ConsentResponse),
    Request(ConsentRequestResponse),
    Erasure {
        #[schema(value_type = GranteeSchema)]
        grantee: Grantee,
        /// The ids of the grantee's consents that were erased with their owner.
        consents: Vec<String>,
    },
}

impl EventResponse {
    pub fn new(event: ConsentEvent, guard: &Guard, has_portal: bool) -> Self {
        let data = match event.data {
            EventData::Consent(consent) => Data::Consent(consent.into()),
            EventData::Request(request) => Data::Request(ConsentRequestResponse::with_links(
                guard, has_portal, request,
            )),
            EventData::Erasure { grantee, consents } => Data::Erasure { grantee, consents },
        };

        Self {
            id: event.id,
            sequence: event.sequence,
            kind: event.kind.as_str(),
            timestamp: event.at,
            data,
        }
    }
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub(super) struct FeedQuery {
    /// The `cursor` of the previous response. Default: the oldest event that is kept.
    #[param(minimum = 0)]
    after: Option<i64>,
    /// The largest number of events to return. Default: 100.
    #[param(minimum = 1, maximum = 1000)]
    limit: Option<u32>,
}

#[derive(Serialize, ToSchema)]
pub(super) struct Events {
    /// Oldest first.
    items: Vec<EventResponse>,
    /// What to send as `after` next time, also if there are no items.
    cursor: String,
}

/// List the events of the consents and requests that the caller has given or got.
///
/// A cursor that is older than the events that are kept is answered with 410.
#[utoipa::path(
    get,
    path = "/events",
    tag = "consent",
    params(FeedQuery),
    responses((status = 200, description = "The next events", body = Events)),
)]
pub(super) async fn list(call: ApiCall) -> ApiResult<Json<Events>> {
    let query: FeedQuery = call.query()?;
    let limit = check_limit(query.limit)?;
    if query.after.is_some_and(i64::is_negative) {
        return Err(Denial::invalid("after", "is not a cursor").into());
    }

    let party = call.visible_from(Side::Either)?.party.unwrap_or_default();
    let page = call.store()?.events(&party, query.after, limit).await?;

    let to_response = |event| EventResponse::new(event, call.guard(), call.has_portal());
    Ok(Json(Events {
        items: page.items.into_iter().map(to_response).collect(),
        cursor: page.cursor.to_string(),
    }))
}
