//! `authorization_details` of the type `consent` (RFC 9396): what is asked, and what was granted.

use std::collections::{BTreeMap, BTreeSet};

use grantway_api::{BuiltInRequest, check_requested_access};
use grantway_guard::{Denial, read_json};
use grantway_policy::{Access, Action, Grantee};
use grantway_store::{Consent, Offer};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use crate::error::{ErrorCode, OAuthError};

pub(crate) const CONSENT_TYPE: &str = "consent";
pub(crate) const PARAMETER: &str = "authorization_details";

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RequestedDetail {
    #[serde(rename = "type")]
    kind: String,
    datatypes: Vec<String>,
    actions: Vec<Action>,
    purpose: Option<String>,
    statement: Option<String>,
    #[serde(default, deserialize_with = "grantway_store::time::optional")]
    expires_at: Option<Timestamp>,
}

#[derive(Serialize)]
pub(super) struct GrantedDetail {
    #[serde(rename = "type")]
    kind: &'static str,
    datatypes: Vec<String>,
    actions: BTreeSet<Action>,
    #[serde(skip_serializing_if = "Option::is_none")]
    purpose: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    expires_at: Option<Timestamp>,
    consent: String,
    owner: String,
}

/// Reads the parameter. All its entries together make one consent.
pub(crate) fn parse(
    incoming: &BuiltInRequest,
    json: &str,
    client_id: &str,
) -> Result<Offer, OAuthError> {
    let now = incoming.store()?.now();

    let offer = merge_entries(json, client_id).and_then(|offer| {
        if !incoming.manages_consents() {
            return Err(Denial::invalid(
                PARAMETER,
                "needs the portal or the consent API",
            ));
        }
        check_requested_access(incoming.guard().policy(), "datatypes", &offer.access)?;
        offer.check_at(now)?;
        Ok(offer)
    });
    offer.map_err(|denial| OAuthError::with_denial(ErrorCode::InvalidAuthorizationDetails, denial))
}

fn merge_entries(json: &str, client_id: &str) -> Result<Offer, Denial> {
    let entries: Vec<&RawValue> =
        serde_json::from_str(json).map_err(|_| Denial::invalid(PARAMETER, "is not a JSON list"))?;

    let mut offer = Offer {
        grantee: Grantee::Client(client_id.into()),
        access: Access::default(),
        purpose: None,
        statement: None,
        expires_at: None,
    };
    for entry in entries {
        let entry: RequestedDetail =
            read_json(entry.get().as_bytes()).map_err(|error| error.into_denial(PARAMETER))?;
        if entry.kind != CONSENT_TYPE {
            return Err(Denial::invalid("type", "must be `consent`"));
        }
        if entry.datatypes.is_empty() || entry.actions.is_empty() {
            return Err(Denial::invalid(
                PARAMETER,
                "needs `datatypes` and `actions` in each entry",
            ));
        }

        for data_type in entry.datatypes {
            offer
                .access
                .0
                .entry(data_type)
                .or_default()
                .extend(&entry.actions);
        }
        merge_field("purpose", &mut offer.purpose, entry.purpose)?;
        merge_field("statement", &mut offer.statement, entry.statement)?;
        merge_field("expires_at", &mut offer.expires_at, entry.expires_at)?;
    }
    Ok(offer)
}

fn merge_field<T: PartialEq>(
    name: &str,
    merged: &mut Option<T>,
    value: Option<T>,
) -> Result<(), Denial> {
    if merged.is_none() {
        *merged = value;
    } else if value.is_some() && *merged != value {
        return Err(Denial::invalid(name, "differs between the entries"));
    }
    Ok(())
}

/// One entry for each set of actions, since an entry allows all its actions on all its types.
pub(super) fn describe(consent: &Consent) -> Vec<GrantedDetail> {
    let terms = &consent.terms;

    let mut types_by_actions: BTreeMap<&BTreeSet<Action>, Vec<String>> = BTreeMap::new();
    for (data_type, actions) in &terms.access.0 {
        types_by_actions
            .entry(actions)
            .or_default()
            .push(data_type.clone());
    }

    types_by_actions
        .into_iter()
        .map(|(actions, datatypes)| GrantedDetail {
            kind: CONSENT_TYPE,
            datatypes,
            actions: actions.clone(),
            purpose: terms.purpose.clone(),
            expires_at: terms.expires_at,
            consent: consent.id.clone(),
            owner: terms.owner.clone(),
        })
        .collect()
}
