//! Trusts the built-in issuer, which needs no `trust` entry.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;
use std::time::Duration;

use grantway_config::{Diagnostic, Fields, Limits, List, Name, Node, Table};
use serde::Deserialize;
use serde::de::IgnoredAny;

use crate::Claims;
use crate::config::syntax::TokenUse;
use crate::issuer::Issuer;
use crate::keys::{BuiltInKeys, JwksCache, JwksSettings, KeySource};
use crate::prefix::Prefix;
use crate::provider::{ClaimMapping, Provider};

/// The claim that lists which of a token's roles were copied from the store.
pub(crate) const STORED_ROLES: &str = "/stored/roles";

/// The claim that lists which of a token's tenants were copied from the store.
const STORED_TENANTS: &str = "/stored/tenants";

/// What the rest of Grantway must know of the `issuer` key.
#[derive(Debug, Clone)]
pub struct BuiltInIssuer {
    pub audiences: Vec<Name>,
    pub roles_claim: String,
    pub tenant_claim: String,
    /// The ids of the enabled clients in the file.
    pub clients: HashSet<String>,
    /// The name that users see of each client in the file, disabled ones too. It may be empty.
    pub client_names: BTreeMap<String, String>,
    /// The tenants that the clients in the file belong to.
    pub tenants: HashSet<String>,
    /// The roles and the scopes of a client that is created in the directory.
    pub new_clients: (Vec<String>, Vec<String>),
}

impl BuiltInIssuer {
    /// `None` if the file has no `issuer`.
    pub fn read(root: &Node) -> Result<Option<Self>, Diagnostic> {
        let Some(entry) = Fields::of(root)?.take(&["issuer"]).pop() else {
            return Ok(None);
        };
        let written: IssuerSection = entry.value.read()?;

        let mut portal_names = portal_client_names(root);
        let mut client_names = BTreeMap::new();
        let mut clients = HashSet::new();
        let mut tenants = HashSet::new();
        for (id, client) in written.clients.0 {
            let name = portal_names.remove(&id.0).or(client.name.clone());
            client_names.insert(id.0.clone(), name.map(|name| name.0).unwrap_or_default());

            if !client.is_disabled() {
                clients.insert(id.value.0);
            }
            if let Some(tenant) = client.tenant {
                tenants.insert(tenant.0);
            }
        }

        let ClaimNames { roles, tenant } = written.claims;
        let new_roles = into_strings(written.new_clients.roles);
        let new_scopes = into_strings(written.new_clients.scopes);

        Ok(Some(Self {
            audiences: written.audience.0,
            roles_claim: roles.map_or("roles".into(), |name| name.0),
            tenant_claim: tenant.map_or("tenant".into(), |name| name.0),
            clients,
            client_names,
            tenants,
            new_clients: (new_roles, new_scopes),
        }))
    }

    pub(crate) fn issuer(&self, limits: &Limits) -> Issuer {
        let mapping = ClaimMapping {
            subject: vec!["sub".into()],
            client: vec!["client_id".into()],
            tenant: vec![self.tenant_claim.clone()],
            roles: vec![self.roles_claim.clone()],
            scopes: vec!["scope".into()],
            audience: vec!["aud".into()],
        };
        let settings = JwksSettings {
            issuer: "built-in".into(),
            other_names: Vec::new(),
            source: KeySource::BuiltIn(BuiltInKeys::default()),
            refresh_interval: Duration::from_secs(1),
            max_age: Duration::from_secs(3600),
            size_limit: limits.key_set,
        };

        Issuer {
            // Set later, once the public URL is known.
            name: String::new(),
            other_names: Vec::new(),
            tenants: None,
            was: None,
            resources: Vec::new(),
            introspection: None,
            expects_jwts: true,
            audiences: self.audiences.clone(),
            provider: Provider::Generic,
            mapping,
            service_when: None,
            leeway: Duration::ZERO,
            uses: vec![TokenUse::Api],
            is_built_in: true,
            has_memberships: false,
            sign_in: None,
            // No prefix, since its tokens may name users who signed in at any other issuer.
            prefix: Prefix::default(),
            nested_issuer: None,
            keys: Arc::new(JwksCache::new(settings, Vec::new())),
        }
    }
}

/// What is needed to check that one of the built-in issuer's tokens has not been revoked.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct BuiltInToken {
    pub id: String,
    /// The authorization that it descends from.
    pub family: Option<String>,
    /// The tenants that count only while the user is assigned to them.
    pub assigned_tenants: Vec<String>,
}

impl BuiltInToken {
    pub(crate) fn from_claims(claims: &Claims) -> Self {
        Self {
            id: claims.text("jti").unwrap_or_default().into(),
            family: claims.text("sid").map(Into::into),
            assigned_tenants: claims.names(STORED_TENANTS).map(Into::into).collect(),
        }
    }
}

/// The part of the `issuer` key that verification depends on. The issuer crate checks all of it.
#[derive(Default, Deserialize)]
#[serde(default)]
struct IssuerSection {
    audience: List<Name>,
    claims: ClaimNames,
    clients: Table<Client>,
    new_clients: Client,
    #[serde(flatten)]
    _others: IgnoredAny,
}

/// Other names for the claims that hold the roles and the tenant.
#[derive(Default, Deserialize)]
struct ClaimNames {
    roles: Option<Name>,
    tenant: Option<Name>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Client {
    name: Option<Name>,
    secret: Option<String>,
    tenant: Option<Name>,
    roles: List<Name>,
    scopes: List<Name>,
    #[serde(flatten)]
    _others: IgnoredAny,
}

impl Client {
    /// An empty secret switches a client off.
    fn is_disabled(&self) -> bool {
        let secret = self.secret.as_deref();
        secret.is_some_and(|secret| without_newline(secret).is_empty())
    }
}

/// A secret that was read from a file or the environment often ends in a newline by accident.
pub fn without_newline(secret: &str) -> &str {
    secret.trim_end_matches(['\r', '\n'])
}

/// The part of the `portal` key that names clients. The portal crate checks all of it.
#[derive(Default, Deserialize)]
#[serde(default)]
struct PortalSection {
    clients: Table<Client>,
    #[serde(flatten)]
    _others: IgnoredAny,
}

/// These take precedence over the names under `issuer`.
fn portal_client_names(root: &Node) -> BTreeMap<String, Name> {
    let entry = Fields::of(root)
        .ok()
        .and_then(|mut file| file.take(&["portal"]).pop());
    let portal: Option<PortalSection> = entry.and_then(|entry| entry.value.read().ok());

    let clients = portal.unwrap_or_default().clients.0.into_iter();
    clients
        .filter_map(|(id, client)| Some((id.value.0, client.name?)))
        .collect()
}

fn into_strings(names: List<Name>) -> Vec<String> {
    names.0.into_iter().map(|name| name.0).collect()
}
