//! The token keys as they are written.
//!
//! The doc comments here are the JSON Schema's descriptions.

use grantway_config::{List, Name, Spanned, Time};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::provider::Provider;

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Section {
    /// The issuers whose tokens are accepted.
    pub(crate) trust: List<Spanned<Trust>>,
    /// How many verified tokens are cached. 0 turns the cache off. Default: 100000.
    pub(crate) token_cache: Option<u32>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Trust {
    /// The tokens' `iss`, exactly, or a list of them. `{tenantid}` stands for the token's `tid`.
    pub issuer: Spanned<List<Spanned<Name>>>,
    /// The tenant ids that `{tenantid}` may stand for, or `any`.
    pub tenants: Option<Spanned<List<Name>>>,
    /// The `issuer` that this one had before it moved. Its users keep their consents and roles.
    pub was: Option<Name>,
    /// A token's `aud` must hold one of these.
    pub audience: Spanned<List<Name>>,
    /// For Cognito, whose `audience` holds client ids: a token with any other `aud` is refused.
    pub resource: Option<List<Name>>,
    /// Asks the provider about tokens that are no JWTs.
    pub introspection: Option<Spanned<Introspection>>,
    /// Only opaque tokens that start with this are shown to this provider. Required if several
    /// issuers have `introspection`.
    pub token_prefix: Option<Spanned<Name>>,
    /// The kind of identity provider, which determines the claims to read. Default: generic.
    #[serde(default)]
    pub provider: Provider,
    /// A JWKS file, a PEM file, or the URL of a key set or discovery document.
    /// Default: OIDC discovery.
    pub keys: Option<Spanned<Name>>,
    /// A PEM file of the certificate authorities to trust when fetching keys.
    /// Default: the system's.
    pub ca: Option<Spanned<Name>>,
    /// How often keys are fetched from a URL. Default: 5m.
    pub key_refresh: Option<Spanned<Time>>,
    /// How long the last good keys are used while refreshing them fails. Default: 12h.
    pub key_max_age: Option<Spanned<Time>>,
    /// The allowance for clock skew. Default: 10s.
    pub leeway: Option<Spanned<Time>>,
    /// What these tokens may be used for. Without `api`, no route accepts them. Default: api.
    #[serde(rename = "use")]
    pub uses: Option<List<TokenUse>>,
    /// The claims to read the identity from, instead of the provider's usual ones.
    pub claims: Option<ClaimOverrides>,
    /// How to recognise a service account, instead of the provider's usual way.
    pub service_when: Option<Spanned<ServiceWhen>>,
    /// Put before this issuer's subjects, clients, tenants and roles. Required if there is more
    /// than one issuer.
    pub prefix: Option<Spanned<String>>,
    /// Names another trusted issuer. The `token` claim must then hold a valid token of that issuer.
    pub nested: Option<Spanned<Name>>,
    /// Adds the user's tenants in the directory to those in the token.
    pub memberships: Option<bool>,
    /// Grantway's OAuth client at this provider, for `use: [sign_in]`.
    pub sign_in: Option<SignIn>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Introspection {
    /// The id under which Grantway is registered at the provider.
    pub client_id: Name,
    pub client_secret: Name,
    /// The introspection endpoint. Default: from OIDC discovery.
    pub url: Option<Spanned<Name>>,
    /// How long an answer is believed, and so how long a revoked token may still work.
    /// Default: 30s.
    pub cache: Option<Spanned<Time>>,
    /// The same as the entry's own `token_prefix`.
    pub token_prefix: Option<Spanned<Name>>,
}

#[derive(Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct SignIn {
    /// The id under which Grantway is registered at the provider.
    pub client_id: Name,
    /// Without one, Grantway is a public client.
    pub client_secret: Option<Name>,
    /// What the sign-in page calls the provider. Default: its host.
    pub name: Option<Name>,
    /// Scopes to request in addition to `openid`. Default: `email`, if mail is sent.
    pub scopes: Option<List<Name>>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum TokenUse {
    /// The tokens are accepted on routes.
    Api,
    /// The tokens can be exchanged for the built-in issuer's.
    Exchange,
    /// Users can sign in at this provider.
    SignIn,
}

/// Each is a claim's name or a JSON Pointer, or a list of them.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct ClaimOverrides {
    pub subject: Option<List<Name>>,
    pub client: Option<List<Name>>,
    pub tenant: Option<List<Name>>,
    pub roles: Option<List<Name>>,
    pub scopes: Option<List<Name>>,
    /// What `audience` is compared with, for tokens that have no `aud`.
    pub audience: Option<List<Name>>,
}

#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct ServiceWhen {
    /// A claim's name or a JSON Pointer.
    pub claim: Name,
    /// A service's token has this value in the claim.
    pub equals: Option<Name>,
    /// A service's token has the claim (`true`), or lacks it (`false`).
    pub present: Option<bool>,
}

impl Trust {
    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.issuer.iter().map(|name| name.0.as_str())
    }

    pub(super) fn token_prefix(&self) -> Option<&Spanned<Name>> {
        let inside = self
            .introspection
            .as_ref()
            .and_then(|it| it.token_prefix.as_ref());
        self.token_prefix.as_ref().or(inside)
    }

    pub(super) fn has_use(&self, token_use: TokenUse) -> bool {
        self.uses_or_default().contains(&token_use)
    }

    pub(super) fn uses_or_default(&self) -> &[TokenUse] {
        match &self.uses {
            Some(uses) => &uses.0,
            None => &[TokenUse::Api],
        }
    }
}

impl TokenUse {
    /// As it is written under `use`.
    pub(crate) fn as_str(self) -> &'static str {
        match self {
            Self::Api => "api",
            Self::Exchange => "exchange",
            Self::SignIn => "sign_in",
        }
    }
}
