//! Decisions, as HTTP responses and log lines.

mod cors;
mod denials;
mod logging;

use grantway_testkit::{MockProvider, eventually, serve};
use serde_json::json;

use crate::harness::{Gateway, SIGNER, body_of, echo, outcome, send, token};

const RULES: &str = "routes:
  /open: { anonymous: true, anyone: true }
  /users/:user/**: { id: user, scope: 'data:read', GET: {} }";

/// Lets Alice read `/users/alice`.
fn reader_token() -> String {
    token(json!({ "scope": "data:read" }))
}

#[tokio::test]
async fn a_valid_token_is_accepted_whatever_the_case_and_spacing_of_the_scheme() {
    let gateway = Gateway::start(RULES).await;

    for scheme in ["Bearer ", "bearer  "] {
        let authorization = format!("{scheme}{}", reader_token());
        let request = gateway
            .request("GET /users/alice/x")
            .header("authorization", authorization);

        assert_eq!(outcome(request).await, "200", "{scheme:?}");
    }
}

#[tokio::test]
async fn the_path_and_query_are_forwarded_as_they_came() {
    let gateway = Gateway::start("routes: { anonymous: true, /a/:x: {} }").await;

    for (target, expected) in [
        ("/%61/x%20y/?q=%2F&q", "/%61/x%20y/?q=%2F&q"),
        ("http://other/a/x#/../../b", "/a/x"),
    ] {
        let seen = body_of(&gateway.raw_get(target, "").await);

        assert_eq!(seen["uri"], expected, "{target} gave {seen}");
    }
}

#[tokio::test]
async fn a_route_with_its_own_upstream_is_forwarded_there() {
    let other = serve(echo).await;
    let rules =
        format!("routes: {{ anonymous: true, /b: {{ upstream: 'http://{other}/base/' }} }}");
    let gateway = Gateway::start(&rules).await;

    let (_, seen) = send(gateway.request("PUT /b?x").body("text")).await;

    assert_eq!(seen["uri"], "/base/b?x");
    assert_eq!(seen["body"], "text");
    assert_eq!(seen["headers"]["host"], other.to_string());
}

#[tokio::test]
async fn a_token_gets_503_until_its_issuers_keys_arrive() {
    let provider = MockProvider::start().await;
    let trust = format!("trust: {{ issuer: '{}', audience: api }}", provider.issuer);
    let gateway = Gateway::start(&format!("{RULES}\n{trust}")).await;
    let token = token(json!({ "iss": provider.issuer }));
    let probe = async |path| {
        let (status, _) = gateway.internal(path).await;
        status
    };

    assert_eq!(
        gateway.outcome_for(&token, "GET /open").await,
        "503 unavailable"
    );
    assert_eq!(outcome(gateway.request("GET /open")).await, "200");
    assert_eq!(probe("/readyz").await, 503);
    assert_eq!(probe("/healthz").await, 200);

    provider.publish(&[&SIGNER]);

    eventually("it is ready", async || probe("/readyz").await == 200).await;
    assert_eq!(gateway.outcome_for(&token, "GET /open").await, "200");
}
