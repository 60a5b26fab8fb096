//! Deciding on writes and deletes: a list in the body, a change to a stored item, and its response.

use crate::eval::evaluator::Evaluator;
use crate::items::ItemsError;
use crate::items::item::{Item, ItemKind};
use crate::items::layout::{BodyFormat, Layout, Shape};
use crate::items::read::{Selector, totals};
use crate::items::selection::Records;
use crate::json::{Document, Field, JsonNode, JsonType};
use crate::rules::items::Items;
use crate::{AccessRecord, Action, Allowed, Code, DecisionInput, Denial, Filtered};

/// `items.body`: every item of the request must pass.
pub(crate) fn decide_body(
    items: &Items,
    evaluator: Evaluator,
    input: DecisionInput,
) -> Result<Allowed, ItemsError> {
    let no_list = || {
        Denial::new(
            Code::InvalidRequest,
            "the body must hold a list of one or more items",
        )
    };

    let document = Document::new(input.body.unwrap_or_default(), input.max_depth)?;
    let layout = Layout::new(items, document, BodyFormat::Json)?;
    if !matches!(layout.main_shape(), Ok(Shape::List)) {
        return Err(no_list().into());
    }

    let mut records = Records::default();
    let mut has_listed_item = false;
    layout.for_each_item(evaluator, |item| {
        let evaluator = evaluator.for_item(item.fields);
        records.add_item(evaluator.decide_item()?, evaluator.item_id());
        has_listed_item |= item.kind == ItemKind::Listed;
        Ok(())
    })?;

    if !has_listed_item {
        return Err(no_list().into());
    }

    Ok(records.into_allowed())
}

/// An item as the upstream has it before a change.
struct StoredItem {
    place: usize,
    fields: Vec<Field<'static>>,
}

/// `items.response` on a write or delete: the stored item must pass, and so must what the body
/// would make of it.
pub(crate) fn decide_mutation(
    items: &Items,
    evaluator: Evaluator,
    input: DecisionInput,
) -> Result<Allowed, Denial> {
    let stored = stored_items(items, evaluator, input).map_err(ItemsError::in_response)?;

    let mut mutation = Mutation {
        evaluator,
        stored: &stored,
        allowed: Allowed::default(),
    };
    for item in &stored {
        let allowed = evaluator.for_item(&item.fields).decide_stored_item()?;
        mutation.add(item, allowed);
    }

    let body = input.body.unwrap_or_default();
    if !body.is_empty() {
        mutation
            .decide_body(items, body, input.max_depth)
            .map_err(ItemsError::in_body)?;
    }

    Ok(mutation.allowed)
}

/// The item that a GET of the same path gives, first, and then any other that is not in a list.
///
/// Lists beside it, such as JSON:API's `included`, are not what the request changes.
fn stored_items(
    items: &Items,
    evaluator: Evaluator,
    input: DecisionInput,
) -> Result<Vec<StoredItem>, ItemsError> {
    let document = Document::new(input.response.unwrap_or_default(), input.max_depth)?;
    let layout = Layout::new(items, document, input.response_format)?;
    let is_single = layout.main_shape()? == Shape::Single;

    let mut stored = Vec::new();
    layout.for_each_item(evaluator, |item| {
        if item.kind != ItemKind::Listed {
            stored.push(StoredItem {
                place: item.place,
                fields: item.fields.iter().map(Field::to_static).collect(),
            });
        }
        Ok(())
    })?;

    if is_single {
        return Ok(stored);
    }

    // Another owner's item must look like a missing one, also if it has a list inside it.
    for item in &stored {
        evaluator.for_item(&item.fields).decide_stored_item()?;
    }

    Err(ItemsError::Denied(Denial::new(
        Code::Forbidden,
        "this path is a list, and `items.response` can decide only a change to a single item. To \
         let callers create items, give the method a rule of its own: \
         `POST: {items: false, consent: {body: POINTER}}`",
    )))
}

struct Mutation<'a> {
    evaluator: Evaluator<'a>,
    stored: &'a [StoredItem],
    allowed: Allowed,
}

