//! What a decision puts in an owner's access log.

use std::sync::Arc;

use crate::{Bounds, Grantee};

/// One request's access to one owner's data of one type, and of one resource if the route names it.
///
/// The log gets a row for each item.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct AccessRecord {
    pub owner: Arc<str>,
    pub data: Arc<str>,
    /// The consent's grantee and id. `None` for the owner's own write, and for a refusal.
    pub consent: Option<(Grantee<Arc<str>>, Arc<str>)>,
    /// That consent's bounds on the data type.
    pub bounds: Option<Arc<Bounds>>,
    pub resource: Option<Box<str>>,
    pub items: ItemIds,
}

impl AccessRecord {
    /// A record that relies on no consent, and names no item.
    pub(crate) fn new(owner: &str, data: &Arc<str>) -> Self {
        Self {
            owner: owner.into(),
            data: data.clone(),
            consent: None,
            bounds: None,
            resource: None,
            items: ItemIds::default(),
        }
    }

    /// Whether both are about the same owner's data of the same type.
    pub(crate) fn has_same_owner_and_type(&self, other: &Self) -> bool {
        self.owner == other.owner && self.data == other.data
    }
}

/// The ids of the items that were accessed, in one string, since a list may have a million.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub struct ItemIds {
    /// Each id, followed by [`Self::END`].
    ids: String,
    has_item_without_id: bool,
}

impl ItemIds {
    /// PostgreSQL cannot store this character, so it is replaced in ids anyway.
    const END: char = '\0';

    pub(crate) fn push(&mut self, id: Option<&str>) {
        let Some(id) = id else {
            self.has_item_without_id = true;
            return;
        };

        if id.contains(Self::END) {
            self.ids.push_str(&id.replace(Self::END, "\u{fffd}"));
        } else {
            self.ids.push_str(id);
        }
        self.ids.push(Self::END);
    }

    /// The item of each of the log's rows. There is at least one row, and at most one has no item.
    pub fn rows(&self) -> impl Iterator<Item = Option<&str>> {
        let needs_row_without_id = self.has_item_without_id || self.ids.is_empty();
        let without_id = needs_row_without_id.then_some(None);

        self.ids
            .split_terminator(Self::END)
            .map(Some)
            .chain(without_id)
    }
}
