//! Filters the upstream's response to a write or delete.
//!
//! It may echo the changed item. Any other item in it must pass as a read.

use crate::eval::evaluator::Evaluator;
use crate::items::ItemsError;
use crate::items::item::{Item, ItemKind, Ownership};
use crate::items::layout::Layout;
use crate::items::read::{Selector, totals};
use crate::json::{Document, Field};
use crate::rules::items::Items;
use crate::{AccessRecord, Action, Allowed, DecisionInput, Filtered};

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

pub(crate) struct MutationResponse<'a> {
    pub(crate) items: &'a Items,
    /// For the request's own action.
    pub(crate) evaluator: Evaluator<'a>,
    pub(crate) input: DecisionInput<'a>,
    /// The records of the write or delete itself.
    pub(crate) logged: &'a [AccessRecord],
}

impl MutationResponse<'_> {
    /// The change has been made, so a body that cannot be served is left out, and is no error.
    pub(crate) fn filter(&self) -> Allowed {
        let response = self.input.response.unwrap_or_default();
        if self.items.keep.is_none() && !may_be_json(response) {
            return Allowed::default();
        }

        self.select(response).unwrap_or_else(|_| Allowed {
            filtered: Some(Filtered::empty(totals(self.items).never_shown())),
            ..Allowed::default()
        })
    }

    fn select(&self, response: &[u8]) -> Result<Allowed, ItemsError> {
        let document = Document::new(response, self.input.max_depth)?;
        let mut layout = Layout::new(self.items, document, self.input.response_format)?;

        // `owners_query` makes kept members safe to serve, and it narrows only reads.
        layout.serves_kept_members = self.items.owners_query.is_none();

        if layout.is_one_item() {
            let fields = document.fields(&self.evaluator.request.endpoint.item_pointers)?;
            if self.names_no_owner(&fields) && !self.is_echo(&fields) {
                layout.treat_root_as_envelope();
            }
        }

        let reader = Evaluator {
            action: Action::Read,
            ..self.evaluator
        };
        let mut selector = Selector::new(self.items, reader);

        layout.for_each_item(self.evaluator, |item| {
            if self.needs_no_decision(&item, document) {
                selector.admit(&item, Allowed::default());
            } else if item.kind == ItemKind::Listed {
                selector.decide(&item);
            } else {
                let allowed = reader.for_item(item.fields).decide_stored_item()?;
                selector.admit(&item, allowed);
            }
            Ok(())
        })?;

        let selection = selector.finish(&layout)?;
        Ok(layout.serve(selection, totals(self.items).never_shown()))
    }

    /// Without `keep`, that includes acknowledgements such as `{"ok": true}`, and error messages.
    fn needs_no_decision(&self, item: &Item, document: Document) -> bool {
        let has_keep = self.items.keep.is_some();

        match item.kind {
            ItemKind::Listed => {
                let is_message = document.part(item.bytes.clone()).text().starts_with('"');
                let is_error = self.input.response_is_error && self.names_no_owner(item.fields);
                !has_keep && (is_message || is_error)
            }
            ItemKind::Single => {
                self.is_echo(item.fields) || (!has_keep && self.names_no_owner(item.fields))
            }
            ItemKind::Enclosing => self.is_echo(item.fields) || self.names_no_owner(item.fields),
        }
    }

    /// Whether the write's rules allow this item, and it needs no new access record.
    fn is_echo(&self, fields: &[Field]) -> bool {
        let Ok(allowed) = self.evaluator.for_item(fields).evaluate() else {
            return false;
        };

        let is_logged = |record| {
            self.logged
                .iter()
                .any(|known| known.has_same_owner_and_type(record))
        };
        allowed.records.iter().all(is_logged)
    }

    fn names_no_owner(&self, fields: &[Field]) -> bool {
        let evaluator = self.evaluator.for_item(fields);

        // A validation error lists its messages under the field's name: `{"owner": ["required"]}`.
        let is_validation_error =
            self.input.response_is_error && evaluator.ownership() == Ownership::Unreadable;
        is_validation_error || !evaluator.is_item_not_envelope()
    }
}

fn may_be_json(response: &[u8]) -> bool {
    let response = response.strip_prefix(BYTE_ORDER_MARK).unwrap_or(response);
    matches!(response.trim_ascii_start().first(), Some(b'{' | b'['))
}
