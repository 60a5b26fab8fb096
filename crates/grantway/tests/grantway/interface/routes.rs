//! The built-in routes of both listeners, with their methods.

use http::HeaderMap;
use reqwest::redirect::Policy;
use reqwest::{Client, RequestBuilder};
use serde_json::json;

use super::{assert_none_missing, released};
use crate::harness::{Gateway, OPEN, client, outcome, token};

/// With no `routes`, whatever is not built in is refused as `no_route`.
const EVERY_API: &str = "apis: [consent, portal, roles, directory, kst, dfc]
issuer: { audience: api }
data_types: { Notes: {} }";
const PASSWORD: &str = "correct horse";

#[tokio::test]
async fn every_released_route_is_served() {
    let gateway = Gateway::start(EVERY_API).await;
    let client = client().redirect(Policy::none()).build().unwrap();
    // The portal redirects every path to the sign-in page until there is a session, and it shows
    // the same 404 for an unknown page and an unknown consent request.
    let cookies = sign_in(&gateway, &client, "ann").await;
    let request_id = request_consent(&gateway, "ann").await;

    let mut missing = Vec::new();
    for route in released("routes.txt") {
        let (method, path) = route.split_once(' ').unwrap();
        let url = format!("http://{}{}", gateway.address, fill(path, &request_id));
        let request = client.request(method.parse().unwrap(), url);

        let outcome = outcome(request.header("cookie", &cookies)).await;
        if outcome.starts_with("404") || outcome.starts_with("405") {
            missing.push(format!("{route} (got {outcome})"));
        }
    }

    assert_none_missing(&missing);
}

#[tokio::test]
async fn every_released_internal_route_is_served() {
    let gateway = Gateway::start(OPEN).await;

    let mut missing = Vec::new();
    for route in released("internal-routes.txt") {
        let (method, path) = route.split_once(' ').unwrap();
        let url = format!("http://{}{}", gateway.internal, fill(path, "open"));
        let request = gateway.client.request(method.parse().unwrap(), url);

        let outcome = outcome(in_every_dialect(request)).await;
        if outcome != "200" {
            missing.push(format!("{route} (got {outcome})"));
        }
    }

    assert_none_missing(&missing);
}

/// Puts `value` in the place of each `{parameter}`.
fn fill(path: &str, value: &str) -> String {
    let segments: Vec<&str> = path
        .split('/')
        .map(|segment| {
            if segment.starts_with('{') {
                value
            } else {
                segment
            }
        })
        .collect();
    segments.join("/")
}

/// Describes `GET /open` in the way of each decision endpoint.
fn in_every_dialect(request: RequestBuilder) -> RequestBuilder {
    let evaluation = json!({
        "subject": { "type": "user", "id": "ann" },
        "action": { "name": "GET" },
        "resource": { "type": "route", "id": "/open" },
    });
    request
        .header("x-original-method", "GET")
        .header("x-original-uri", "/open")
        .header("x-forwarded-method", "GET")
        .header("x-forwarded-uri", "/open")
        .json(&evaluation)
}

/// Adds a user and signs them in. Returns the `Cookie` header of their session.
async fn sign_in(gateway: &Gateway, client: &Client, user: &str) -> String {
    gateway
        .folder
        .set_password("add", user, PASSWORD)
        .expect(0, &[]);
    let url = format!("http://{}/_grantway/sign-in", gateway.address);

    let page = client.get(&url).send().await.unwrap();
    let form_cookies = cookies_set_by(page.headers());
    let mut form = form_urlencoded::Serializer::new(String::new());
    form.append_pair("name", user)
        .append_pair("password", PASSWORD);
    for input in page.text().await.unwrap().split(r#"type="hidden""#).skip(1) {
        form.append_pair(attribute(input, "name"), attribute(input, "value"));
    }

    let response = client
        .post(&url)
        .header("cookie", form_cookies)
        .header("content-type", "application/x-www-form-urlencoded")
        .body(form.finish())
        .send()
        .await
        .unwrap();
    assert_eq!(response.status(), 303, "{user} could not sign in");
    cookies_set_by(response.headers())
}

fn cookies_set_by(headers: &HeaderMap) -> String {
    let pairs: Vec<&str> = headers
        .get_all("set-cookie")
        .iter()
        .map(|cookie| cookie.to_str().unwrap().split(';').next().unwrap())
        .collect();
    pairs.join("; ")
}

fn attribute<'a>(html: &'a str, name: &str) -> &'a str {
    let (_, rest) = html.split_once(&format!(r#" {name}=""#)).unwrap();
    rest.split('"').next().unwrap()
}

/// Returns the id of a new consent request.
async fn request_consent(gateway: &Gateway, owner: &str) -> String {
    let app = token(json!({ "sub": "app", "azp": "app" }));
    let terms = json!({ "owner": owner, "access": { "Notes": ["read"] } });

    let (status, request) = gateway
        .call(&app, "POST /_grantway/consent-requests", terms)
        .await;

    assert_eq!(status, 201, "{request}");
    request["id"].as_str().unwrap().to_owned()
}
