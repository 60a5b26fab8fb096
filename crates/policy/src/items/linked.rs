//! `linked`: an item with no owner takes that of an admitted item which refers to its id.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use crate::Allowed;
use crate::eval::evaluator::Evaluator;
use crate::items::ItemsError;
use crate::items::item::{Item, ItemKind, Ownership};
use crate::items::layout::Layout;
use crate::items::selection::Selection;
use crate::json::JsonType;

#[derive(Default)]
pub(super) struct Links {
    /// The items that wait for a reference, by id.
    ownerless: HashMap<Box<str>, Ownerless>,
    /// The admitted items whose references have not been followed yet.
    referrers: VecDeque<Referrer>,
    /// The items that have an owner, and were dropped.
    dropped: Vec<Range<usize>>,
}

/// The items without an owner that have one id.
#[derive(Default)]
struct Ownerless {
    items: Vec<Waiting>,
    tried_owners: HashSet<Arc<str>>,
}

struct Waiting {
    position: usize,
    place: usize,
    bytes: Range<usize>,
}

struct Referrer {
    owner: Arc<str>,
    bytes: Range<usize>,
}

struct Reference {
    id: Box<str>,
    is_number: bool,
}

impl Links {
    /// Takes note of an item that has passed. `evaluator` is the one for that item.
    pub(super) fn add_referrer(&mut self, item: &Item, evaluator: Evaluator, allowed: &Allowed) {
        // An enclosing object holds the dropped items too, whose references must not count.
        if item.kind == ItemKind::Enclosing {
            return;
        }

        let owner = match (allowed.records.first(), evaluator.ownership()) {
            (Some(record), _) => record.owner.clone(),
            (None, Ownership::Owner(owner)) => owner.into(),
            (None, _) => return,
        };

        self.referrers.push_back(Referrer {
            owner,
            bytes: item.bytes.clone(),
        });
    }

    /// Takes note of a list's item that has failed.
    pub(super) fn add_failed(&mut self, item: &Item, evaluator: Evaluator) {
        if evaluator.ownership() != Ownership::None {
            self.dropped.push(item.bytes.clone());
        } else if let Some(id) = evaluator.item_id() {
            self.ownerless
                .entry(id.into())
                .or_default()
                .items
                .push(Waiting {
                    position: item.position,
                    place: item.place,
                    bytes: item.bytes.clone(),
                });
        }
    }

    /// Admits the items that are referred to and pass as the referrer's, and what those refer to.
    pub(super) fn follow(
        mut self,
        layout: &Layout,
        evaluator: Evaluator,
        selection: &mut Selection,
    ) -> Result<(), ItemsError> {
        if self.ownerless.is_empty() {
            return Ok(());
        }

        // A number may be a quantity that only happens to equal an id. If a dropped item holds it
        // too, the item with that id may be in the response for that one's sake.
        let mut contested = HashSet::default();
        for bytes in &self.dropped {
            let references = self.references(bytes, layout, evaluator)?;
            contested.extend(references.into_iter().map(|reference| reference.id));
        }

        while !self.ownerless.is_empty()
            && let Some(referrer) = self.referrers.pop_front()
        {
            for Reference { id, is_number } in
                self.references(&referrer.bytes, layout, evaluator)?
            {
                if !(is_number && contested.contains(&id)) {
                    self.adopt(&id, &referrer.owner, layout, evaluator, selection)?;
                }
            }
        }

        Ok(())
    }

    /// The ids of waiting items that an item holds as a string or a whole number.
    fn references(
        &self,
        item: &Range<usize>,
        layout: &Layout,
        evaluator: Evaluator,
    ) -> Result<Vec<Reference>, ItemsError> {
        let document = layout.document.part(item.clone());
        let fields = document.fields(&evaluator.request.endpoint.item_pointers)?;
        let mut own_id = evaluator.for_item(&fields).item_id();

        let mut references = Vec::new();
        document.for_each_text(|text, json_type| {
            let is_number = json_type != JsonType::String;

            // Each table numbers its rows from 1, so an item's own number refers to nothing.
            if is_number && own_id == Some(text) {
                own_id = None;
            } else if self.ownerless.contains_key(text) {
                references.push(Reference {
                    id: text.into(),
                    is_number,
                });
            }
        })?;

        Ok(references)
    }

    fn adopt(
        &mut self,
        id: &str,
        owner: &Arc<str>,
        layout: &Layout,
        evaluator: Evaluator,
        selection: &mut Selection,
    ) -> Result<(), ItemsError> {
        let Some(ownerless) = self.ownerless.get_mut(id) else {
            return Ok(());
        };
        if !ownerless.tried_owners.insert(owner.clone()) {
            return Ok(());
        }

        for waiting in std::mem::take(&mut ownerless.items) {
            let document = layout.document.part(waiting.bytes.clone());
            let fields = document.fields(&evaluator.request.endpoint.item_pointers)?;
            let Ok(allowed) = evaluator.for_item(&fields).for_owner(owner).evaluate() else {
                ownerless.items.push(waiting);
                continue;
            };

            let item = Item {
                position: waiting.position,
                place: waiting.place,
                kind: ItemKind::Listed,
                bytes: waiting.bytes.clone(),
                fields: &fields,
            };
            selection.admit(&item, Some(id), allowed);
            self.referrers.push_back(Referrer {
                owner: owner.clone(),
                bytes: waiting.bytes,
            });
        }

        if ownerless.items.is_empty() {
            self.ownerless.remove(id);
        }

        Ok(())
    }
}
