//! How identity providers differ: which claims they use, and how they mark a service's token.

use grantway_config::{List, Name};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::config::syntax::ClaimOverrides;
use crate::{Claims, Rejection};

/// Values of the `typ` claim that mark a token as something other than an access token.
const OTHER_TOKEN_TYPES: [&str; 4] = ["ID", "Refresh", "Offline", "Logout"];

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Provider {
    #[default]
    Generic,
    Keycloak,
    Entra,
    Auth0,
    Okta,
    Cognito,
    Datahub,
}

/// For each part of an identity, the claims that may hold it.
#[derive(Debug)]
pub(crate) struct ClaimMapping {
    pub(crate) subject: Vec<String>,
    pub(crate) client: Vec<String>,
    pub(crate) tenant: Vec<String>,
    pub(crate) roles: Vec<String>,
    pub(crate) scopes: Vec<String>,
}

/// A provider's [`ClaimMapping`], before the rules file overrides any of it.
struct DefaultClaims {
    subject: &'static [&'static str],
    client: &'static [&'static str],
    tenant: &'static [&'static str],
    roles: &'static [&'static str],
    scopes: &'static [&'static str],
}

const GENERIC_CLAIMS: DefaultClaims = DefaultClaims {
    subject: &["sub"],
    client: &["client_id", "azp"],
    tenant: &["tenant"],
    roles: &["roles", "role"],
    scopes: &["scope", "scp"],
};

impl Provider {
    pub(crate) fn claim_mapping(
        self,
        audiences: &[Name],
        overrides: &ClaimOverrides,
    ) -> ClaimMapping {
        let defaults = self.default_claims();
        let mut mapping = ClaimMapping {
            subject: claims_or(&overrides.subject, defaults.subject),
            client: claims_or(&overrides.client, defaults.client),
            tenant: claims_or(&overrides.tenant, defaults.tenant),
            roles: claims_or(&overrides.roles, defaults.roles),
            scopes: claims_or(&overrides.scopes, defaults.scopes),
        };

        // Keycloak lists a client's roles under that client's id, which is the audience.
        if self == Self::Keycloak && overrides.roles.is_none() {
            for audience in audiences {
                let escaped = audience.replace('~', "~0").replace('/', "~1");
                let pointer = format!("/resource_access/{escaped}/roles");
                mapping.roles.push(pointer);
            }
        }

        mapping
    }

    fn default_claims(self) -> DefaultClaims {
        match self {
            Self::Generic => GENERIC_CLAIMS,
            Self::Keycloak => DefaultClaims {
                client: &["azp"],
                roles: &["/realm_access/roles"],
                scopes: &["scope"],
                ..GENERIC_CLAIMS
            },
            Self::Entra => DefaultClaims {
                subject: &["oid"],
                client: &["azp", "appid"],
                tenant: &["tid"],
                roles: &["roles"],
                scopes: &["scp"],
            },
            Self::Auth0 => DefaultClaims {
                client: &["azp", "client_id"],
                roles: &["permissions"],
                scopes: &["scope"],
                ..GENERIC_CLAIMS
            },
            Self::Okta => DefaultClaims {
                client: &["cid"],
                roles: &["groups"],
                scopes: &["scp"],
                ..GENERIC_CLAIMS
            },
            Self::Cognito => DefaultClaims {
                client: &["client_id"],
                roles: &["cognito:groups"],
                scopes: &["scope"],
                ..GENERIC_CLAIMS
            },
            Self::Datahub => DefaultClaims {
                client: &[],
                tenant: &["azp"],
                scopes: &[],
                ..GENERIC_CLAIMS
            },
        }
    }

    /// The claim that `audience` is compared with.
    pub(crate) fn audience_claim(self) -> &'static str {
        match self {
            Self::Cognito => "client_id",
            _ => "aud",
        }
    }

    /// Every provider's markers are checked under every provider, so that a forgotten `provider`
    /// lets no other kind of token in.
    pub(crate) fn check_is_access_token(self, claims: &Claims) -> Result<(), Rejection> {
        let wrong_kind = |reason| Err(Rejection::WrongKind(reason));

        if claims.text("typ").is_some_and(is_other_token_type) {
            return wrong_kind("its `typ` marks an ID, refresh or logout token");
        }

        let token_use = claims.text("token_use");
        if token_use == Some("id") || (self == Self::Cognito && token_use != Some("access")) {
            return wrong_kind("its `token_use` is not `access`");
        }

        if claims.has("cnf") {
            return wrong_kind("it is bound to a key (`cnf`), whose proof is not checked here");
        }

        Ok(())
    }

    pub(crate) fn is_service(
        self,
        claims: &Claims,
        subject: Option<&str>,
        client: Option<&str>,
    ) -> bool {
        match self {
            Self::Generic => subject.is_some() && subject == client,
            Self::Keycloak => claims.has("client_id") || claims.has("clientId"),
            Self::Entra => claims.text("idtyp") == Some("app"),
            Self::Auth0 => claims
                .text("sub")
                .is_some_and(|sub| sub.ends_with("@clients")),
            Self::Okta => !claims.has("uid"),
            Self::Cognito => !claims.has("username"),
            Self::Datahub => false,
        }
    }

    /// Whether a token that is not marked as a service's counts as a user's.
    ///
    /// Entra's `idtyp` is optional, but only a user's token has `scp`.
    pub(crate) fn may_be_user(self, claims: &Claims) -> bool {
        self != Self::Entra || claims.has("scp")
    }
}

fn claims_or(written: &Option<List<Name>>, defaults: &[&str]) -> Vec<String> {
    match written {
        Some(claims) => claims.iter().map(ToString::to_string).collect(),
        None => defaults.iter().map(ToString::to_string).collect(),
    }
}

fn is_other_token_type(typ: &str) -> bool {
    OTHER_TOKEN_TYPES
        .iter()
        .any(|other| other.eq_ignore_ascii_case(typ))
}
