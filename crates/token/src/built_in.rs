//! Trusting the built-in issuer, which needs no `trust` entry.

use std::collections::HashSet;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use grantway_config::{Diagnostic, Fields, Limits, List, Name, Node, Table};
use serde::Deserialize;
use serde::de::IgnoredAny;

use crate::fetch::Origin;
use crate::issuer::Issuer;
use crate::key_store::{KeyStore, Settings};
use crate::provider::{Places, Provider};
use crate::syntax::Use;
use crate::{Claims, Verifier};

/// Under the claim `stored`, a token lists which of its roles and tenants were copied from the store.
pub(crate) const STORED_ROLES: &str = "/stored/roles";
const STORED_TENANTS: &str = "/stored/tenants";

/// What the rest of Grantway must know of the `issuer` key.
#[derive(Debug, Clone)]
pub struct BuiltIn {
    pub audiences: Vec<Name>,
    pub roles_claim: String,
    pub tenant_claim: String,
    /// The ids of the clients in the file.
    pub clients: HashSet<String>,
    /// The tenants that they belong to.
    pub tenants: HashSet<String>,
    /// The roles and scopes of a client that the directory makes.
    pub new_clients: (Vec<String>, Vec<String>),
}

/// What can stop one of the built-in issuer's tokens before it expires.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct OwnToken {
    pub id: String,
    /// The authorization that it descends from.
    pub family: Option<String>,
    /// The tenants that count only while the user is assigned there.
    pub assigned_tenants: Vec<String>,
}

impl OwnToken {
    pub(crate) fn of(claims: &Claims) -> Self {
        Self {
            id: claims.text("jti").unwrap_or_default().into(),
            family: claims.text("sid").map(Into::into),
            assigned_tenants: claims.names(STORED_TENANTS).map(Into::into).collect(),
        }
    }
}

type ReadKeys = Box<dyn Fn() -> Vec<u8> + Send + Sync>;

#[derive(Clone, Default)]
pub(crate) struct OwnKeys(Arc<OnceLock<ReadKeys>>);

impl OwnKeys {
    pub(crate) fn read(&self) -> Result<Vec<u8>, String> {
        self.0.get().map(|read| read()).ok_or("the store is not open".into())
    }
}

/// No two are alike, so a reload never carries on with another store's keys.
impl PartialEq for OwnKeys {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for OwnKeys {}

impl std::fmt::Debug for OwnKeys {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("OwnKeys")
    }
}

/// The part of the `issuer` key that verifiers go by. The issuer's own reader checks all of it.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Written {
    audience: List<Name>,
    claims: Renames,
    clients: Table<Client>,
    new_clients: Client,
    #[serde(flatten)]
    _others: IgnoredAny,
}

#[derive(Default, Deserialize)]
struct Renames {
    roles: Option<Name>,
    tenant: Option<Name>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Client {
    secret: Option<String>,
    tenant: Option<Name>,
    roles: List<Name>,
    scopes: List<Name>,
    #[serde(flatten)]
    _others: IgnoredAny,
}

impl BuiltIn {
    /// `None` if the file has no `issuer`.
    pub fn read(root: &Node) -> Result<Option<Self>, Diagnostic> {
        let Some(entry) = Fields::of(root)?.take(&["issuer"]).pop() else { return Ok(None) };
        let Written { audience, claims, clients, new_clients, .. } = entry.value.read()?;
        let texts = |names: List<Name>| names.0.into_iter().map(|name| name.0).collect();
        let switched_on = clients.0.iter().filter(|(_, client)| client.secret.as_deref() != Some(""));
        Ok(Some(Self {
            audiences: audience.0,
            roles_claim: claims.roles.map_or("roles".into(), |name| name.0),
            tenant_claim: claims.tenant.map_or("tenant".into(), |name| name.0),
            clients: switched_on.map(|(id, _)| id.0.clone()).collect(),
            tenants: clients.0.into_iter().filter_map(|(_, client)| Some(client.tenant?.0)).collect(),
            new_clients: (texts(new_clients.roles), texts(new_clients.scopes)),
        }))
    }

    /// It has no name yet. Nor has it a prefix to mind: it also speaks for the users who signed in elsewhere.
    pub(crate) fn issuer(&self, limits: &Limits) -> Issuer {
        let [subject, client, tenant, roles, scopes] =
            ["sub", "client_id", &self.tenant_claim, &self.roles_claim, "scope"]
                .map(|claim| vec![claim.to_owned()]);
        let (refresh, max_age) = (Duration::from_secs(1), Duration::from_secs(3600));
        let settings = Settings {
            issuer: "built-in".into(),
            origin: Origin::Own(OwnKeys::default()),
            refresh,
            max_age,
            limit: limits.key_set,
        };
        Issuer {
            name: String::new(),
            audiences: self.audiences.clone(),
            provider: Provider::Generic,
            places: Places { subject, client, tenant, roles, scopes },
            service_when: None,
            leeway: Duration::ZERO,
            uses: vec![Use::Api],
            is_built_in: true,
            memberships: false,
            sign_in: None,
            prefix: String::new(),
            other_prefixes: Vec::new(),
            nested: None,
            keys: Arc::new(KeyStore::new(settings, Vec::new())),
        }
    }
}

impl Verifier {
    pub fn name_built_in(&mut self, name: String) {
        if let Some(own) = self.issuers.iter_mut().find(|issuer| issuer.is_built_in) {
            own.name = name;
        }
    }

    /// Says where the built-in issuer's key set is to be had.
    pub fn read_own_keys(&self, read: impl Fn() -> Vec<u8> + Send + Sync + 'static) {
        if let Some(Origin::Own(keys)) =
            self.issuers.iter().find(|issuer| issuer.is_built_in).map(|own| &own.keys.settings().origin)
        {
            keys.0.get_or_init(|| Box::new(read));
        }
    }

    /// The claims of one of the built-in issuer's tokens, for whichever audience and however old.
    pub async fn own_claims(&self, token: &str) -> Option<serde_json::Map<String, serde_json::Value>> {
        let (own, jwt) =
            (self.issuers.iter().find(|issuer| issuer.is_built_in)?, crate::jwt::Jwt::parse(token).ok()?);
        own.keys.signer(&jwt).await.ok().map(|_| jwt.claims.0)
    }
}
