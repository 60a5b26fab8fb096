//! Deciding for each item of a request or a response.
//!
//! Reads and writes go through one pipeline:
//!
//! 1. [`layout`] locates the items of a document;
//! 2. each [`item::Item`] is decided by the route's directives;
//! 3. a [`selection::Selection`] admits those that pass, and collects their access records;
//! 4. [`rewrite`] writes the response from that selection.
//!
//! An item gets into a selection only together with its records, and only a selection's items are
//! written. So what is logged and watched follows from what is served.

pub(crate) mod item;
pub(crate) mod layout;
mod linked;
pub(crate) mod mutation;
pub(crate) mod mutation_response;
pub(crate) mod owners;
pub(crate) mod read;
mod rewrite;
mod selection;

use crate::json::JsonError;
use crate::{Code, Denial};

/// Why the items of a document cannot be decided, or the denial of one of them.
#[derive(Debug, thiserror::Error)]
pub(crate) enum ItemsError {
    #[error(transparent)]
    Json(#[from] JsonError),
    #[error("has no list or item where `items` points")]
    NoItems,
    #[error("has something that is neither a list nor an item at `{pointer}`")]
    NotItems { pointer: Box<str> },
    #[error("has another of the pointers of `items` inside the list at `{pointer}`")]
    NestedList { pointer: Box<str> },
    #[error("is NDJSON, which needs `items: {{response: \"\"}}`")]
    UnexpectedNdjson,
    #[error("is NDJSON with another of the pointers of `items` inside a line")]
    ItemsInsideLine,
    #[error(transparent)]
    Denied(#[from] Denial),
}

impl ItemsError {
    /// For a document that the caller sent.
    pub(crate) fn in_body(self) -> Denial {
        match self {
            Self::Denied(denial) => denial,
            problem => Denial::new(Code::InvalidRequest, format!("the body {problem}")),
        }
    }

    /// For a document that the upstream sent.
    pub(crate) fn in_response(self) -> Denial {
        match self {
            Self::Denied(denial) => denial,
            problem => Denial::unfilterable(format_args!("it {problem}")),
        }
    }
}
