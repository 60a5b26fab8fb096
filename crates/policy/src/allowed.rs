//! What a decision that allows brings with it.

use crate::{AccessRecord, Tenant};

/// What an allowed request rests on.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Allowed {
    /// The tenant that a `tenant` directive matched.
    pub tenant: Option<Tenant>,
    /// What must be in the access log before anything is served.
    pub records: Vec<AccessRecord>,
    /// Where the reply is a list: what is left of it.
    pub filtered: Option<Filtered>,
    /// Whether it held only for want of a value.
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

    pub(crate) fn absorb(&mut self, mut other: Self) {
        self.tenant = self.tenant.take().or(other.tenant);
        self.records.append(&mut other.records);
        self.is_pending |= other.is_pending;
    }
}
