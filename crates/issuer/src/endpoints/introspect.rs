//! The introspection endpoint (RFC 7662), where another API asks whether a token still counts.

use std::time::SystemTime;

use axum::Json;
use grantway_api::BuiltInRequest;
use grantway_guard::{Code, Denial, Guard, Verified};
use serde_json::{Map, Value, json};

use crate::Issuer;
use crate::access_token::string_or_array;
use crate::clients::Client;
use crate::error::OAuthError;
use crate::grants::Authorization;
use crate::parameters::Parameters;

/// Any client with a secret may ask about an access token, whose claims it can read anyway. Only a
/// refresh token's own client may ask about that.
pub(crate) async fn post(
    issuer: &Issuer,
    incoming: BuiltInRequest,
) -> Result<Json<Value>, OAuthError> {
    let parameters = Parameters::parse(&incoming.body)?;
    let client = issuer
        .authenticate_client(&incoming, &parameters)?
        .filter(|client| !client.is_public())
        .ok_or_else(OAuthError::invalid_client)?;
    let token = parameters.required("token")?;

    let answer = match describe_access_token(incoming.guard(), token).await? {
        Some(answer) => Some(answer),
        None => describe_refresh_token(&incoming, token, &client).await?,
    };
    Ok(Json(answer.unwrap_or_else(|| json!({ "active": false }))))
}

async fn describe_access_token(guard: &Guard, token: &str) -> Result<Option<Value>, Denial> {
    let verified = guard
        .verifier()
        .verify_built_in(token, SystemTime::now())
        .await;
    let checked = verified
        .map_err(Denial::from)
        .and_then(|(caller, claims)| Ok((guard.check_directory(caller)?, claims)));

    let (caller, mut claims) = match checked {
        Ok(checked) => checked,
        Err(denial) if denial.code == Code::Unavailable => return Err(denial),
        Err(_) => return Ok(None),
    };

    update_roles_and_tenants(guard, &caller, &mut claims)?;
    claims.insert("active".into(), true.into());
    claims.insert("token_type".into(), "Bearer".into());
    Ok(Some(claims.into()))
}

/// Leaves out the stored roles and the tenants that the subject has lost since the token was issued.
fn update_roles_and_tenants(
    guard: &Guard,
    caller: &Verified,
    claims: &mut Map<String, Value>,
) -> Result<(), Denial> {
    let names = guard.built_in().ok_or_else(Denial::store_unavailable)?;

    if let Some(tenants) = claims.get_mut(&names.tenant_claim) {
        *tenants = string_or_array(caller.tenants.iter().map(ToString::to_string).collect());
    }

    let Some(stored) = claims.remove("stored") else {
        return Ok(());
    };
    let subject = caller.subject.as_deref().unwrap_or_default();
    let still_held = guard
        .policy_data()
        .roles(subject)
        .map_err(|_| Denial::store_unavailable())?;

    let mut roles: Vec<&str> = caller.roles.iter().map(AsRef::as_ref).collect();
    let copied = stored
        .get("roles")
        .and_then(Value::as_array)
        .into_iter()
        .flatten();
    let copied = copied.filter_map(Value::as_str);
    roles.extend(copied.filter(|role| still_held.iter().any(|held| **held == **role)));

    claims.insert(names.roles_claim.clone(), roles.into());
    Ok(())
}

async fn describe_refresh_token(
    incoming: &BuiltInRequest,
    token: &str,
    client: &Client,
) -> Result<Option<Value>, Denial> {
    let Some((authorization, is_used)) = incoming.store()?.ticket::<Authorization>(token).await?
    else {
        return Ok(None);
    };

    let is_revoked = incoming
        .node()?
        .directory(|directory| directory.is_token_revoked(&authorization.family))?;
    let is_user_active = authorization
        .user
        .check_directory(incoming.guard())?
        .is_some();
    if is_used || is_revoked || !is_user_active || authorization.client_id != client.id {
        return Ok(None);
    }

    Ok(Some(json!({
        "active": true,
        "iss": Issuer::url(incoming.guard()),
        "sub": authorization.user.subject,
        "client_id": authorization.client_id,
        "scope": authorization.scopes.join(" "),
        "exp": authorization.expires_at.as_second(),
    })))
}
