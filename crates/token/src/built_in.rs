//! Trusting the built-in issuer, which needs no `trust` entry.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use grantway_config::{Diagnostic, Fields, Limits, List, Name, Node, Table};
use serde::Deserialize;
use serde::de::IgnoredAny;

use crate::Claims;
use crate::fetch::Origin;
use crate::issuer::Issuer;
use crate::key_store::{KeyStore, Settings};
use crate::own_keys::OwnKeys;
use crate::provider::{Places, Provider};
use crate::syntax::Use;

/// A token lists there which of its tenants were copied from the store.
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
pub struct BuiltInToken {
    pub id: String,
    /// The authorization that it descends from.
    pub family: Option<String>,
    /// The tenants that count only while the user is assigned there.
    pub assigned_tenants: Vec<String>,
}

impl BuiltInToken {
    pub(crate) fn of(claims: &Claims) -> Self {
        Self {
            id: claims.text("jti").unwrap_or_default().into(),
            family: claims.text("sid").map(Into::into),
            assigned_tenants: claims.names(STORED_TENANTS).map(Into::into).collect(),
        }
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
        let Some(entry) = Fields::of(root)?.take(&["issuer"]).pop() else {
            return Ok(None);
        };
        let Written {
            audience,
            claims,
            clients,
            new_clients,
            ..
        } = entry.value.read()?;
        let texts = |names: List<Name>| names.0.into_iter().map(|name| name.0).collect();
        let switched_on = clients
            .0
            .iter()
            .filter(|(_, client)| client.secret.as_deref() != Some(""));
        Ok(Some(Self {
            audiences: audience.0,
            roles_claim: claims.roles.map_or("roles".into(), |name| name.0),
            tenant_claim: claims.tenant.map_or("tenant".into(), |name| name.0),
            clients: switched_on.map(|(id, _)| id.0.clone()).collect(),
            tenants: clients
                .0
                .into_iter()
                .filter_map(|(_, client)| Some(client.tenant?.0))
                .collect(),
            new_clients: (texts(new_clients.roles), texts(new_clients.scopes)),
        }))
    }

    /// It has no name yet. Nor has it a prefix to mind: it also speaks for the users who signed in elsewhere.
    pub(crate) fn issuer(&self, limits: &Limits) -> Issuer {
        let [subject, client, tenant, roles, scopes] = [
            "sub",
            "client_id",
            &self.tenant_claim,
            &self.roles_claim,
            "scope",
        ]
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
            places: Places {
                subject,
                client,
                tenant,
                roles,
                scopes,
            },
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
