//! The resources that a consent is narrowed to.

use std::collections::BTreeSet;
use std::hash::{Hash, Hasher};

use compact_str::CompactString;
use foldhash::HashSet;
use serde::{Deserialize, Serialize, Serializer};

/// Each decision looks one up among up to a thousand, so they are hashed. Most are short, and
/// need no allocation of their own. They are written sorted.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
#[serde(transparent)]
pub struct ResourceIds(HashSet<CompactString>);

impl ResourceIds {
    pub fn contains(&self, id: &str) -> bool {
        self.0.contains(id)
    }

    pub fn sorted(&self) -> BTreeSet<String> {
        self.0.iter().map(ToString::to_string).collect()
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(AsRef::as_ref)
    }

    pub(crate) fn is_subset(&self, other: &Self) -> bool {
        self.0.is_subset(&other.0)
    }
}

impl FromIterator<String> for ResourceIds {
    fn from_iter<I: IntoIterator<Item = String>>(ids: I) -> Self {
        Self(ids.into_iter().map(Into::into).collect())
    }
}

impl Serialize for ResourceIds {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.sorted().serialize(serializer)
    }
}

impl Hash for ResourceIds {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.sorted().hash(state);
    }
}
