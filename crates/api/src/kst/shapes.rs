//! Consents and requests in KST's words, which differ for each kind of caller.

use grantway_guard::Denial;
use grantway_policy::{Access, Account, Action};
use grantway_store::{Consent, ConsentStatus, Request, RequestStatus, Terms};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::call::Call;
use crate::service::Side;

/// Whose API was called: the first segment of the path.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Consumer,
    Provider,
    Prosumer,
    Owner,
}

impl Kind {
    /// Demands the role and scope of that API. A client may also call it on an owner's behalf.
    pub(crate) fn entered_by(call: &Call) -> Result<Self, Denial> {
        let (name, principal) = (
            call.uri.path().split('/').nth(1).unwrap_or_default(),
            call.principal(),
        );
        let kind = match name {
            "consumer" => Self::Consumer,
            "provider" => Self::Provider,
            "prosumer" => Self::Prosumer,
            _ => return principal.require_owner(None).map(|()| Self::Owner),
        };
        let role = if call.caller.account == Account::Service {
            name.to_uppercase()
        } else {
            "OWNER".into()
        };
        principal.require_role(&[&role])?;
        principal
            .require_scope(&format!("{name}.consent:manage"))
            .map(|()| kind)
    }

    pub(crate) fn side(self) -> Side {
        if self == Self::Owner {
            Side::Owner
        } else {
            Side::Grantee
        }
    }
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "UPPERCASE")]
#[schema(as = KstPurpose)]
pub(crate) enum Purpose {
    Research,
    Service,
    Other,
}

impl Purpose {
    pub(crate) fn as_str(self) -> &'static str {
        match self {
            Self::Research => "RESEARCH",
            Self::Service => "SERVICE",
            Self::Other => "OTHER",
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "UPPERCASE")]
#[schema(as = KstStatus)]
pub(crate) enum Status {
    Pending,
    Accepted,
    Rejected,
    Retracted,
    Active,
    Revoked,
}

impl Status {
    /// The store's statuses that go by this one. KST knows no expiry.
    pub(crate) fn stands_for(self) -> &'static [&'static str] {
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

#[derive(Serialize, ToSchema)]
#[schema(as = KstUser)]
pub(crate) struct User {
    id: String,
    name: String,
}

/// A request or a consent. Which members it has depends on whose API shows it.
#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[schema(as = KstConsent)]
pub(crate) struct Shown {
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

fn types(access: &Access, action: Action) -> Vec<String> {
    access
        .pairs()
        .filter(|(_, own)| *own == action)
        .map(|(data, _)| data.into())
        .collect()
}

impl Shown {
    /// With the grantee as `requester`.
    fn new(kind: Kind, id: String, status: Status, terms: Terms) -> Self {
        let (consumed, provided) = (
            types(&terms.access, Action::Read),
            types(&terms.access, Action::Write),
        );
        let (data_item_types, consumed_data_item_types, provided_data_item_types) = match kind {
            Kind::Consumer => (Some(consumed), None, None),
            Kind::Provider => (Some(provided), None, None),
            Kind::Prosumer | Kind::Owner => (None, Some(consumed), Some(provided)),
        };
        let purpose = |text: String| {
            [Purpose::Research, Purpose::Service]
                .into_iter()
                .find(|known| known.as_str() == text)
        };
        Self {
            id,
            status,
            consent_request_id: None,
            owner_id: (kind != Kind::Owner).then_some(terms.owner),
            requester: (kind == Kind::Owner).then(|| User {
                id: terms.grantee.id().into(),
                name: terms.grantee.id().into(),
            }),
            actor: None,
            created_at: None,
            data_item_types,
            consumed_data_item_types,
            provided_data_item_types,
            data_usage_statement: terms.statement.filter(|_| kind != Kind::Provider),
            purpose: terms
                .purpose
                .filter(|_| kind != Kind::Provider)
                .map(|text| purpose(text).unwrap_or(Purpose::Other)),
        }
    }

    pub(crate) fn request(kind: Kind, request: Request) -> Self {
        let status = match request.status {
            RequestStatus::Pending => Status::Pending,
            RequestStatus::Accepted => Status::Accepted,
            RequestStatus::Declined => Status::Rejected,
            RequestStatus::Retracted | RequestStatus::Expired => Status::Retracted,
        };
        Self {
            created_at: (kind == Kind::Owner).then_some(request.created_at),
            ..Self::new(kind, request.id, status, request.terms)
        }
    }

    /// A consent that was given unasked stands as its own request, since KST's clients expect one.
    pub(crate) fn consent(kind: Kind, consent: Consent) -> Self {
        let status = if consent.status == ConsentStatus::Active {
            Status::Active
        } else {
            Status::Revoked
        };
        let consent_request_id = Some(consent.request.unwrap_or_else(|| consent.id.clone()));
        let shown = Self::new(kind, consent.id, status, consent.terms);
        let owner_id = shown.owner_id.filter(|_| kind != Kind::Prosumer);
        Self {
            consent_request_id,
            owner_id,
            actor: shown.requester,
            requester: None,
            created_at: Some(consent.created_at),
            ..shown
        }
    }
}
