//! Discovery, and the key set.

use axum::Json;
use axum::response::IntoResponse;
use grantway_api::Incoming;
use http::header;
use serde_json::{Value, json};

use super::exchange;
use crate::Issuer;
use crate::error::Error;

/// One document serves both OpenID Connect and RFC 8414.
pub(crate) async fn discovery(issuer: &Issuer, incoming: Incoming) -> Json<Value> {
    let name = Issuer::name(incoming.guard());
    let client_methods = ["client_secret_basic", "client_secret_post", "none"];
    // OpenID Connect demands RS256 here, and keys of either kind may be out while one gives way to the other.
    let algorithms = if issuer.keys.algorithm.name() == "RS256" {
        ["RS256", "ES256"]
    } else {
        ["ES256", "RS256"]
    };
    Json(json!({
        "issuer": name,
        "authorization_endpoint": format!("{name}/authorize"),
        "token_endpoint": format!("{name}/token"),
        "revocation_endpoint": format!("{name}/revoke"),
        "jwks_uri": format!("{name}/token/keys"),
        "response_types_supported": ["code"],
        "response_modes_supported": ["query"],
        "grant_types_supported": ["client_credentials", "authorization_code", "refresh_token", exchange::GRANT_TYPE],
        "code_challenge_methods_supported": ["S256"],
        "subject_types_supported": ["public"],
        "id_token_signing_alg_values_supported": algorithms,
        "token_endpoint_auth_methods_supported": client_methods,
        "revocation_endpoint_auth_methods_supported": client_methods,
        "authorization_response_iss_parameter_supported": true,
        "request_uri_parameter_supported": false,
    }))
}

pub(crate) async fn keys(incoming: Incoming) -> Result<impl IntoResponse, Error> {
    Ok((
        [(header::CACHE_CONTROL, "max-age=60")],
        Json(incoming.node()?.key_set()),
    ))
}
