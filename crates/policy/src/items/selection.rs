//! Step 3: the items that may be served, and the access records that serving them takes.

use std::hash::BuildHasher;
use std::ops::Range;

use foldhash::fast::RandomState;
use hashbrown::hash_table::{Entry, HashTable};

use crate::items::item::{Item, ItemKind};
use crate::{AccessRecord, Allowed};

/// Access records, with one for each owner, data type and resource however many items they have.
#[derive(Default)]
pub(super) struct Records {
    records: Vec<AccessRecord>,
    /// Into `records`, by [`RecordKey`]. A map would hold a copy of each key.
    indexes: HashTable<usize>,
    hasher: RandomState,
    /// Whether something passed only because a value had not been read.
    has_pending: bool,
}

#[derive(PartialEq, Eq, Hash)]
struct RecordKey<'a> {
    owner: &'a str,
    data: &'a str,
    consent: Option<&'a str>,
    resource: Option<&'a str>,
}

impl<'a> RecordKey<'a> {
    fn of(record: &'a AccessRecord) -> Self {
        Self {
            owner: &record.owner,
            data: &record.data,
            consent: record.consent.as_ref().map(|(_, id)| &**id),
            resource: record.resource.as_deref(),
        }
    }
}

impl Records {
    /// Adds the records of one item's decision.
    pub(super) fn add_item(&mut self, allowed: Allowed, id: Option<&str>) {
        self.has_pending |= allowed.is_pending;

        let mut previous = None;
        for record in allowed.records {
            // Two directives of one rule may both rely on the same consent.
            let index = self.index_of(record);
            if previous != Some(index)
                && let Some(record) = self.records.get_mut(index)
            {
                record.items.push(id);
            }
            previous = Some(index);
        }
    }

    /// Makes sure that these owners have a record, also if none of their items is served.
    pub(super) fn add_owners(&mut self, allowed: Allowed) {
        self.has_pending |= allowed.is_pending;

        for record in allowed.records {
            self.index_of(record);
        }
    }

    fn index_of(&mut self, record: AccessRecord) -> usize {
        let key_at = |index: &usize| self.records.get(*index).map(RecordKey::of);
        let key = Some(RecordKey::of(&record));

        let entry = self.indexes.entry(
            self.hasher.hash_one(&key),
            |index| key_at(index) == key,
            |index| self.hasher.hash_one(key_at(index)),
        );

        match entry {
            Entry::Occupied(entry) => *entry.get(),
            Entry::Vacant(entry) => {
                let index = self.records.len();
                entry.insert(index);
                self.records.push(record);
                index
            }
        }
    }

    pub(super) fn into_allowed(self) -> Allowed {
        Allowed {
            records: self.records,
            is_pending: self.has_pending,
            ..Allowed::default()
        }
    }
}

/// The items of a response that have passed.
#[derive(Default)]
pub(super) struct Selection {
    admitted: Vec<Admitted>,
    pub(super) records: Records,
    /// Whether an item has failed, also if `linked` has admitted it since.
    pub(super) has_dropped: bool,
}

pub(super) struct Admitted {
    pub(super) position: usize,
    pub(super) bytes: Range<usize>,
}

impl Selection {
    /// The only way in: it takes the decision that lets the item pass.
    pub(super) fn admit(&mut self, item: &Item, id: Option<&str>, allowed: Allowed) {
        self.records.add_item(allowed, id);

        // What is left of an enclosing object is up to `keep`, and to the items inside it.
        if item.kind != ItemKind::Enclosing {
            self.admitted.push(Admitted {
                position: item.position,
                bytes: item.bytes.clone(),
            });
        }
    }

    /// The admitted items in the order of the document's bytes, and what must be logged for them.
    pub(super) fn finish(mut self) -> (Vec<Admitted>, Allowed) {
        self.admitted.sort_unstable_by_key(|item| item.bytes.start);
        (self.admitted, self.records.into_allowed())
    }
}
