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
    /// The claims that `audience` is compared with.
    pub(crate) audience: Vec<String>,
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
            audience: claims_or(&overrides.audience, &[self.audience_claim()]),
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

    fn audience_claim(self) -> &'static str {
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

        if self == Self::Entra
            && claims.has_any(&["ver", "nonce"])
            && !claims.has_any(&["azp", "appid"])
        {
            return wrong_kind("it names no client, and so is an ID token");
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
            Self::Keycloak => is_keycloak_service(claims),
            Self::Entra => is_entra_service(claims),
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

/// No single claim tells. A mapper can put `client_id` into a user's token, a service can have a
/// session, and a user can choose a name like a service account's.
fn is_keycloak_service(claims: &Claims) -> bool {
    // Old releases give a service an `auth_time` of zero.
    if claims.get("auth_time").is_some_and(|time| time != 0) {
        return false;
    }
    // Only the client credentials grant records these.
    if claims.has_any(&["clientHost", "clientAddress"]) {
        return true;
    }

    let has_client_id = claims.has_any(&["client_id", "clientId"]);
    let has_session = claims.has_any(&["sid", "session_state"]);
    let Some(name) = claims.text("preferred_username") else {
        return has_client_id && !has_session;
    };

    let is_named_after_client = name
        .strip_prefix("service-account-")
        .zip(claims.text("azp"))
        .is_some_and(|(name, client)| name.eq_ignore_ascii_case(client));
    let has_profile = claims.has_any(&["email", "name", "given_name", "family_name"]);
    is_named_after_client && (!has_session || (has_client_id && !has_profile))
}

/// `idtyp` is optional. A user's `sub` is made up for each application, and so is never their `oid`.
fn is_entra_service(claims: &Claims) -> bool {
    match claims.text("idtyp") {
        Some(kind) => kind == "app",
        None => !claims.has("scp") && claims.has("oid") && claims.get("oid") == claims.get("sub"),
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
