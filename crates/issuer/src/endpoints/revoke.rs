//! The revocation endpoint (RFC 7009).

use grantway_api::BuiltInRequest;
use jiff::Timestamp;
use serde_json::{Map, Value};

use crate::Issuer;
use crate::error::OAuthError;
use crate::grants::Authorization;
use crate::parameters::Parameters;

/// A token of the built-in issuer, as far as revoking it is concerned.
struct RevocableToken {
    /// An access token's `jti`, or a refresh token's family. So revoking a refresh token revokes
    /// every token from the same authorization.
    id: String,
    client_id: Option<String>,
    expires_at: Timestamp,
}

pub(crate) async fn post(issuer: &Issuer, incoming: BuiltInRequest) -> Result<(), OAuthError> {
    let parameters = Parameters::parse(&incoming.body)?;
    let client = issuer
        .authenticate_client(&incoming, &parameters)?
        .ok_or_else(OAuthError::invalid_client)?;

    // A token that is not known here counts as already revoked. That may be a recent change.
    let Some(token) = RevocableToken::find(&incoming, parameters.required("token")?).await? else {
        incoming.store()?.wait_for_committed_changes().await?;
        return Ok(());
    };

    if token.client_id.is_some_and(|holder| holder != client.id) {
        return Err(OAuthError::invalid_grant(
            "the token belongs to another client",
        ));
    }

    let store = incoming.store()?;
    if token.expires_at > store.now() {
        store.revoke_token(&token.id, token.expires_at).await?;
    }

    Ok(())
}

impl RevocableToken {
    async fn find(incoming: &BuiltInRequest, token: &str) -> Result<Option<Self>, OAuthError> {
        let store = incoming.store()?;

        if let Some(claims) = incoming
            .guard()
            .verifier()
            .built_in_token_claims(token)
            .await
        {
            return Ok(Self::from_claims(&claims));
        }

        let Some((authorization, _is_used)) = store.ticket::<Authorization>(token).await? else {
            return Ok(None);
        };

        Ok(Some(Self {
            id: authorization.family,
            client_id: Some(authorization.client_id),
            expires_at: authorization.expires_at,
        }))
    }

    fn from_claims(claims: &Map<String, Value>) -> Option<Self> {
        let id = claims.get("jti")?.as_str()?;
        let client_id = claims.get("client_id").and_then(Value::as_str);
        let expires_at = claims.get("exp")?.as_i64()?;

        Some(Self {
            id: id.into(),
            client_id: client_id.map(String::from),
            expires_at: Timestamp::from_second(expires_at).ok()?,
        })
    }
}
