//! Where each identity provider puts things.

use grantway_config::{List, Name};
use grantway_policy::Account;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::{Claims, Rejection};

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

/// Each is a claim's name or a JSON Pointer, or a list of them.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct ClaimPlaces {
    pub subject: Option<List<Name>>,
    pub client: Option<List<Name>>,
    pub tenant: Option<List<Name>>,
    pub roles: Option<List<Name>>,
    pub scopes: Option<List<Name>>,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct ServiceWhen {
    /// A claim's name or a JSON Pointer.
    pub claim: Name,
    /// A service's token has this value in the claim.
    pub equals: Option<Name>,
    /// A service's token has the claim (`true`), or lacks it (`false`).
    pub present: Option<bool>,
}

/// For each part of an identity, the claims that may hold it.
#[derive(Debug)]
pub(crate) struct Places {
    pub(crate) subject: Vec<String>,
    pub(crate) client: Vec<String>,
    pub(crate) tenant: Vec<String>,
    pub(crate) roles: Vec<String>,
    pub(crate) scopes: Vec<String>,
}

impl Provider {
    pub(crate) fn places(self, audiences: &[Name], own: &ClaimPlaces) -> Places {
        let [subject, client, tenant, roles, scopes]: [&[&str]; 5] = match self {
            Self::Generic => [
                &["sub"],
                &["client_id", "azp"],
                &["tenant"],
                &["roles", "role"],
                &["scope", "scp"],
            ],
            Self::Keycloak => [
                &["sub"],
                &["azp"],
                &["tenant"],
                &["/realm_access/roles"],
                &["scope"],
            ],
            Self::Entra => [&["oid"], &["azp", "appid"], &["tid"], &["roles"], &["scp"]],
            Self::Auth0 => [
                &["sub"],
                &["azp", "client_id"],
                &["tenant"],
                &["permissions"],
                &["scope"],
            ],
            Self::Okta => [&["sub"], &["cid"], &["tenant"], &["groups"], &["scp"]],
            Self::Cognito => [
                &["sub"],
                &["client_id"],
                &["tenant"],
                &["cognito:groups"],
                &["scope"],
            ],
            Self::Datahub => [&["sub"], &[], &["azp"], &["roles", "role"], &[]],
        };
        let pick = |own: &Option<List<Name>>, usual: &[&str]| -> Vec<String> {
            match own {
                Some(own) => own.iter().map(ToString::to_string).collect(),
                None => usual.iter().map(ToString::to_string).collect(),
            }
        };
        let mut roles = pick(&own.roles, roles);
        if self == Self::Keycloak && own.roles.is_none() {
            let escape = |audience: &Name| audience.replace('~', "~0").replace('/', "~1");
            roles.extend(
                audiences
                    .iter()
                    .map(|audience| format!("/resource_access/{}/roles", escape(audience))),
            );
        }
        Places {
            subject: pick(&own.subject, subject),
            client: pick(&own.client, client),
            tenant: pick(&own.tenant, tenant),
            roles,
            scopes: pick(&own.scopes, scopes),
        }
    }

    /// The claim that `audience` is held against.
    pub(crate) fn audience_claim(self) -> &'static str {
        if self == Self::Cognito {
            "client_id"
        } else {
            "aud"
        }
    }

    /// The marks are heeded under every provider, so that a forgotten `provider` opens nothing.
    pub(crate) fn check_kind(self, claims: &Claims) -> Result<(), Rejection> {
        let other_types = ["ID", "Refresh", "Offline", "Logout"];
        let token_use = claims.text("token_use");
        let why = if claims
            .text("typ")
            .is_some_and(|typ| other_types.iter().any(|t| t.eq_ignore_ascii_case(typ)))
        {
            "its `typ` marks an ID, refresh or logout token"
        } else if token_use == Some("id") || (self == Self::Cognito && token_use != Some("access"))
        {
            "its `token_use` is not `access`"
        } else if claims.get("cnf").is_some() {
            "it is bound to a key (`cnf`), whose proof is not checked here"
        } else {
            return Ok(());
        };
        Err(Rejection::WrongKind(why))
    }

    pub(crate) fn account(
        self,
        claims: &Claims,
        subject: Option<&str>,
        client: Option<&str>,
        own_rule: Option<&ServiceWhen>,
    ) -> Account {
        let has = |claim| claims.get(claim).is_some();
        let is_service = match (own_rule, self) {
            (
                Some(ServiceWhen {
                    claim,
                    equals: Some(mark),
                    ..
                }),
                _,
            ) => {
                claims.names(claim).any(|name| name == mark.0)
                    || claims
                        .get(claim)
                        .and_then(|value| value.as_bool())
                        .is_some_and(|is| mark.parse() == Ok(is))
            }
            (Some(ServiceWhen { claim, present, .. }), _) => Some(has(claim)) == *present,
            (None, Self::Generic) => subject.is_some() && subject == client,
            (None, Self::Keycloak) => has("client_id") || has("clientId"),
            (None, Self::Entra) => claims.text("idtyp") == Some("app"),
            (None, Self::Auth0) => claims
                .text("sub")
                .is_some_and(|sub| sub.ends_with("@clients")),
            (None, Self::Okta) => !has("uid"),
            (None, Self::Cognito) => !has("username"),
            (None, Self::Datahub) => false,
        };
        match subject {
            _ if is_service => Account::Service,
            Some(_) if self != Self::Entra || has("scp") => Account::User,
            _ => Account::Unknown,
        }
    }
}
