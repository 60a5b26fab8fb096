//! One step of an import.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::consent::{Consent, Tombstone};

/// Steps are stored as JSON until they are applied, perhaps by a later release.
#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Step {
    Tombstone(Tombstone),

    Erase {
        owner: String,
        until: Timestamp,
    },

    /// A consent that is active in the file.
    Active {
        consent: Box<Consent>,
        /// The file's line for the stored consent that this one has replaced. One step takes both,
        /// so that access has no gap.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        replaces: Option<Box<Consent>>,
    },

    /// A consent that has ended in the file.
    Ended {
        consent: Box<Consent>,
        has_id: bool,
        /// Whether the file has an active consent between the same two.
        has_successor: bool,
    },
}

impl Step {
    pub(super) fn consent(&self) -> Option<&Consent> {
        match self {
            Self::Active { consent, .. } | Self::Ended { consent, .. } => Some(consent),
            Self::Tombstone(_) | Self::Erase { .. } => None,
        }
    }
}
