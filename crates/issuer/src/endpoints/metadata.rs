//! The discovery document and the JWKS.

use axum::Json;
use axum::response::IntoResponse;
use grantway_api::BuiltInRequest;
use http::header;
use serde_json::{Value, json};

use crate::Issuer;
use crate::error::OAuthError;
use crate::grants::{authorization_code, client_credentials, refresh_token, token_exchange};
use crate::syntax::Algorithm;

const GRANT_TYPES: [&str; 4] = [
    client_credentials::GRANT_TYPE,
    authorization_code::GRANT_TYPE,
    refresh_token::GRANT_TYPE,
    token_exchange::GRANT_TYPE,
];

const CLIENT_AUTH_METHODS: [&str; 3] = ["client_secret_basic", "client_secret_post", "none"];

/// One document serves both OpenID Connect Discovery and RFC 8414.
pub(crate) async fn discovery(issuer: &Issuer, incoming: BuiltInRequest) -> Json<Value> {
    let url = Issuer::url(incoming.guard());

    // Both are always listed: OpenID Connect requires RS256 here, and keys of both kinds are
    // published while the algorithm is being changed.
    let algorithms = match issuer.keys.algorithm {
        Algorithm::Rs256 => ["RS256", "ES256"],
        Algorithm::Es256 => ["ES256", "RS256"],
    };

    Json(json!({
        "issuer": url,
        "authorization_endpoint": format!("{url}/authorize"),
        "token_endpoint": format!("{url}/token"),
        "revocation_endpoint": format!("{url}/revoke"),
        "jwks_uri": format!("{url}/token/keys"),
        "response_types_supported": ["code"],
        "response_modes_supported": ["query"],
        "grant_types_supported": GRANT_TYPES,
        "code_challenge_methods_supported": ["S256"],
        "subject_types_supported": ["public"],
        "id_token_signing_alg_values_supported": algorithms,
        "token_endpoint_auth_methods_supported": CLIENT_AUTH_METHODS,
        "revocation_endpoint_auth_methods_supported": CLIENT_AUTH_METHODS,
        "authorization_response_iss_parameter_supported": true,
        "request_uri_parameter_supported": false,
    }))
}

pub(crate) async fn jwks(incoming: BuiltInRequest) -> Result<impl IntoResponse, OAuthError> {
    let jwks = incoming.node()?.jwks();
    Ok(([(header::CACHE_CONTROL, "max-age=60")], Json(jwks)))
}
