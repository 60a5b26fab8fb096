//! Deciding on writes and deletes: a list in the body, or a change to a stored item.

use crate::eval::evaluator::Evaluator;
use crate::items::ItemsError;
use crate::items::item::ItemKind;
use crate::items::layout::{BodyFormat, Layout, Shape};
use crate::items::selection::Records;
use crate::json::{Document, Field, JsonNode, JsonType};
use crate::rules::items::Items;
use crate::{Allowed, Code, DecisionInput, Denial};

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
    if !layout
        .main_place()
        .is_ok_and(|main| main.shape == Shape::List)
    {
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
    layout.check_enclosing_items(evaluator)?;

    if layout.main_place()?.shape != Shape::Single {
        return Err(ItemsError::Denied(Denial::new(
            Code::Forbidden,
            "this path is a list, and `items.response` can decide only a change to a single item. \
             To let callers create items, give the method a rule of its own: \
             `POST: {items: false, consent: {body: POINTER}}`",
        )));
    }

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

    Ok(stored)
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
