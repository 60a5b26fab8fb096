//! The discovery document and the JWKS.

use std::collections::BTreeSet;

use axum::Json;
use axum::response::IntoResponse;
use grantway_api::BuiltInRequest;
use grantway_guard::Guard;
use http::header;
use serde_json::{Value, json};

use crate::Issuer;
use crate::clients::OPENID_SCOPES;
use crate::error::OAuthError;
use crate::grants::details::CONSENT_TYPE;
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

    let detail_types = Vec::from_iter(incoming.manages_consents().then_some(CONSENT_TYPE));

    Json(json!({
        "issuer": url,
        "authorization_endpoint": format!("{url}/authorize"),
        "token_endpoint": format!("{url}/token"),
        "revocation_endpoint": format!("{url}/revoke"),
        "introspection_endpoint": format!("{url}/introspect"),
        "userinfo_endpoint": format!("{url}/userinfo"),
        "end_session_endpoint": format!("{url}/end-session"),
        "jwks_uri": format!("{url}/token/keys"),
        "scopes_supported": scopes(issuer, incoming.guard()),
        "claims_supported": ["sub", "auth_time", "name", "email", "email_verified"],
        "prompt_values_supported": ["none", "login", "consent", "select_account"],
        "authorization_details_types_supported": detail_types,
        "response_types_supported": ["code"],
        "response_modes_supported": ["query"],
        "grant_types_supported": GRANT_TYPES,
        "code_challenge_methods_supported": ["S256"],
        "subject_types_supported": ["public"],
        "id_token_signing_alg_values_supported": algorithms,
        "token_endpoint_auth_methods_supported": CLIENT_AUTH_METHODS,
        "revocation_endpoint_auth_methods_supported": CLIENT_AUTH_METHODS,
        "introspection_endpoint_auth_methods_supported": ["client_secret_basic", "client_secret_post"],
        "authorization_response_iss_parameter_supported": true,
        "request_parameter_supported": false,
        "request_uri_parameter_supported": false,
    }))
}

/// The scopes that some client may ask for.
fn scopes<'a>(issuer: &'a Issuer, guard: &'a Guard) -> BTreeSet<&'a str> {
    let of_file_clients = issuer
        .configured_clients
        .values()
        .flat_map(|client| &client.scopes);
    let of_new_clients = guard
        .built_in()
        .into_iter()
        .flat_map(|issuer| &issuer.new_clients.1);

    let listed = of_file_clients.chain(of_new_clients).map(String::as_str);
    listed.chain(OPENID_SCOPES).collect()
}

pub(crate) async fn jwks(incoming: BuiltInRequest) -> Result<impl IntoResponse, OAuthError> {
    let jwks = incoming.node()?.jwks();
    Ok(([(header::CACHE_CONTROL, "max-age=60")], Json(jwks)))
}
