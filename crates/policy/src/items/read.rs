//! Filters the response to a read.

use crate::eval::evaluator::Evaluator;
use crate::items::ItemsError;
use crate::items::item::{Item, ItemKind};
use crate::items::layout::Layout;
use crate::items::linked::Links;
use crate::items::selection::Selection;
use crate::json::Document;
use crate::rules::items::Items;
use crate::{Allowed, DecisionInput, Denial, Filtered, OwnersFilter, Totals};

/// `sent_filter` is what the upstream was told under `owners_query`.
pub(crate) fn filter_response(
    items: &Items,
    evaluator: Evaluator,
    input: DecisionInput,
    sent_filter: Option<&OwnersFilter>,
) -> Result<Allowed, ItemsError> {
    let response = input.response.unwrap_or_default();
    let mut totals = totals(items);
    if sent_filter.is_some_and(|filter| filter.names_partial_owner) {
        totals = totals.never_shown();
    }

    // A total, and even the lack of any row, tells of every owner that the upstream was asked for.
    let counted_owners = match totals {
        Totals::Shown => sent_filter,
        _ => None,
    };

    let mut selector = Selector::new(items, evaluator);

    if response.trim_ascii().is_empty() {
        selector.add_counted_owners(counted_owners)?;

        let mut allowed = selector.selection.records.into_allowed();
        allowed.filtered = Some(Filtered::empty(totals));
        return Ok(allowed);
    }

    let document = Document::new(response, input.max_depth)?;
    let layout = Layout::new(items, document, input.response_format)?;
    layout.check_enclosing_items(evaluator)?;
    let main_place = layout.main_place()?.index;

    layout.for_each_item(evaluator, |item| {
        if item.kind != ItemKind::Listed {
            let allowed = evaluator.for_item(item.fields).decide_stored_item()?;
            selector.admit(&item, allowed);
            return Ok(());
        }

        // A list beside the main one, such as JSON:API's `included`, is not what the filter is for.
        if let Some(filter) = sent_filter
            && item.place == main_place
        {
            filter.check_obeyed(evaluator.for_item(item.fields))?;
        }
        selector.decide(&item);
        Ok(())
    })?;

    if !layout.is_one_item() {
        selector.add_counted_owners(counted_owners)?;
    }

    Ok(layout.serve(selector.finish(&layout)?, totals))
}

/// What may be passed on in headers about the list as a whole.
pub(super) fn totals(items: &Items) -> Totals {
    match (&items.owners_query, items.keeps_nothing()) {
        (Some(_), false) => Totals::Shown,
        (Some(_), true) => Totals::HiddenWithLastLink,
        (None, false) => Totals::Hidden,
        (None, true) => Totals::HiddenWithAllLinks,
    }
}

/// Step 2 for a response: decides its items, and builds the selection.
pub(super) struct Selector<'a> {
    evaluator: Evaluator<'a>,
    selection: Selection,
    /// `None` without `linked`.
    links: Option<Links>,
}

impl<'a> Selector<'a> {
    pub(super) fn new(items: &Items, evaluator: Evaluator<'a>) -> Self {
        Self {
            evaluator,
            selection: Selection::default(),
            links: items.linked.then(Links::default),
        }
    }

    /// Admits the item if it passes, and else leaves it out.
    pub(super) fn decide(&mut self, item: &Item) {
        let evaluator = self.evaluator.for_item(item.fields);

        if let Ok(allowed) = evaluator.evaluate() {
            return self.admit(item, allowed);
        }

        self.selection.has_dropped = true;
        if item.kind == ItemKind::Listed
            && let Some(links) = &mut self.links
        {
            links.add_failed(item, evaluator);
        }
    }

    pub(super) fn admit(&mut self, item: &Item, allowed: Allowed) {
        let evaluator = self.evaluator.for_item(item.fields);

        if let Some(links) = &mut self.links {
            links.add_referrer(item, evaluator, &allowed);
        }
        self.selection.admit(item, evaluator.item_id(), allowed);
    }

    /// Decides on each owner again, since a consent may have ended while the upstream worked.
    fn add_counted_owners(&mut self, filter: Option<&OwnersFilter>) -> Result<(), Denial> {
        for owner in filter.map(OwnersFilter::owners).unwrap_or_default() {
            let allowed = self
                .evaluator
                .for_item(&[])
                .for_owner(owner)
                .decide_item()?;
            self.selection.records.add_owners(allowed);
        }

        Ok(())
    }

    pub(super) fn finish(mut self, layout: &Layout) -> Result<Selection, ItemsError> {
        if let Some(links) = self.links {
            links.follow(layout, self.evaluator, &mut self.selection)?;
        }

        // A shorter list must never be the result of an outage.
        if self.selection.has_dropped && self.evaluator.lacked_data() {
            return Err(Denial::store_unavailable().into());
        }

        Ok(self.selection)
    }
}
