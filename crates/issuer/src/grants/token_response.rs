//! The token endpoint's successful response, which all grant types share.

use grantway_api::BuiltInRequest;
use serde::Serialize;

use super::details::GrantedDetail;
use crate::Issuer;
use crate::access_token::TokenContent;
use crate::error::OAuthError;

/// The response of RFC 6749, section 5.1.
#[derive(Serialize)]
pub(crate) struct TokenResponse {
    access_token: String,
    token_type: &'static str,
    expires_in: i64,
    #[serde(skip_serializing_if = "String::is_empty")]
    scope: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) refresh_token: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) id_token: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) issued_token_type: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) authorization_details: Option<Vec<GrantedDetail>>,
}

impl TokenResponse {
    /// Issues an access token, and returns a response that carries no other token.
    pub(super) async fn issue(
        issuer: &Issuer,
        incoming: &BuiltInRequest,
        content: TokenContent,
    ) -> Result<Self, OAuthError> {
        let scope = content.scopes.join(" ");
        let token = issuer.issue_access_token(incoming, content).await?;

        Ok(Self {
            access_token: token.jwt,
            token_type: "Bearer",
            expires_in: token.expires_in,
            scope,
            refresh_token: None,
            id_token: None,
            issued_token_type: None,
            authorization_details: None,
        })
    }
}
