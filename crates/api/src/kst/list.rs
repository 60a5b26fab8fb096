//! KST's lists, which are bare arrays.

use axum::Json;
use axum::response::{IntoResponse, Response};
use grantway_store::Page;
use http::header;
use serde::Serialize;

use crate::call::Call;

/// They have no pages. A longer one goes on at its `Link` header.
pub(super) const LIST_LIMIT: u32 = 10_000;

pub(super) fn bare_list<S, T: Serialize>(
    call: &Call,
    page: Page<S>,
    show: impl FnMut(S) -> T,
) -> Response {
    let Page { items, next } = page.map(show);
    (
        next.map(|cursor| {
            [(
                header::LINK,
                format!("<{}>; rel=\"next\"", call.next_page(cursor)),
            )]
        }),
        Json(items),
    )
        .into_response()
}
