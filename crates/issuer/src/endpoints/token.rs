//! `POST /token`

use axum::Json;
use grantway_api::Incoming;
use http::header;
use serde_json::Value;

use super::tokens::Tokens;
use super::{exchange, for_people};
use crate::Issuer;
use crate::clients::Client;
use crate::error::Error;
use crate::mint::Content;
use crate::parameters::Parameters;

pub(crate) async fn answer(issuer: &Issuer, incoming: Incoming) -> Result<Json<Value>, Error> {
    if incoming
        .headers
        .get(header::CONTENT_TYPE)
        .is_some_and(|kind| kind.as_bytes().to_ascii_lowercase().starts_with(b"application/json"))
    {
        return exchange::as_json(issuer, &incoming).await.map(Json);
    }
    let parameters = Parameters::parse(&incoming.body)?;
    let (grant_type, client) =
        (parameters.required("grant_type")?, issuer.authenticate(&incoming, &parameters)?);
    let tokens = match (grant_type, client) {
        (exchange::GRANT_TYPE, client) => exchange::as_form(issuer, &incoming, &parameters, client).await,
        ("client_credentials", Some(client)) => for_itself(issuer, &incoming, &parameters, client).await,
        ("authorization_code", Some(client)) => {
            for_people::with_code(issuer, &incoming, &parameters, &client).await
        }
        ("refresh_token", Some(client)) => {
            for_people::with_refresh_token(issuer, &incoming, &parameters, &client).await
        }
        ("client_credentials" | "authorization_code" | "refresh_token", None) => Err(Error::invalid_client()),
        _ => Err(Error::new("unsupported_grant_type", "this grant type is not served")),
    };
    tokens.map(|tokens| Json(serde_json::json!(tokens)))
}

async fn for_itself(
    issuer: &Issuer,
    incoming: &Incoming,
    parameters: &Parameters,
    client: Client,
) -> Result<Tokens, Error> {
    if client.secret_hash.is_none() {
        return Err(Error::invalid_client());
    }
    let content = Content {
        scopes: client.scopes(parameters.get("scope"), false, incoming.guard().policy())?,
        audiences: issuer.audiences(parameters)?,
        subject: client.id.clone(),
        client: Some(client.id),
        roles: client.roles,
        tenants: Vec::from_iter(client.tenant),
        ..Content::default()
    };
    Tokens::with(issuer, incoming, content).await
}
