//! An owner's platforms, and the JSON-LD document for each.

use std::collections::BTreeMap;

use grantway_guard::Denial;
use grantway_policy::{Grantee, Policy};
use grantway_store::{Consent, ConsentFilter, ConsentRequest, ConsentStatus, RequestStatus};
use serde_json::{Value, json};

use super::scopes;
use crate::call::ApiCall;
use crate::settings::Platform;

/// A client, with its consent from one owner and its request to that owner.
pub(super) struct PlatformState {
    pub(super) client_id: String,
    /// The name of the platform in URLs.
    local_id: String,
    pub(super) active_consent: Option<Consent>,
    pub(super) pending_request: Option<ConsentRequest>,
}

/// The platforms of the owner in the path, ordered by client id.
///
/// They are those in the rules file, and every client that has ever asked this owner or been
/// granted something by it.
pub(super) async fn load_platforms(call: &ApiCall) -> Result<Vec<PlatformState>, Denial> {
    let owner = call.path_parameter("enterprise");
    call.require_acts_for(owner)?;

    let store = call.store()?;
    let filter = ConsentFilter {
        owner: Some(owner.into()),
        ..ConsentFilter::default()
    };
    let mut platforms = Platforms::new(call.platforms());

    for consent in store.consents(&filter, None, u32::MAX).await?.items {
        if let Grantee::Client(client_id) = &consent.terms.grantee {
            let platform = platforms.get_or_insert(client_id);
            if consent.status == ConsentStatus::Active {
                platform.active_consent.get_or_insert(consent);
            }
        }
    }

    for request in store.requests(&filter, None, u32::MAX).await?.items {
        if let Grantee::Client(client_id) = &request.terms.grantee {
            let platform = platforms.get_or_insert(client_id);
            if request.status == RequestStatus::Pending {
                platform.pending_request.get_or_insert(request);
            }
        }
    }

    Ok(platforms.by_client_id.into_values().collect())
}

/// Finds the platform in the path by its local id, or else by its client id.
pub(super) async fn find_platform(call: &ApiCall) -> Result<PlatformState, Denial> {
    let id = call.path_parameter("platform");
    let mut platforms = load_platforms(call).await?;

    let by_local_id = platforms.iter().position(|state| state.local_id == id);
    let by_client_id = platforms.iter().position(|state| state.client_id == id);
    let index = by_local_id.or(by_client_id).ok_or_else(Denial::not_found)?;

    Ok(platforms.swap_remove(index))
}

struct Platforms<'a> {
    configured: &'a [Platform],
    by_client_id: BTreeMap<String, PlatformState>,
}

impl<'a> Platforms<'a> {
    fn new(configured: &'a [Platform]) -> Self {
        let mut platforms = Self {
            configured,
            by_client_id: BTreeMap::new(),
        };
        for platform in configured {
            platforms.get_or_insert(&platform.client_id);
        }

        platforms
    }

    fn get_or_insert(&mut self, client_id: &str) -> &mut PlatformState {
        self.by_client_id
            .entry(client_id.to_owned())
            .or_insert_with(|| PlatformState {
                client_id: client_id.to_owned(),
                local_id: local_id(self.configured, client_id),
                active_consent: None,
                pending_request: None,
            })
    }
}

/// The client's short name in the rules file, or else its id.
fn local_id(configured: &[Platform], client_id: &str) -> String {
    if let Some(platform) = configured.iter().find(|other| other.client_id == client_id) {
        return platform.short_name.clone();
    }

    // A client whose id is another platform's local id gets a prefix. Otherwise it could be
    // granted what the owner means for that platform.
    let is_short_name = configured.iter().any(|other| other.short_name == client_id);
    if is_short_name || client_id.starts_with("client:") {
        return format!("client:{client_id}");
    }

    client_id.to_owned()
}

impl PlatformState {
    /// The scopes of the active consent. If the owner granted it by naming scopes, they are those.
    pub(super) fn assigned_scopes(&self, policy: &Policy) -> Vec<String> {
        let Some(consent) = &self.active_consent else {
            return Vec::new();
        };

        if consent.scopes.is_empty() || !consent.terms.only.is_empty() {
            scopes::for_terms(policy, &consent.terms)
        } else {
            consent.scopes.clone()
        }
    }

    fn requested_scopes(&self, policy: &Policy) -> Vec<String> {
        match &self.pending_request {
            Some(request) => scopes::for_terms(policy, &request.terms),
            None => Vec::new(),
        }
    }

    pub(super) fn to_document(&self, policy: &Policy) -> Value {
        let assigned = self.assigned_scopes(policy);
        let requested = self.requested_scopes(policy);

        json!({
            "@type": "dfc-t:Platform",
            "@id": self.client_id,
            "localId": self.local_id,
            scopes::NODE_LIST_KEY: { "@type": "rdf:List", "@list": scopes::to_nodes(&assigned) },
            scopes::IRI_LIST_KEY: scopes::to_iris(&assigned),
            "dfc-t:requiredScope": scopes::to_iris(&requested),
        })
    }
}
