//! The token keys as they are written. The doc comments here are the JSON Schema's descriptions.

use grantway_config::{List, Name, Spanned, Time};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::provider::{ClaimPlaces, Provider, ServiceWhen};

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Section {
    /// The issuers whose tokens are accepted.
    pub(crate) trust: List<Spanned<Trust>>,
    /// How many verified tokens are kept. 0 turns the cache off. Default: 100000.
    pub(crate) token_cache: Option<u32>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Trust {
    /// The tokens' `iss`, to the letter.
    pub issuer: Spanned<Name>,
    /// A token's `aud` must hold one of these.
    pub audience: Spanned<List<Name>>,
    /// Where the claims are. Default: generic.
    #[serde(default)]
    pub provider: Provider,
    /// A JWKS file, a PEM file, or the URL of a key set or discovery document. Default: OIDC discovery.
    pub keys: Option<Spanned<Name>>,
    /// A PEM file of the authorities that the key URL's certificate comes from. Default: the system's.
    pub ca: Option<Spanned<Name>>,
    /// How often a key URL is read. Default: 5m.
    pub key_refresh: Option<Spanned<Time>>,
    /// How long the last good keys serve while they cannot be read again. Default: 12h.
    pub key_max_age: Option<Spanned<Time>>,
    /// Allowance for clocks that differ. Default: 10s.
    pub leeway: Option<Spanned<Time>>,
    /// What these tokens are good for. Without `api` they open no route. Default: api.
    #[serde(rename = "use")]
    pub uses: Option<List<Use>>,
    /// Other places for the identity's parts than the provider's.
    pub claims: Option<ClaimPlaces>,
    /// Another way to recognise a service account than the provider's.
    pub service_when: Option<Spanned<ServiceWhen>>,
    /// Put before this issuer's subjects, clients, tenants and roles. Needed with more than one issuer.
    pub prefix: Option<Spanned<String>>,
    /// The token in the `token` claim must be valid under this issuer's entry too.
    pub nested: Option<Spanned<Name>>,
    /// The user's tenants in the directory count, beside those in the token.
    pub memberships: Option<bool>,
    /// Grantway's own client at this provider, for `use: [sign_in]`.
    pub sign_in: Option<SignIn>,
}

#[derive(Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct SignIn {
    pub client_id: Name,
    /// Without one, Grantway is a public client there.
    pub client_secret: Option<Name>,
    /// What the sign-in page calls the provider. Default: its host.
    pub name: Option<Name>,
    /// Scopes to ask for beside `openid`.
    pub scopes: Option<List<Name>>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Use {
    Api,
    /// Traded for the built-in issuer's.
    Exchange,
    /// People sign in there.
    SignIn,
}
