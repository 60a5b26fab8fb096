//! `authorization_details` of the type `consent` (RFC 9396): what is asked, and what was granted.

use std::collections::{BTreeMap, BTreeSet};

use grantway_api::{BuiltInRequest, check_requested_access};
use grantway_guard::{Denial, read_json};
use grantway_policy::{Access, Action, Grantee, Only};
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
    only: Option<Only>,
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
    #[serde(skip_serializing_if = "Only::is_empty")]
    only: Only,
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
        only: Only::default(),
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

        merge_access(&mut offer, &entry)?;
        merge_field("purpose", &mut offer.purpose, entry.purpose)?;
        merge_field("statement", &mut offer.statement, entry.statement)?;
        merge_field("expires_at", &mut offer.expires_at, entry.expires_at)?;
    }
    Ok(offer)
}

/// A data type has one set of bounds, whatever the action.
fn merge_access(offer: &mut Offer, entry: &RequestedDetail) -> Result<(), Denial> {
    let mut access = Access::default();
    for data_type in &entry.datatypes {
        access
            .0
            .insert(data_type.clone(), entry.actions.iter().copied().collect());
    }

    let only = entry.only.clone().unwrap_or_default();
    only.check(&access)?;

    for (data_type, actions) in access.0 {
        if offer.access.0.contains_key(&data_type)
            && offer.only.get(&data_type) != only.get(&data_type)
        {
            return Err(Denial::invalid("only", "differs between the entries"));
        }
        offer.access.0.entry(data_type).or_default().extend(actions);
    }
    offer.only.0.extend(only.0);
    Ok(())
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

    let mut types_by_actions: BTreeMap<&BTreeSet<Action>, Access> = BTreeMap::new();
    for (data_type, actions) in &terms.access.0 {
        types_by_actions
            .entry(actions)
            .or_default()
            .0
            .insert(data_type.clone(), actions.clone());
    }

    types_by_actions
        .into_iter()
        .map(|(actions, access)| GrantedDetail {
            kind: CONSENT_TYPE,
            only: terms.only.for_access(&access),
            datatypes: access.0.into_keys().collect(),
            actions: actions.clone(),
            purpose: terms.purpose.clone(),
            expires_at: terms.expires_at,
            consent: consent.id.clone(),
            owner: terms.owner.clone(),
        })
        .collect()
}
