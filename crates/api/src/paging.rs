//! Lists that come a page at a time.

use grantway_guard::Denial;
use grantway_store::Page;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::call::Call;

/// One page, newest first.
#[derive(Serialize, ToSchema)]
pub(crate) struct List<T> {
    items: Vec<T>,
    /// The path and query of the next page, if there is one.
    next: Option<String>,
}

impl<T> List<T> {
    pub(crate) fn of<S>(call: &Call, page: Page<S>, show: impl FnMut(S) -> T) -> Self {
        let Page { items, next } = page.map(show);
        Self {
            items,
            next: next.map(|cursor| call.next_page(cursor)),
        }
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(crate) struct Paging {
    /// How many at most. Default: 100.
    #[param(minimum = 1, maximum = 1000)]
    limit: Option<u32>,
    /// From the last page's `next`.
    cursor: Option<i64>,
}

impl Paging {
    pub(crate) fn of(call: &Call) -> Result<(Option<i64>, u32), Denial> {
        match call.query()? {
            Self {
                limit: Some(0 | 1001..),
                ..
            } => Err(Denial::invalid("limit", "must be from 1 to 1000")),
            Self { limit, cursor } => Ok((cursor, limit.unwrap_or(100))),
        }
    }
}
