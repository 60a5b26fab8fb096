//! The edits that a change makes to the views.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::consent::{AccessColumns, Pair};
use crate::{Consent, ConsentRequest};

/// One step of a change. Each states the new value, so applying it twice does no harm.
///
/// Edits are stored as JSON, and nodes of other releases read them: the serialized names are fixed.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Edit {
    /// Sets the pair's active consent.
    #[serde(rename = "put")]
    PutConsent {
        pair: Pair,
        id: String,
        /// As in the columns of these names.
        access: String,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        parts: Option<String>,
        /// In milliseconds since 1970.
        #[serde(rename = "until")]
        expires_at: Option<i64>,
    },

    /// Leaves the pair without an active consent.
    #[serde(rename = "end")]
    EndConsent { pair: Pair },

    /// Sets the pair's pending request.
    #[serde(rename = "ask")]
    PutRequest {
        pair: Pair,
        id: String,
        /// In milliseconds since 1970.
        #[serde(rename = "until")]
        expires_at: Option<i64>,
    },

    /// Leaves the pair without a pending request.
    #[serde(rename = "answer")]
    EndRequest { pair: Pair },

    /// Replaces a subject's stored roles.
    #[serde(rename = "roles")]
    SetRoles { subject: String, roles: Vec<String> },

    /// Sets a directory record, or removes it if there is no body.
    #[serde(rename = "record")]
    SetRecord {
        kind: String,
        id: String,
        body: Option<String>,
    },

    /// Too much has changed to list, so the view must be loaded again.
    #[serde(rename = "reload")]
    Reload,
}

impl Edit {
    pub(crate) fn put_request(request: &ConsentRequest) -> Self {
        Self::PutRequest {
            pair: request.terms.pair(),
            id: request.id.clone(),
            expires_at: request.terms.expires_at.map(Timestamp::as_millisecond),
        }
    }

    pub(crate) fn put_consent(consent: &Consent) -> Self {
        let terms = &consent.terms;
        let AccessColumns { access, parts } = AccessColumns::of(&terms.access, &terms.only);

        Self::PutConsent {
            pair: terms.pair(),
            id: consent.id.clone(),
            access,
            parts,
            expires_at: terms.expires_at.map(Timestamp::as_millisecond),
        }
    }
}
