//! Checks what a provider says of a token, as a JWT's claims would be checked.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use grantway_policy::{Account, Identity};

use super::Question;
use crate::issuer::Issuer;
use crate::provider::Provider;
use crate::rejection::excerpt;
use crate::validity::Validity;
use crate::verified::{Proof, VerifiedInner};
use crate::{Claims, Rejection, Verified};

const ACCESS_TOKEN_TYPES: [&str; 3] = ["bearer", "access_token", "access"];

pub(super) fn check(
    claims: &Claims,
    question: Question<'_>,
    lifetime: Duration,
) -> Result<Verified, Rejection> {
    let issuer = question.issuer;

    if claims.get("active").is_none_or(|active| active != true) {
        return Err(Rejection::Inactive);
    }
    if let Some(name) = claims.text("iss")
        && name != issuer.name
        && !issuer.other_names.iter().any(|other| other == name)
    {
        return Err(Rejection::UnknownIssuer(excerpt(name)));
    }

    check_type(claims)?;
    issuer.check_purpose(claims)?;
    let validity = Validity::of_answer(claims, lifetime, issuer.leeway, question.now)?;

    let mut identity = issuer.identity(claims, question.rule_claims)?;
    if issuer.provider == Provider::Generic {
        complete_generic_identity(&mut identity, claims, issuer)?;
    }

    Ok(Verified(Arc::new(VerifiedInner {
        identity,
        proof: Some(Proof {
            validity,
            key: None,
        }),
        nested_proof: None,
        built_in_token: None,
        has_memberships: issuer.has_memberships,
        header_values: OnceLock::new(),
    })))
}

/// Providers call a refresh token active too.
fn check_type(claims: &Claims) -> Result<(), Rejection> {
    let is_access = |kind: &str| {
        let mut known = ACCESS_TOKEN_TYPES.iter();
        known.any(|known| known.eq_ignore_ascii_case(kind))
    };

    let mut kinds = ["token_type", "token_use"]
        .iter()
        .filter_map(|claim| claims.text(claim));
    if !kinds.all(is_access) {
        return Err(Rejection::WrongKind(
            "its issuer says that it is of another type",
        ));
    }

    // This is all that tells `oidc-provider`'s refresh tokens from its access tokens.
    if claims.has("iss") && !claims.has_any(&["aud", "token_type", "typ"]) {
        return Err(Rejection::WrongKind(
            "its issuer gives it no type and no audience",
        ));
    }
    Ok(())
}

/// An answer may name its user by `username` alone, and a service's token may name no subject.
fn complete_generic_identity(
    identity: &mut Identity,
    claims: &Claims,
    issuer: &Issuer,
) -> Result<(), Rejection> {
    let username = claims.names("username").next();
    let has_username = username.is_some();
    let has_subject = claims.has("sub") || identity.subject.is_some();

    if !has_subject && let Some(username) = username {
        identity.subject = Some(issuer.prefix.id("subject", username)?);
    }

    // A user may have chosen a client's id for a name, so that equality says nothing here.
    let is_named_by_user = has_username && !claims.has("sub");
    if issuer.service_when.is_some() {
        if identity.account == Account::Unknown && identity.subject.is_some() {
            identity.account = Account::User;
        }
    } else if is_named_by_user {
        identity.account = Account::User;
    } else if !has_subject && identity.client.is_some() {
        identity.account = Account::Service;
    }
    Ok(())
}