impl Mutation<'_> {
    /// The log names the stored item once, whatever id the body claims.
    fn add(&mut self, stored: &StoredItem, mut allowed: Allowed) {
        let id = self.evaluator.for_item(&stored.fields).item_id();

        for mut record in std::mem::take(&mut allowed.records) {
            record.items.push(id);
            if !self.allowed.records.contains(&record) {
                self.allowed.records.push(record);
            }
        }

        self.allowed.merge(allowed);
    }

    /// A backend may read the new values at the top of the body, or at any pointer of `items`.
    fn decide_body(&mut self, items: &Items, body: &[u8], max_depth: u8) -> Result<(), ItemsError> {
        let document = Document::new(body, max_depth)?;
        let root = document.locate(&items.pointers)?;

        // A list may be a JSON Patch, which can change the owner without naming it where the rules
        // look.
        if root.json_type != JsonType::Object {
            return Err(Denial::new(Code::InvalidRequest, "the body must be a JSON object").into());
        }

        let fields = document.fields(&self.evaluator.request.endpoint.item_pointers)?;
        self.decide_new_values(root.slot, &fields)?;

        self.decide_places_under(&root, items, document)
    }

    fn decide_places_under(
        &mut self,
        parent: &JsonNode,
        items: &Items,
        document: Document,
    ) -> Result<(), ItemsError> {
        let pointers = &self.evaluator.request.endpoint.item_pointers;

        for node in &parent.children {
            let value = document.part(node.bytes.clone());
            let is_place = node.slot.is_some_and(|slot| slot < items.places.len());

            match node.json_type {
                JsonType::Object if is_place => {
                    self.decide_new_values(node.slot, &value.fields(pointers)?)?;
                }
                JsonType::Array if is_place => value.for_each_element(pointers, |_, fields| {
                    self.decide_new_values(node.slot, fields)
                })?,
                _ => {}
            }

            self.decide_places_under(node, items, document)?;
        }

        Ok(())
    }

    /// Decides on the stored item at this place, or else the main one, with the body's values.
    fn decide_new_values(&mut self, place: Option<usize>, new: &[Field]) -> Result<(), ItemsError> {
        let at_same_place = self.stored.iter().find(|item| Some(item.place) == place);
        let stored = at_same_place
            .or(self.stored.first())
            .ok_or(ItemsError::NoItems)?;

        let mut changed = Vec::new();
        for (new, old) in new.iter().zip(&stored.fields) {
            let value = if *new == Field::Absent { old } else { new };
            changed.push(value.clone());
        }

        let allowed = self.evaluator.for_item(&changed).decide_item()?;
        self.add(stored, allowed);
        Ok(())
    }
}

/// Filters the upstream's response to a change, whose own records are `logged`.
///
/// The change has been made, so a body that cannot be served is left out, and is no error.
pub(crate) fn filter_mutation_response(
    items: &Items,
    evaluator: Evaluator,
    input: DecisionInput,
    logged: &[AccessRecord],
) -> Allowed {
    let response = input.response.unwrap_or_default();
    let may_be_json = matches!(response.trim_ascii_start().first(), Some(b'{' | b'['));

    if items.keep.is_none() && !may_be_json {
        return Allowed::default();
    }

    select_from_mutation_response(items, evaluator, input, logged).unwrap_or_else(|_| Allowed {
        filtered: Some(Filtered::empty(totals(items).never_shown())),
        ..Allowed::default()
    })
}

fn select_from_mutation_response(
    items: &Items,
    evaluator: Evaluator,
    input: DecisionInput,
    logged: &[AccessRecord],
) -> Result<Allowed, ItemsError> {
    let document = Document::new(input.response.unwrap_or_default(), input.max_depth)?;
    let layout = Layout::new(items, document, input.response_format)?;

    let reader = Evaluator {
        action: Action::Read,
        ..evaluator
    };
    let mut selector = Selector::new(items, reader);

    layout.for_each_item(evaluator, |item| {
        if is_acknowledgement(&item, &layout, evaluator) {
            selector.admit(&item, Allowed::default());
        } else if item.kind == ItemKind::Listed {
            selector.decide(&item);
        } else if is_echo(&item, evaluator, logged) {
            selector.admit(&item, Allowed::default());
        } else {
            let allowed = reader.for_item(item.fields).decide_stored_item()?;
            selector.admit(&item, allowed);
        }
        Ok(())
    })?;

    Ok(layout.serve(selector.finish(&layout)?, totals(items).never_shown()))
}

/// Whether the write's rules allow this item, and it needs no new access record.
fn is_echo(item: &Item, evaluator: Evaluator, logged: &[AccessRecord]) -> bool {
    let Ok(allowed) = evaluator.for_item(item.fields).evaluate() else {
        return false;
    };

    allowed.records.iter().all(|record| {
        logged
            .iter()
            .any(|known| known.has_same_owner_and_type(record))
    })
}

/// Whether this is something like `{"ok": true}` or a validation error, which names no owner.
/// Under `keep`, nothing is passed on that has not been decided.
fn is_acknowledgement(item: &Item, layout: &Layout, evaluator: Evaluator) -> bool {
    let is_message = layout
        .document
        .part(item.bytes.clone())
        .text()
        .starts_with('"');
    let names_no_owner = is_message || !evaluator.for_item(item.fields).is_item_not_envelope();

    layout.items.keep.is_none() && names_no_owner
}
