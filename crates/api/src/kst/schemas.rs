//! KST's JSON for consents and requests, which differs for each kind of caller.

use grantway_guard::Denial;
use grantway_policy::{Access, Action, Grantee};
use grantway_store::{Consent, ConsentRequest, ConsentStatus, RequestStatus, Terms};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::participant::Participant;
use crate::call::ApiCall;

#[derive(Debug, Clone, Copy, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "UPPERCASE")]
#[schema(as = KstPurpose)]
pub(super) enum Purpose {
    Research,
    Service,
    Other,
}

impl Purpose {
    pub(super) fn as_str(self) -> &'static str {
        match self {
            Self::Research => "RESEARCH",
            Self::Service => "SERVICE",
            Self::Other => "OTHER",
        }
    }

    /// A stored purpose may be any text, since it may have come through another API.
    fn from_stored(text: &str) -> Self {
        match text {
            "RESEARCH" => Self::Research,
            "SERVICE" => Self::Service,
            _ => Self::Other,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "UPPERCASE")]
#[schema(as = KstStatus)]
pub(super) enum Status {
    Pending,
    Accepted,
    Rejected,
    Retracted,
    Active,
    Revoked,
}

impl Status {
    pub(super) const OF_CONSENTS: &[Self] = &[Self::Active, Self::Revoked];
    pub(super) const OF_REQUESTS: &[Self] = &[
        Self::Pending,
        Self::Accepted,
        Self::Rejected,
        Self::Retracted,
    ];

    /// The store's statuses that are shown as this one. KST has no status for expiry.
    pub(super) fn stored_names(self) -> &'static [&'static str] {
        match self {
            Self::Pending => &["pending"],
            Self::Accepted => &["accepted"],
            Self::Rejected => &["declined"],
            Self::Retracted => &["retracted", "expired"],
            Self::Active => &["active"],
            Self::Revoked => &["revoked", "expired"],
        }
    }
}

#[derive(Deserialize, ToSchema)]
#[schema(as = KstUpdate)]
pub(super) struct StatusUpdate {
    /// The same as in the path.
    id: String,
    status: Status,
}

impl StatusUpdate {
    /// Reads the call's body, and returns the status that it asks for.
    pub(super) fn requested_status(call: &ApiCall) -> Result<Status, Denial> {
        let update: Self = call.json()?;
        if update.id != call.path_parameter("id") {
            return Err(Denial::invalid("id", "differs from the path's"));
        }

        Ok(update.status)
    }
}

#[derive(Serialize, ToSchema)]
#[schema(as = KstUser)]
struct User {
    id: String,
    name: String,
}

impl From<&Grantee> for User {
    fn from(grantee: &Grantee) -> Self {
        Self {
            id: grantee.id().into(),
            name: grantee.id().into(),
        }
    }
}

/// A request or a consent. Which members it has depends on whose API returns it.
#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub(super) struct KstConsent {
    id: String,
    status: Status,
    #[serde(skip_serializing_if = "Option::is_none")]
    consent_request_id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    owner_id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    requester: Option<User>,
    #[serde(skip_serializing_if = "Option::is_none")]
    actor: Option<User>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>, format = DateTime)]
    created_at: Option<Timestamp>,
    #[serde(skip_serializing_if = "Option::is_none")]
    data_item_types: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    consumed_data_item_types: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    provided_data_item_types: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    data_usage_statement: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    purpose: Option<Purpose>,
}

impl KstConsent {
    pub(super) fn from_request(participant: Participant, request: ConsentRequest) -> Self {
        let status = match request.status {
            RequestStatus::Pending => Status::Pending,
            RequestStatus::Accepted => Status::Accepted,
            RequestStatus::Declined => Status::Rejected,
            RequestStatus::Retracted | RequestStatus::Expired => Status::Retracted,
        };

        let mut json = Self::new(request.id, status);
        json.set_terms(participant, &request.terms);

        if participant == Participant::Owner {
            json.requester = Some(User::from(&request.terms.grantee));
            json.created_at = Some(request.created_at);
        } else {
            json.owner_id = Some(request.terms.owner);
        }

        json
    }

    pub(super) fn from_consent(participant: Participant, consent: Consent) -> Self {
        let status = if consent.status == ConsentStatus::Active {
            Status::Active
        } else {
            Status::Revoked
        };

        let mut json = Self::new(consent.id.clone(), status);
        json.set_terms(participant, &consent.terms);
        json.created_at = Some(consent.created_at);

        // KST's clients expect a request, so a consent that had none gives its own id.
        json.consent_request_id = Some(consent.request.unwrap_or(consent.id));

        match participant {
            Participant::Owner => json.actor = Some(User::from(&consent.terms.grantee)),
            Participant::Consumer | Participant::Provider => {
                json.owner_id = Some(consent.terms.owner);
            }
            Participant::Prosumer => {}
        }

        json
    }

    fn new(id: String, status: Status) -> Self {
        Self {
            id,
            status,
            consent_request_id: None,
            owner_id: None,
            requester: None,
            actor: None,
            created_at: None,
            data_item_types: None,
            consumed_data_item_types: None,
            provided_data_item_types: None,
            data_usage_statement: None,
            purpose: None,
        }
    }

    /// Sets the data types, the statement and the purpose, as far as this participant sees them.
    ///
    /// KST cannot show bounds, so a data type that has some is left out.
    fn set_terms(&mut self, participant: Participant, terms: &Terms) {
        let whole = terms.only.whole_types_of(&terms.access);
        let consumed = data_types_with(&whole, Action::Read);
        let provided = data_types_with(&whole, Action::Write);

        match participant {
            Participant::Consumer => self.data_item_types = Some(consumed),
            Participant::Provider => self.data_item_types = Some(provided),
            Participant::Prosumer | Participant::Owner => {
                self.consumed_data_item_types = Some(consumed);
                self.provided_data_item_types = Some(provided);
            }
        }

        if participant != Participant::Provider {
            self.data_usage_statement = terms.statement.clone();
            self.purpose = terms.purpose.as_deref().map(Purpose::from_stored);
        }
    }
}

fn data_types_with(access: &Access, wanted: Action) -> Vec<String> {
    access
        .pairs()
        .filter(|(_, action)| *action == wanted)
        .map(|(data_type, _)| data_type.into())
        .collect()
}
