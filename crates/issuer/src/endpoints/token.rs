//! The token endpoint, which authenticates the client and dispatches on the grant type.

use axum::Json;
use axum::body::Bytes;
use axum::response::{IntoResponse, Response};
use grantway_api::BuiltInRequest;
use http::{HeaderMap, Request, header};

use crate::Issuer;
use crate::error::{ErrorCode, OAuthError};
use crate::grants::{authorization_code, client_credentials, refresh_token, token_exchange};
use crate::parameters::Parameters;

/// Every grant but `client_credentials` is boxed, which keeps this future small for that one.
pub(crate) async fn post(
    issuer: &Issuer,
    incoming: BuiltInRequest,
) -> Result<Response, OAuthError> {
    let incoming = &incoming;

    if is_json(&incoming.headers) {
        let response = Box::pin(token_exchange::grant_for_datahub(issuer, incoming)).await?;
        return Ok(Json(response).into_response());
    }

    let parameters = &Parameters::parse(&incoming.body)?;
    let grant_type = parameters.required("grant_type")?;
    let client = issuer.authenticate_client(incoming, parameters)?;

    let response = match grant_type {
        client_credentials::GRANT_TYPE => {
            let client = client.ok_or_else(OAuthError::invalid_client)?;
            client_credentials::grant(issuer, incoming, parameters, client).await?
        }
        authorization_code::GRANT_TYPE => {
            let client = client.as_ref().ok_or_else(OAuthError::invalid_client)?;
            Box::pin(authorization_code::grant(
                issuer, incoming, parameters, client,
            ))
            .await?
        }
        refresh_token::GRANT_TYPE => {
            let client = client.as_ref().ok_or_else(OAuthError::invalid_client)?;
            Box::pin(refresh_token::grant(issuer, incoming, parameters, client)).await?
        }
        token_exchange::GRANT_TYPE => {
            Box::pin(token_exchange::grant(issuer, incoming, parameters, client)).await?
        }
        _ => {
            return Err(OAuthError::new(
                ErrorCode::UnsupportedGrantType,
                "this grant type is not supported",
            ));
        }
    };

    Ok(Json(response).into_response())
}

/// Whether the request is for the only grant that neither reads nor writes the database.
///
/// A request cannot name a second grant type as well, because repeated parameters are rejected.
pub(crate) fn is_client_credentials(request: &Request<Bytes>) -> bool {
    if is_json(request.headers()) {
        return false;
    }

    form_urlencoded::parse(request.body())
        .any(|(name, value)| name == "grant_type" && value == client_credentials::GRANT_TYPE)
}

fn is_json(headers: &HeaderMap) -> bool {
    const JSON: &[u8] = b"application/json";

    headers
        .get(header::CONTENT_TYPE)
        .and_then(|content_type| content_type.as_bytes().get(..JSON.len()))
        .is_some_and(|prefix| prefix.eq_ignore_ascii_case(JSON))
}
