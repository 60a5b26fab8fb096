//! The client credentials grant: a client gets a token for itself.

use grantway_api::BuiltInRequest;

use super::token_response::TokenResponse;
use crate::Issuer;
use crate::access_token::TokenContent;
use crate::clients::{ActingFor, Client};
use crate::error::OAuthError;
use crate::parameters::Parameters;

pub(crate) const GRANT_TYPE: &str = "client_credentials";

pub(crate) async fn grant(
    issuer: &Issuer,
    incoming: &BuiltInRequest,
    parameters: &Parameters,
    client: Client,
) -> Result<TokenResponse, OAuthError> {
    if client.is_public() {
        return Err(OAuthError::invalid_client());
    }

    let policy = incoming.guard().policy();
    let content = TokenContent {
        scopes: client.grant_scopes(parameters.get("scope"), ActingFor::Itself, policy)?,
        audiences: issuer.requested_audiences(parameters)?,
        subject: client.id.clone(),
        client_id: Some(client.id),
        roles: client.roles,
        tenants: Vec::from_iter(client.tenant),
        ..TokenContent::default()
    };

    TokenResponse::issue(issuer, incoming, content).await
}
