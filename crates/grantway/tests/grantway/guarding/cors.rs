//! CORS, on preflights, forwarded responses and denials.

use grantway_testkit::{ok_response, serve};
use reqwest::Response;

use super::RULES;
use crate::harness::{Gateway, header_of};

const APP: &str = "https://app.example";
const LOOKALIKE: &str = "https://app.example.evil";

/// Allows [`APP`], in front of an upstream that claims to allow every origin.
async fn start() -> Gateway {
    let upstream = serve(async |_| {
        let mut response = ok_response("");
        response
            .headers_mut()
            .insert("access-control-allow-origin", "*".parse().unwrap());
        response
    });
    let cors = "cors: { origins: ['https://App.example/'], credentials: true }";
    Gateway::in_front_of(upstream.await, &format!("{RULES}\n{cors}")).await
}

async fn send_from(gateway: &Gateway, origin: &str, request: &str) -> Response {
    let request = gateway.request(request).header("origin", origin);
    request.send().await.unwrap()
}

async fn preflight_from(gateway: &Gateway, origin: &str) -> Response {
    let request = gateway
        .request("OPTIONS /users/alice")
        .header("origin", origin)
        .header("access-control-request-method", "GET")
        .header("access-control-request-headers", "authorization");
    request.send().await.unwrap()
}

/// The `Access-Control-Allow-*` headers of a response.
#[derive(Debug, Default, PartialEq)]
struct Allowed<'a> {
    origin: Option<&'a str>,
    credentials: Option<&'a str>,
    headers: Option<&'a str>,
}

#[track_caller]
fn assert_cors(response: &Response, status: u16, expected: Allowed) {
    let allowed = Allowed {
        origin: header_of(response, "access-control-allow-origin"),
        credentials: header_of(response, "access-control-allow-credentials"),
        headers: header_of(response, "access-control-allow-headers"),
    };
    let vary = response.headers().get_all("vary");

    assert_eq!(response.status(), status, "{response:?}");
    assert_eq!(allowed, expected, "{response:?}");
    assert!(
        vary.iter().any(|value| value == "origin"),
        "no `Vary: origin` in {response:?}"
    );
}

#[tokio::test]
async fn a_preflight_from_an_allowed_origin_needs_no_token() {
    let gateway = start().await;

    let response = preflight_from(&gateway, APP).await;

    let expected = Allowed {
        origin: Some(APP),
        credentials: Some("true"),
        headers: Some("authorization"),
    };
    assert_cors(&response, 204, expected);
}

#[tokio::test]
async fn an_allowed_origin_may_read_responses_and_denials() {
    let gateway = start().await;

    for (request, status) in [
        ("OPTIONS /users/alice", 405),
        ("GET /users/alice", 401),
        ("GET /open", 200),
    ] {
        let response = send_from(&gateway, APP, request).await;

        let expected = Allowed {
            origin: Some(APP),
            credentials: Some("true"),
            headers: None,
        };
        assert_cors(&response, status, expected);
    }
}

#[tokio::test]
async fn another_origin_is_allowed_nothing_whatever_the_upstream_says() {
    let gateway = start().await;

    let preflight = preflight_from(&gateway, LOOKALIKE).await;
    let forwarded = send_from(&gateway, LOOKALIKE, "GET /open").await;

    assert_cors(&preflight, 403, Allowed::default());
    assert_cors(&forwarded, 200, Allowed::default());
}
