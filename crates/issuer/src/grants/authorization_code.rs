//! The authorization code grant, with PKCE (RFC 7636).

use std::ops::RangeInclusive;

use grantway_api::BuiltInRequest;
use grantway_store::{Ticket, constant_time_eq, sha256};
use serde::{Deserialize, Serialize};

use super::authorization::{Authorization, Redemption};
use super::token_response::TokenResponse;
use crate::Issuer;
use crate::clients::Client;
use crate::error::OAuthError;
use crate::parameters::Parameters;

pub(crate) const GRANT_TYPE: &str = "authorization_code";

const VERIFIER_LENGTH: RangeInclusive<usize> = 43..=128;

/// What is stored under an authorization code.
#[derive(Serialize, Deserialize)]
pub(crate) struct AuthorizationCode {
    pub(crate) authorization: Authorization,
    pub(crate) redirect_uri: String,
    /// The PKCE `code_challenge`, for the method S256.
    pub(crate) challenge: String,
    pub(crate) nonce: Option<String>,
}

impl Ticket for AuthorizationCode {
    const KIND: &str = "code";

    fn subject(&self) -> &str {
        self.authorization.subject()
    }

    fn family(&self) -> &str {
        self.authorization.family()
    }
}

impl AuthorizationCode {
    fn matches_verifier(&self, verifier: &str) -> bool {
        VERIFIER_LENGTH.contains(&verifier.len())
            && constant_time_eq(&sha256(verifier), &self.challenge)
    }
}

pub(crate) async fn grant(
    issuer: &Issuer,
    incoming: &BuiltInRequest,
    parameters: &Parameters,
    client: &Client,
) -> Result<TokenResponse, OAuthError> {
    let secret = parameters.required("code")?;
    let verifier = parameters.required("code_verifier")?;

    let store = incoming.store()?;
    let Some((code, is_used)) = store.ticket::<AuthorizationCode>(secret).await? else {
        return Err(OAuthError::invalid_grant(
            "the code is unknown or has expired",
        ));
    };

    let redirect_uri = parameters.get("redirect_uri");
    if !code.matches_verifier(verifier) || redirect_uri != Some(&code.redirect_uri) {
        return Err(OAuthError::invalid_grant(
            "`code_verifier` or `redirect_uri` does not match the code",
        ));
    }

    let Authorization {
        family, expires_at, ..
    } = &code.authorization;
    if !is_used && !store.extend_authorization(family, *expires_at).await? {
        return Err(OAuthError::invalid_grant("the authorization is revoked"));
    }

    let redemption = Redemption {
        secret,
        is_used,
        authorization: &code.authorization,
        nonce: code.nonce.as_deref(),
        requested_scope: None,
    };
    redemption
        .redeem(issuer, incoming, parameters, client)
        .await
}
