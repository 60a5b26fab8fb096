//! KST's lists, which are bare JSON arrays.

use axum::Json;
use axum::response::{IntoResponse, Response};
use grantway_guard::Denial;
use grantway_policy::Grantee;
use grantway_store::{ConsentFilter, Page};
use http::header;
use serde::{Deserialize, Serialize};
use utoipa::IntoParams;

use super::participant::Participant;
use super::schemas::Status;
use crate::call::ApiCall;
use crate::pagination::next_page_url;

/// KST has no pagination. A list that is longer than this continues at its `Link` header.
pub(super) const LIST_LIMIT: u32 = 10_000;

pub(super) fn list_response<T: Serialize>(call: &ApiCall, page: Page<T>) -> Response {
    let body = Json(page.items);
    let Some(cursor) = page.next else {
        return body.into_response();
    };

    let link = format!("<{}>; rel=\"next\"", next_page_url(call, cursor));
    ([(header::LINK, link)], body).into_response()
}

#[derive(Deserialize, IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
pub(super) struct ListQuery {
    #[param(inline)]
    status: Option<Status>,
    requester_id: Option<String>,
    /// From the `Link` header of the previous part of the list.
    pub(super) cursor: Option<i64>,
}

impl ListQuery {
    /// A filter for the consents or requests that match the query and that the caller may see.
    pub(super) fn to_filter(
        &self,
        call: &ApiCall,
        participant: Participant,
        valid_statuses: &[Status],
    ) -> Result<ConsentFilter, Denial> {
        let statuses = match self.status {
            Some(status) if valid_statuses.contains(&status) => status.stored_names().to_vec(),
            Some(_) => return Err(Denial::invalid("status", "is not one that this list has")),
            None => Vec::new(),
        };

        Ok(ConsentFilter {
            statuses,
            grantee: self.requester_id.clone().map(Grantee::Client),
            ..call.visible_from(participant.side())?
        })
    }
}
