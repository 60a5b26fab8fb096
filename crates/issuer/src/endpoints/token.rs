//! `POST /token`

use axum::Json;
use axum::body::Bytes;
use axum::response::{IntoResponse, Response};
use grantway_api::Incoming;
use http::{HeaderMap, Request, header};

use super::tokens::Tokens;
use super::{exchange, for_people};
use crate::Issuer;
use crate::clients::Client;
use crate::error::Error;
use crate::mint::Content;
use crate::parameters::Parameters;

fn is_json(headers: &HeaderMap) -> bool {
    const JSON: &[u8] = b"application/json";
    let start = headers
        .get(header::CONTENT_TYPE)
        .and_then(|kind| kind.as_bytes().get(..JSON.len()));
    start.is_some_and(|start| start.eq_ignore_ascii_case(JSON))
}

/// The one grant that reads nothing but memory, and stores nothing. One that names a second is refused.
pub(crate) fn is_client_credentials(request: &Request<Bytes>) -> bool {
    !is_json(request.headers())
        && form_urlencoded::parse(request.body())
            .any(|(name, value)| name == "grant_type" && value == "client_credentials")
}

/// The other grants are boxed, so that `client_credentials` does not carry their futures.
pub(crate) async fn answer(issuer: &Issuer, incoming: Incoming) -> Result<Response, Error> {
    if is_json(&incoming.headers) {
        return Ok(Json(Box::pin(exchange::as_json(issuer, &incoming)).await?).into_response());
    }
    let parameters = Parameters::parse(&incoming.body)?;
    let (grant_type, client) = (
        parameters.required("grant_type")?,
        issuer.authenticate(&incoming, &parameters)?,
    );
    let tokens = match (grant_type, client) {
        (exchange::GRANT_TYPE, client) => {
            Box::pin(exchange::as_form(issuer, &incoming, &parameters, client)).await
        }
        ("client_credentials", Some(client)) => {
            for_itself(issuer, &incoming, &parameters, client).await
        }
        ("authorization_code", Some(client)) => {
            Box::pin(for_people::with_code(
                issuer,
                &incoming,
                &parameters,
                &client,
            ))
            .await
        }
        ("refresh_token", Some(client)) => {
            Box::pin(for_people::with_refresh_token(
                issuer,
                &incoming,
                &parameters,
                &client,
            ))
            .await
        }
        ("client_credentials" | "authorization_code" | "refresh_token", None) => {
            Err(Error::invalid_client())
        }
        _ => Err(Error::new(
            "unsupported_grant_type",
            "this grant type is not served",
        )),
    };
    Ok(Json(tokens?).into_response())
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
