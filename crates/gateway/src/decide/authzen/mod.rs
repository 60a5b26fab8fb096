//! AuthZEN 1.0, for trusted services that have authenticated the subject themselves.

mod evaluate;
mod request;

use bytes::Bytes;
use grantway_guard::{Code, Denial, bearer, problem};
use grantway_store::{constant_time_eq, sha256};
use http::request::Parts;
use http::{HeaderMap, HeaderValue, Method, Request, Response, header};
use hyper::body::Incoming;
use serde_json::{Value, json};

use self::evaluate::AuthZenEvaluator;
use crate::body::collect_request;
use crate::config::Config;
use crate::config::syntax::AuthZen;
use crate::server::Connection;

const EVALUATION_PATH: &str = "/access/v1/evaluation";
const BATCH_PATH: &str = "/access/v1/evaluations";
const METADATA_PATH: &str = "/.well-known/authzen-configuration";
pub(crate) const PATHS: [&str; 3] = [EVALUATION_PATH, BATCH_PATH, METADATA_PATH];

const X_REQUEST_ID: &str = "x-request-id";

pub(crate) async fn handle(request: Request<Incoming>, connection: &Connection) -> Response<Bytes> {
    let config = connection.server().config.load_full();
    let (head, body) = request.into_parts();

    let mut response = match respond(&head, body, &config, connection).await {
        Ok(json) => json_response(&json),
        Err(denial) => problem(&denial),
    };

    if let Some(id) = head.headers.get(X_REQUEST_ID) {
        response.headers_mut().insert(X_REQUEST_ID, id.clone());
    }
    response
}

async fn respond(
    head: &Parts,
    body: Incoming,
    config: &Config,
    connection: &Connection,
) -> Result<Value, Denial> {
    let Some(settings) = &config.authzen else {
        return Err(Denial::new(
            Code::NoRoute,
            "beyond loopback, AuthZEN needs the key `authzen`",
        ));
    };

    if head.uri.path() == METADATA_PATH {
        return metadata(head, settings);
    }
    if head.method != Method::POST {
        return Err(Denial::method_not_allowed(vec!["POST".into()]));
    }

    authenticate(&head.headers, settings)?;
    let body = collect_request(body, config.limits.api_body, "api_body", config).await?;
    check_content_type(&head.headers)?;

    let evaluator = AuthZenEvaluator {
        headers: &head.headers,
        config,
        connection,
    };
    let accepts_batch = head.uri.path() == BATCH_PATH;
    evaluator.evaluate(&body, accepts_batch).await
}

fn metadata(head: &Parts, settings: &AuthZen) -> Result<Value, Denial> {
    if !matches!(head.method, Method::GET | Method::HEAD) {
        let allowed = vec!["GET".into(), "HEAD".into()];
        return Err(Denial::method_not_allowed(allowed));
    }

    let url = match &settings.url {
        Some(url) => url.trim_end_matches('/').to_owned(),
        None => format!("http://{}", requested_host(head).unwrap_or("localhost")),
    };

    Ok(json!({
        "policy_decision_point": url,
        "access_evaluation_endpoint": format!("{url}{EVALUATION_PATH}"),
        "access_evaluations_endpoint": format!("{url}{BATCH_PATH}"),
    }))
}

fn requested_host(head: &Parts) -> Option<&str> {
    match head.uri.authority() {
        Some(authority) => Some(authority.as_str()),
        None => head.headers.get(header::HOST)?.to_str().ok(),
    }
}

/// Requires `authzen.secret` as a bearer token, if it is set.
fn authenticate(headers: &HeaderMap, settings: &AuthZen) -> Result<(), Denial> {
    let Some(secret) = &settings.secret else {
        return Ok(());
    };
    let Some(token) = bearer(headers)? else {
        return Err(Denial::new(
            Code::MissingToken,
            "this needs `authzen.secret` as a bearer token",
        ));
    };

    let token = String::from_utf8_lossy(token);
    if !constant_time_eq(&sha256(&token), &sha256(secret)) {
        return Err(Denial::new(
            Code::InvalidToken,
            "the bearer token is not `authzen.secret`",
        ));
    }

    Ok(())
}

fn check_content_type(headers: &HeaderMap) -> Result<(), Denial> {
    if let Some(content_type) = headers.get(header::CONTENT_TYPE)
        && let Ok(content_type) = content_type.to_str()
        && let Some(media_type) = content_type.split(';').next()
        && media_type.trim().eq_ignore_ascii_case("application/json")
    {
        return Ok(());
    }

    Err(Denial::new(
        Code::InvalidRequest,
        "the `Content-Type` must be `application/json`",
    ))
}

fn json_response(json: &Value) -> Response<Bytes> {
    let mut response = Response::new(json.to_string().into());
    let content_type = HeaderValue::from_static("application/json");
    response
        .headers_mut()
        .insert(header::CONTENT_TYPE, content_type);
    response
}
