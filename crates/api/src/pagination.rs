//! Cursor pagination for the APIs' lists.

use grantway_guard::Denial;
use grantway_store::Page;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::call::ApiCall;

const DEFAULT_LIMIT: u32 = 100;
const MAX_LIMIT: u32 = 1000;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(crate) struct PaginationQuery {
    /// The largest number of items to return. Default: 100.
    #[param(minimum = 1, maximum = 1000)]
    limit: Option<u32>,
    /// From the previous page's `next`.
    cursor: Option<i64>,
}

/// Which page of a list to read.
#[derive(Debug, Clone, Copy)]
pub struct Pagination {
    /// The previous page's cursor, or `None` for the first page.
    pub before: Option<i64>,
    pub limit: u32,
}

impl Pagination {
    pub(crate) fn from_query(call: &ApiCall) -> Result<Self, Denial> {
        let query: PaginationQuery = call.query()?;

        Ok(Self {
            before: query.cursor,
            limit: check_limit(query.limit)?,
        })
    }
}

pub(crate) fn check_limit(limit: Option<u32>) -> Result<u32, Denial> {
    let limit = limit.unwrap_or(DEFAULT_LIMIT);
    if !(1..=MAX_LIMIT).contains(&limit) {
        let problem = format!("must be from 1 to {MAX_LIMIT}");
        return Err(Denial::invalid("limit", problem));
    }
    Ok(limit)
}

/// One page, newest first.
#[derive(Serialize, ToSchema)]
pub(crate) struct List<T> {
    items: Vec<T>,
    /// The path and query of the next page, if there is one.
    next: Option<String>,
}

impl<T> List<T> {
    pub(crate) fn new(call: &ApiCall, page: Page<T>) -> Self {
        Self {
            items: page.items,
            next: page.next.map(|cursor| next_page_url(call, cursor)),
        }
    }
}

/// The call's path and query, with the cursor replaced.
pub(crate) fn next_page_url(call: &ApiCall, cursor: i64) -> String {
    let other_pairs = call.query_pairs().filter(|(name, _)| name != "cursor");
    let query = form_urlencoded::Serializer::new(String::new())
        .extend_pairs(other_pairs)
        .append_pair("cursor", &cursor.to_string())
        .finish();

    format!("{}?{query}", call.public_path(call.uri.path()))
}
