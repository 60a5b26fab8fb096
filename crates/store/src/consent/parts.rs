//! How narrowed terms are stored: their whole data types apart from those that have bounds.
//!
//! A reader that knows nothing of bounds then sees less than was shared, and never more.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use grantway_policy::{Access, Action, Bounds, Grantee, Only, ResourceIds};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::Terms;
use crate::db::{Row, required, to_json};
use crate::error::Result;

/// The actions, the resources, `from` and `until`. It is a JSON list, so that the only keys in the
/// column are the names of data types, which a rename replaces.
type Part = (
    BTreeSet<Action>,
    Option<ResourceIds>,
    Option<Timestamp>,
    Option<Timestamp>,
);

/// The data types that have bounds.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Parts(BTreeMap<String, Part>);

/// The values of the columns `access` and `parts`.
pub(crate) struct AccessColumns {
    pub(crate) access: String,
    pub(crate) parts: Option<String>,
}

impl Parts {
    fn of(access: &Access, only: &Only) -> Self {
        let to_entry = |(data_type, bounds): (&String, &Arc<Bounds>)| {
            let actions = access.0.get(data_type).cloned().unwrap_or_default();
            let part = (actions, bounds.resources.clone(), bounds.from, bounds.until);
            (data_type.clone(), part)
        };
        Self(only.0.iter().map(to_entry).collect())
    }

    fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// All the access and its bounds, given the access to the whole data types.
    pub(crate) fn joined_with(self, mut access: Access) -> (Access, Only) {
        let mut only = Only::default();

        for (data_type, (actions, resources, from, until)) in self.0 {
            access.0.insert(data_type.clone(), actions);
            only.0.insert(
                data_type,
                Arc::new(Bounds {
                    resources,
                    from,
                    until,
                }),
            );
        }
        (access, only)
    }
}

impl AccessColumns {
    pub(crate) fn of(access: &Access, only: &Only) -> Self {
        if only.is_empty() {
            return Self {
                access: to_json(access),
                parts: None,
            };
        }

        Self {
            access: to_json(&only.whole_types_of(access)),
            parts: Some(to_json(&Parts::of(access, only))),
        }
    }

    pub(crate) fn read(row: &Row) -> Result<(Access, Only)> {
        let parts: Parts = row.json("parts")?.unwrap_or_default();
        Ok(parts.joined_with(required(row.json("access"))?))
    }
}

/// Terms in the JSON of an event, or of an import that is under way.
#[derive(Serialize, Deserialize)]
pub(super) struct StoredTerms {
    owner: String,
    grantee: Grantee,
    access: Access,
    #[serde(default, skip_serializing_if = "Parts::is_empty")]
    parts: Parts,
    purpose: Option<String>,
    statement: Option<String>,
    expires_at: Option<Timestamp>,
}

impl From<Terms> for StoredTerms {
    fn from(mut terms: Terms) -> Self {
        let parts = Parts::of(&terms.access, &terms.only);
        terms
            .access
            .0
            .retain(|data_type, _| terms.only.get(data_type).is_none());

        Self {
            owner: terms.owner,
            grantee: terms.grantee,
            access: terms.access,
            parts,
            purpose: terms.purpose,
            statement: terms.statement,
            expires_at: terms.expires_at,
        }
    }
}

impl From<StoredTerms> for Terms {
    fn from(stored: StoredTerms) -> Self {
        let (access, only) = stored.parts.joined_with(stored.access);

        Self {
            owner: stored.owner,
            grantee: stored.grantee,
            access,
            only,
            purpose: stored.purpose,
            statement: stored.statement,
            expires_at: stored.expires_at,
        }
    }
}
