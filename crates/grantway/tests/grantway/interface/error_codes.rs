//! Each error code, provoked once, comes with the status that it was released with.

use std::net::SocketAddr;

use grantway_testkit::{MockProvider, ok_response, serve};
use http::StatusCode;
use serde_json::{Value, json};

use super::assert_all_offered;
use crate::harness::{Gateway, OPEN, body_of, outcome, token};

const RULES: &str = "apis: [consent, directory]
admins: [root]
limits: { headers: 4KiB, uri: 200, api_body: 200, consent_requests: 1 }
data_types: { Notes: {} }
routes:
  /open: { GET: { anyone: true } }
  /scoped: { anyone: true, scope: read }
  /users/:user: { id: user }
  /notes/:owner: { data: Notes, consent: owner }
  /lists/*: { id: { item: /owner }, items: { response: '' } }";

#[tokio::test]
async fn every_released_error_code_comes_with_its_status() {
    let gateway = Gateway::in_front_of(faulty_upstream().await, RULES).await;

    let outcomes = [
        refusals_of_the_proxy(&gateway).await,
        refusals_of_the_apis(&gateway).await,
        timeouts().await,
        vec![without_keys().await],
    ];

    assert_all_offered("error-codes.txt", &outcomes.concat());
}

async fn faulty_upstream() -> SocketAddr {
    serve(async |request| {
        let mut response = ok_response("no JSON");
        if request.uri() == "/lists/refused" {
            *response.status_mut() = StatusCode::BAD_REQUEST;
        }
        response
    })
    .await
}

async fn refusals_of_the_proxy(gateway: &Gateway) -> Vec<String> {
    let app = token(json!({ "sub": "app", "azp": "app" }));
    let padding = "a".repeat(5000);

    vec![
        outcome(gateway.request("GET /open")).await,
        outcome(gateway.request("GET /open").header("x-padding", padding)).await,
        gateway.outcome_for("junk", "GET /open").await,
        gateway.outcome_for(&app, "GET /OPEN").await,
        gateway.outcome_for(&app, "PUT /open").await,
        gateway
            .outcome_for(&app, &format!("GET /open?{}", "a".repeat(200)))
            .await,
        gateway.outcome_for(&app, "GET /nowhere").await,
        gateway.outcome_for(&app, "GET /scoped").await,
        gateway.outcome_for(&app, "GET /users/ann").await,
        gateway.outcome_for(&app, "GET /notes/ann").await,
        gateway.outcome_for(&app, "GET /lists/refused").await,
        gateway.outcome_for(&app, "GET /lists/broken").await,
    ]
}

async fn refusals_of_the_apis(gateway: &Gateway) -> Vec<String> {
    let app = token(json!({ "sub": "app", "azp": "app" }));
    let admin = token(json!({ "sub": "root", "scope": "grantway:admin" }));
    let post = async |token: &str, path: &str, body: &Value| {
        let request = gateway.request(&format!("POST /_grantway/{path}"));
        outcome(request.bearer_auth(token).json(body)).await
    };

    let terms = json!({ "owner": "ann", "access": { "Notes": ["read"] } });
    let tenant = json!({ "id": "acme", "name": "Acme" });
    assert_eq!(post(&app, "consent-requests", &terms).await, "201");
    assert_eq!(post(&admin, "tenants", &tenant).await, "201");

    vec![
        post(&app, "consent-requests", &terms).await,
        post(&app, "consent-requests", &json!({})).await,
        post(&app, "consent-requests", &json!("a".repeat(200))).await,
        post(&admin, "tenants", &tenant).await,
        post(&admin, "tenants/nobody/clients", &json!({})).await,
        // A client needs the built-in issuer, which is off.
        post(&admin, "tenants/acme/clients", &json!({})).await,
    ]
}

async fn timeouts() -> Vec<String> {
    let silent_upstream = serve(|_| std::future::pending()).await;
    let rules = format!("{OPEN}\napis: [roles]\ntimeouts: {{ idle: 100ms }}");
    let gateway = Gateway::in_front_of(silent_upstream, &rules).await;

    let half_a_body = "POST /.identity/roles/ann HTTP/1.1\r\n\
        Host: gw\r\nContent-Length: 9\r\n\r\nabc";
    let response = gateway.raw(half_a_body).await;
    let status = response.split(' ').nth(1).unwrap();
    let problem = body_of(&response);

    vec![
        format!("{status} {}", problem["code"].as_str().unwrap()),
        outcome(gateway.request("GET /")).await,
    ]
}

async fn without_keys() -> String {
    let issuer = MockProvider::start().await.issuer;
    let rules = format!("{OPEN}\ntrust: {{ issuer: '{issuer}', audience: api }}");
    let gateway = Gateway::start(&rules).await;

    gateway
        .outcome_for(&token(json!({ "iss": issuer })), "GET /")
        .await
}
