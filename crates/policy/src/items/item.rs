//! One item, and the decision on it.

use std::ops::Range;

use crate::eval::evaluator::Evaluator;
use crate::json::Field;
use crate::{Allowed, Code, Denial};

#[derive(Debug, Clone)]
pub(crate) struct Item<'f> {
    /// Counts the document's items from 0, list after list.
    pub(crate) position: usize,
    /// The index of the pointer in `items` that leads to it or its list.
    pub(crate) place: usize,
    pub(crate) kind: ItemKind,
    pub(crate) bytes: Range<usize>,
    /// What it has at the endpoint's item pointers.
    pub(crate) fields: &'f [Field<'f>],
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum ItemKind {
    /// An element of a list. If it fails, it is dropped.
    Listed,
    /// An object where a list could be. If it fails, the response is not served.
    Single,
    /// An object around other items that itself names an owner. It must pass like a single item.
    Enclosing,
}

/// What an item says about whose it is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Ownership<'a> {
    Owner(&'a str),
    /// It has an owner that the rules cannot read: a list, say, or text that `match` refuses.
    Unreadable,
    None,
}

impl<'a> Evaluator<'a> {
    pub(crate) fn for_item(self, fields: &'a [Field<'a>]) -> Self {
        Self {
            item: Some(fields),
            ..self
        }
    }

    fn item_field(self, pointer: &str) -> &'a Field<'a> {
        let pointers = &self.request.endpoint.item_pointers;
        pointers.field(pointer, self.item.unwrap_or_default())
    }

    fn id_pointer(self) -> Option<&'a str> {
        self.rules().items()?.id.as_deref()
    }

    pub(crate) fn item_id(self) -> Option<&'a str> {
        self.item_field(self.id_pointer()?).text()
    }

    pub(crate) fn ownership(self) -> Ownership<'a> {
        let mut ownership = Ownership::None;

        for value in self.request.endpoint.item_owners() {
            if let Some(owner) = self.value(value).text() {
                return Ownership::Owner(owner);
            }

            let pointer = value.item_pointer().unwrap_or_default();
            match self.item_field(pointer) {
                Field::Absent | Field::Null => {}
                Field::Text(text) if text.is_empty() => {}
                // Where `match` finds the owner in the id, as in JSON-LD, other ids name nobody.
                Field::Text(_) if self.id_pointer() == Some(pointer) => {}
                Field::Text(_) | Field::Unreadable => ownership = Ownership::Unreadable,
            }
        }

        ownership
    }

    /// Whether an object around the items is itself somebody's item, and not a mere envelope.
    pub(crate) fn is_item_not_envelope(self) -> bool {
        let mut owner_values = self.request.endpoint.item_owners().peekable();
        let data_value = self.rules().data.as_ref().and_then(|data| data.value());
        let type_is_in_item = data_value.is_some_and(|value| value.item_pointer().is_some());
        let has_known_type = self.data_types().is_none_or(|types| !types.is_empty());

        if owner_values.peek().is_none() {
            return type_is_in_item && has_known_type;
        }

        // A JSON-LD container's id is its address, which may well have an owner's name in it.
        let owner_is_in_id = owner_values.all(|value| value.item_pointer() == self.id_pointer());
        if owner_is_in_id && !has_known_type {
            return false;
        }

        self.ownership() != Ownership::None
    }

    /// Decides on an item that the caller sent, and so may be told all about.
    pub(crate) fn decide_item(self) -> Result<Allowed, Denial> {
        self.evaluate().map_err(|failure| self.denial(failure))
    }

    /// Decides on a stored item. One that fails looks like one that does not exist.
    pub(crate) fn decide_stored_item(self) -> Result<Allowed, Denial> {
        self.decide_item().map_err(as_not_found)
    }
}

fn as_not_found(denial: Denial) -> Denial {
    if denial.code == Code::Unavailable {
        return denial;
    }

    let mut not_found = Denial::not_found().because(format_args!("the item fails: {denial}"));
    not_found.missing_consent = denial.missing_consent;
    not_found
}
