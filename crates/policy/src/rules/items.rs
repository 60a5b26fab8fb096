//! The `items` setting: where the items of a request or a response are.

use std::fmt;

use grantway_config::{Span, Spanned};

use crate::json::Pointers;
use crate::rules::owners_query::OwnersQuery;
use crate::rules::yaml_list;

#[derive(Debug)]
pub(crate) struct Items {
    pub(crate) span: Span,
    pub(crate) source: ItemSource,
    /// The pointers to the lists or single items, in the order of the file and without repeats.
    pub(crate) places: Vec<Box<str>>,
    /// The members outside the items that are passed on. `None` passes on all of them.
    pub(crate) keep: Option<Spanned<Vec<Box<str>>>>,
    /// `places` and then `keep`, so that a place's slot is its index in `places`.
    pub(crate) pointers: Pointers,
    pub(crate) id: Option<Box<str>>,
    pub(crate) linked: bool,
    pub(crate) owners_query: Option<OwnersQuery>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum ItemSource {
    RequestBody,
    Response,
}

impl Items {
    /// Whether `keep` lists the pointer that has this slot.
    pub(crate) fn keeps(&self, slot: usize) -> bool {
        let mut kept = self.keep.iter().flat_map(|keep| keep.iter());
        kept.any(|pointer| self.pointers.slot(pointer) == Some(slot))
    }

    /// Whether `keep` is `[]`, so that nothing but the items is passed on.
    pub(crate) fn keeps_nothing(&self) -> bool {
        self.keep.as_ref().is_some_and(|keep| keep.is_empty())
    }
}

impl fmt::Display for Items {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let key = match self.source {
            ItemSource::RequestBody => "body",
            ItemSource::Response => "response",
        };
        write!(f, "{{{key}: {}", quoted_list(&self.places))?;

        if let Some(id) = &self.id {
            write!(f, ", id: {id}")?;
        }
        if self.linked {
            f.write_str(", linked: true")?;
        }
        if let Some(keep) = &self.keep {
            write!(f, ", keep: {}", quoted_list(keep))?;
        }
        if let Some(owners_query) = &self.owners_query {
            write!(f, ", owners_query: {owners_query}")?;
        }

        f.write_str("}")
    }
}

fn quoted_list(pointers: &[Box<str>]) -> String {
    yaml_list(pointers.iter().map(|pointer| format!("{pointer:?}")))
}
