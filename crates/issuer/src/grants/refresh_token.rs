//! The refresh token grant. Each refresh token works once, and the response carries the next.

use grantway_api::BuiltInRequest;

use super::authorization::{Authorization, Redemption};
use super::token_response::TokenResponse;
use crate::Issuer;
use crate::clients::Client;
use crate::error::OAuthError;
use crate::parameters::Parameters;

pub(crate) const GRANT_TYPE: &str = "refresh_token";

pub(crate) async fn grant(
    issuer: &Issuer,
    incoming: &BuiltInRequest,
    parameters: &Parameters,
    client: &Client,
) -> Result<TokenResponse, OAuthError> {
    let secret = parameters.required("refresh_token")?;

    let store = incoming.store()?;
    let Some((authorization, is_used)) = store.ticket::<Authorization>(secret).await? else {
        return Err(OAuthError::invalid_grant(
            "the refresh token is unknown, expired or revoked",
        ));
    };

    let redemption = Redemption {
        secret,
        is_used,
        authorization: &authorization,
        nonce: None,
        requested_scope: parameters.get("scope"),
    };
    redemption
        .redeem(issuer, incoming, parameters, client)
        .await
}
