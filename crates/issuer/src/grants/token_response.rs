//! The token endpoint's answer, whatever the grant.

use grantway_api::Incoming;
use serde::Serialize;

use crate::Issuer;
use crate::error::Error;
use crate::mint::Content;

#[derive(Default, Serialize)]
pub(super) struct Tokens {
    pub(super) access_token: String,
    pub(super) token_type: &'static str,
    pub(super) expires_in: i64,
    #[serde(skip_serializing_if = "String::is_empty")]
    pub(super) scope: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) refresh_token: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) id_token: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) issued_token_type: Option<&'static str>,
}

impl Tokens {
    pub(super) async fn with(
        issuer: &Issuer,
        incoming: &Incoming,
        content: Content,
    ) -> Result<Self, Error> {
        let scope = content.scopes.join(" ");
        let (access_token, expires_in) = issuer.access_token(incoming, content).await?;
        Ok(Self {
            access_token,
            token_type: "Bearer",
            expires_in,
            scope,
            ..Self::default()
        })
    }
}
