//! The UserInfo endpoint of OpenID Connect.

use std::time::SystemTime;

use axum::Json;
use grantway_api::{BuiltInRequest, Problem};
use grantway_guard::{Code, Denial};
use grantway_store::Profile;
use http::header;
use serde_json::{Map, Value};

use crate::parameters::Parameters;

/// Takes an access token for any audience, as long as it has the scope `openid`.
pub(crate) async fn respond(incoming: BuiltInRequest) -> Result<Json<Map<String, Value>>, Problem> {
    let guard = incoming.guard();
    let token = bearer_token(&incoming)?;
    let (caller, _) = guard
        .verifier()
        .verify_built_in(&token, SystemTime::now())
        .await?;
    let caller = guard.check_directory(caller)?;

    let has_scope = |name: &str| caller.scopes.iter().any(|scope| **scope == *name);
    let family = caller
        .built_in_token()
        .and_then(|token| token.family.as_deref());
    let (Some(family), true) = (family, has_scope("openid")) else {
        return Err(Denial::insufficient_scope(vec!["openid".into()]).into());
    };

    let authorization = incoming.store()?.authorization(family).await?;
    let Profile { name, email } = authorization
        .map(|record| record.profile)
        .unwrap_or_default();

    let mut claims = Map::new();
    claims.insert("sub".into(), caller.subject.as_deref().into());
    if let Some(name) = name
        && has_scope("profile")
    {
        claims.insert("name".into(), name.into());
    }
    if let Some(email) = email
        && has_scope("email")
    {
        claims.insert("email".into(), email.into());
        claims.insert("email_verified".into(), true.into());
    }
    Ok(Json(claims))
}

/// From the `Authorization` header, or else from a posted form (RFC 6750).
fn bearer_token(incoming: &BuiltInRequest) -> Result<String, Denial> {
    let token = match incoming.headers.get(header::AUTHORIZATION) {
        Some(header) => {
            let (scheme, token) = header
                .to_str()
                .unwrap_or_default()
                .split_once(' ')
                .unwrap_or_default();
            scheme
                .eq_ignore_ascii_case("bearer")
                .then(|| token.trim().to_owned())
        }
        None => {
            let form = Parameters::parse(&incoming.body).ok();
            form.and_then(|form| form.get("access_token").map(Into::into))
        }
    };

    token.ok_or_else(|| Denial::new(Code::MissingToken, "this route needs a bearer token"))
}
