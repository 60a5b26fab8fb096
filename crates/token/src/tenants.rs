//! An issuer that serves many tenants, each under an `iss` of its own, as Entra does.

use std::borrow::Cow;

use grantway_config::Name;

use crate::rejection::excerpt;
use crate::{Claims, Rejection};

/// Stands in an issuer's name for the token's `tid`.
pub(crate) const TENANT_ID: &str = "{tenantid}";

/// The tenants whose tokens are accepted.
#[derive(Debug, Clone)]
pub(crate) enum Tenants {
    Any,
    Only(Vec<Name>),
}

impl Tenants {
    pub(crate) fn new(written: &[Name]) -> Self {
        match written {
            [only] if only.0 == "any" => Self::Any,
            ids => Self::Only(ids.into()),
        }
    }

    pub(crate) fn check(&self, claims: &Claims) -> Result<(), Rejection> {
        let id = tenant_id(claims).ok_or(Rejection::Claim("tid"))?;

        match self {
            Self::Only(ids) if !ids.iter().any(|listed| listed.0.eq_ignore_ascii_case(id)) => {
                Err(Rejection::UnknownTenant(excerpt(id)))
            }
            Self::Only(_) | Self::Any => Ok(()),
        }
    }

    /// Any tenant's administrator can assign roles and register clients. Where every tenant is
    /// accepted, those names therefore count only together with the tenant's.
    pub(crate) fn qualify<'a>(&self, name: Cow<'a, str>, claims: &Claims) -> Cow<'a, str> {
        match self {
            Self::Any => format!("{}:{name}", tenant_id(claims).unwrap_or_default()).into(),
            Self::Only(_) => name,
        }
    }
}

/// The token's `tid`, unless it has characters that could end a part of a URL or of a role.
fn tenant_id(claims: &Claims) -> Option<&str> {
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'-';
    claims
        .text("tid")
        .filter(|id| !id.is_empty() && id.bytes().all(is_allowed))
}

/// Whether `name`, with any `{tenantid}` filled in, is the token's `iss`.
pub(crate) fn names_issuer_of(name: &str, claims: &Claims) -> bool {
    let Some(issuer) = claims.text("iss") else {
        return false;
    };
    if !name.contains(TENANT_ID) {
        return name == issuer;
    }

    tenant_id(claims).is_some_and(|id| name.replace(TENANT_ID, id) == issuer)
}
