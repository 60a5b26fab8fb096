//! The key of an active consent: its owner and grantee.

use grantway_policy::Grantee;
use serde::{Deserialize, Serialize};

use crate::hash::Hash128;

/// An owner and a grantee, as a hash. A pair has at most one active consent.
///
/// With hashes, a million pairs fit in little memory, a lookup follows no pointer to compare names,
/// and the stored edits name nobody.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Pair(pub(crate) Hash128);

impl Pair {
    pub(crate) fn new(owner: &str, grantee: Grantee<&str>) -> Self {
        Self(Hash128::of(&[owner, grantee.kind(), grantee.id()]))
    }
}
