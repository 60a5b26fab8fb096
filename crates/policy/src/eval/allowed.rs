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
    /// What is left of the response, where it is a list.
    pub filtered: Option<Filtered>,
    /// True if a directive passed only because the body or the response has not been read yet.
    pub(crate) is_pending: bool,
}

#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Filtered {
    pub reply: Vec<u8>,
    /// The positions that the kept items had.
    pub kept: Vec<usize>,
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

    /// Adds the result of another directive that had to hold too.
    pub(crate) fn merge(&mut self, mut other: Self) {
        if self.tenant.is_none() {
            self.tenant = other.tenant;
        }

        self.records.append(&mut other.records);
        self.is_pending |= other.is_pending;
    }
}
