//! What comes with a decision that allows.

use crate::{AccessRecord, Tenant};

/// What an allowed request relies on, and what must be done before it is served.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Allowed {
    /// The tenant that a `tenant` directive matched.
    pub tenant: Option<Tenant>,
    /// What must be in the access log before anything is served.
    pub records: Vec<AccessRecord>,
    /// What to serve in place of the upstream's response.
    pub filtered: Option<Filtered>,
    /// True if a directive passed only because the body or the response has not been read yet.
    pub(crate) is_pending: bool,
}

/// What is left of a response.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Filtered {
    pub body: Vec<u8>,
    /// The positions that the kept items had, counted through the lists in the pointers' order.
    pub kept: Vec<usize>,
    pub totals: Totals,
}

/// What becomes of the headers that describe a list as a whole.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Totals {
    /// Counts are passed on: they are of owners who consented, and who get a record.
    Shown,
    /// The headers that are known to hold a count are removed.
    Hidden,
    /// For `keep: []`: only headers that say nothing of rows stay, and links other than the one to
    /// the last page, which amounts to a count.
    HiddenWithLastLink,
    /// The same without any link, since a cursor may name a row that was not shared.
    HiddenWithAllLinks,
}

impl Totals {
    /// For a response that no `owners_query` has narrowed.
    pub(crate) fn never_shown(self) -> Self {
        match self {
            Self::Shown | Self::Hidden => Self::Hidden,
            Self::HiddenWithLastLink | Self::HiddenWithAllLinks => Self::HiddenWithAllLinks,
        }
    }
}

impl Filtered {
    pub(crate) fn empty(totals: Totals) -> Self {
        Self {
            body: Vec::new(),
            kept: Vec::new(),
            totals,
        }
    }
}

impl Allowed {
    pub(crate) fn pending() -> Self {
        Self {
            is_pending: true,
            ..Self::default()
        }
    }

    /// The ids of the consents that the request relies on, sorted and without repeats.
    pub fn consent_ids(&self) -> Vec<&str> {
        let consents = self
            .records
            .iter()
            .filter_map(|record| record.consent.as_ref());

        let mut ids: Vec<&str> = consents.map(|(_, id)| &**id).collect();
        ids.sort_unstable();
        ids.dedup();
        ids
    }

    pub(crate) fn has_record_for(&self, record: &AccessRecord) -> bool {
        self.records
            .iter()
            .any(|known| known.has_same_owner_and_type(record))
    }

    /// Adds the result of another directive that had to hold too.
    pub(crate) fn merge(&mut self, mut other: Self) {
        if self.tenant.is_none() {
            self.tenant = other.tenant;
        }

        self.records.append(&mut other.records);
        self.is_pending |= other.is_pending;
    }
}
