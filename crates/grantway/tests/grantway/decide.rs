//! The decision endpoints, called directly.

use reqwest::{RequestBuilder, Response};
use serde_json::json;

use crate::fronts::{RULES, TRUST, request_to};
use crate::harness::{Gateway, assert_contains, client, header_of, outcome, send, token};

const INVALID: &str = "403 invalid_request";
const FORBIDDEN: &str = "403 forbidden";

/// Rules for what a request's target alone decides: its query, and its format suffix.
pub const TARGET_RULES: &str = "routes:
  /list: { anyone: true, allow_in_query: [page] }
  /api/users: { role: admin }
  /api/**: { anyone: true }";

/// Calls a decision endpoint as Ann. In `headers`, each `name=value` is the header `x-name`.
async fn decide(gateway: &Gateway, request: &str, headers: &str) -> String {
    let mut request = request_to(gateway.internal, "ann", request);
    for pair in headers.split_whitespace() {
        let (name, value) = pair.split_once('=').unwrap();
        request = request.header(format!("x-{name}"), value);
    }
    outcome(request).await
}

fn envoy_check(gateway: &Gateway, path: &str) -> RequestBuilder {
    let url = format!("http://{}/decide/envoy{path}", gateway.internal);
    gateway.client.get(url)
}

async fn grpc_check(gateway: &Gateway, body: &'static [u8]) -> Response {
    let client = client().http2_prior_knowledge().build().unwrap();
    let url = format!(
        "http://{}/envoy.service.auth.v3.Authorization/Check",
        gateway.internal
    );
    let request = client.post(url).header("content-type", "application/grpc");
    request.body(body).send().await.unwrap()
}

async fn start_with_cors() -> Gateway {
    let cors = "cors: { origins: 'https://app.example' }";
    Gateway::start(&format!("{RULES}\n{TRUST}\n{cors}")).await
}

#[tokio::test]
async fn nginx_is_decided_by_the_original_headers() {
    let gateway = Gateway::start(RULES).await;

    for (headers, expected) in [
        ("original-method=GET original-uri=/users/ann", "200"),
        (
            "original-method=GET original-url=https://api.example/users/ann",
            "200",
        ),
        (
            "original-method=DELETE original-uri=/users/ann forwarded-method=GET",
            FORBIDDEN,
        ),
        ("original-method=GET original-uri=/nowhere", "403 no_route"),
        (
            "original-method=GET original-uri=/_grantway/consents",
            "403 no_route",
        ),
        (
            "original-method=GET original-uri=/users/bob/../ann",
            "403 ambiguous_path",
        ),
    ] {
        let outcome = decide(&gateway, "GET /decide/nginx", headers).await;

        assert_eq!(outcome, expected, "{headers}");
    }
}

#[tokio::test]
async fn nginx_is_denied_when_its_headers_are_missing_or_ambiguous() {
    let gateway = Gateway::start(RULES).await;

    for headers in [
        "original-method=GET original-uri=/open original-url=https://a/users/bob",
        "original-method=GET original-url=https://a?/open",
        "original-method=GET original-uri=/open original-uri=/open",
        "original-method=GET,GET original-uri=/farm?farm=hill",
        "original-method= original-uri=/open",
        "original-uri=/open",
        "original-method=GET",
        "forwarded-method=GET forwarded-uri=/open",
        "original-method=GET original-uri=/open http_method_override=PUT",
    ] {
        let outcome = decide(&gateway, "GET /decide/nginx", headers).await;

        assert_eq!(outcome, INVALID, "{headers}");
    }
}

#[tokio::test]
async fn traefik_and_caddy_are_decided_by_the_forwarded_headers_alone() {
    let gateway = Gateway::start(RULES).await;

    for (request, headers, expected) in [
        (
            "POST /decide/traefik",
            "forwarded-method=GET forwarded-uri=/open original-method=DELETE",
            "200",
        ),
        (
            "GET /decide/caddy?a=b",
            "forwarded-method=GET forwarded-uri=/open",
            "200",
        ),
        (
            "GET /decide/caddy",
            "original-method=GET original-uri=/open",
            INVALID,
        ),
    ] {
        let outcome = decide(&gateway, request, headers).await;

        assert_eq!(outcome, expected, "{request} with {headers}");
    }
}

#[tokio::test]
async fn envoy_is_decided_by_the_method_and_path_of_its_own_request() {
    let gateway = Gateway::start(RULES).await;

    for (request, headers, expected) in [
        ("GET /decide/envoy/users/ann", "", "200"),
        (
            "DELETE /decide/envoy/users/ann",
            "original-method=GET forwarded-method=GET",
            FORBIDDEN,
        ),
        ("GET /decide/envoy", "", INVALID),
        ("GET /decide/envoyopen", "", INVALID),
    ] {
        let outcome = decide(&gateway, request, headers).await;

        assert_eq!(outcome, expected, "{request} with {headers}");
    }
}

#[tokio::test]
async fn an_unknown_proxy_is_denied() {
    let gateway = Gateway::start(RULES).await;
    let headers = "forwarded-method=GET forwarded-uri=/open";

    let outcome = decide(&gateway, "GET /decide/haproxy", headers).await;

    assert_eq!(outcome, INVALID);
}

#[tokio::test]
async fn the_endpoints_are_not_on_the_public_port() {
    let gateway = Gateway::start(RULES).await;

    let outcome = outcome(gateway.request("GET /decide/envoy/open")).await;

    assert_eq!(outcome, "404 no_route");
}

#[tokio::test]
async fn a_route_that_needs_a_body_or_a_response_is_denied_with_the_reason() {
    let gateway = Gateway::start(RULES).await;

    for (request, reason) in [
        ("GET /decide/envoy/by-body", "body"),
        ("GET /decide/envoy/by-item", "`items`"),
    ] {
        let (status, problem) = send(request_to(gateway.internal, "ann", request)).await;

        assert_eq!(status, 403, "{request} gave {problem}");
        assert_contains(problem["detail"].as_str().unwrap(), reason);
    }
}

/// Ann's outcome for a GET of `target`, at each of the HTTP endpoints.
async fn decide_at_each_endpoint(gateway: &Gateway, target: &str) -> [String; 3] {
    let original = format!("original-method=GET original-uri={target}");
    let forwarded = format!("forwarded-method=GET forwarded-uri={target}");

    [
        decide(gateway, "GET /decide/nginx", &original).await,
        decide(gateway, "GET /decide/traefik", &forwarded).await,
        decide(gateway, &format!("GET /decide/envoy{target}"), "").await,
    ]
}

#[tokio::test]
async fn a_query_parameter_that_is_not_listed_is_denied() {
    let gateway = Gateway::start(TARGET_RULES).await;

    for (target, expected) in [("/list?page=2", "200"), ("/list?page=2&q=bob", INVALID)] {
        let outcomes = decide_at_each_endpoint(&gateway, target).await;

        assert_eq!(outcomes, [expected; 3], "{target}");
    }
}

#[tokio::test]
async fn a_format_suffix_does_not_get_past_a_specific_route() {
    let gateway = Gateway::start(TARGET_RULES).await;

    for (target, expected) in [
        ("/api/news.json", "200"),
        ("/api/users.json", "403 ambiguous_path"),
    ] {
        let outcomes = decide_at_each_endpoint(&gateway, target).await;

        assert_eq!(outcomes, [expected; 3], "{target}");
    }
}

#[tokio::test]
async fn the_headers_for_the_longest_names_fit_nginxs_buffer() {
    let gateway = start_with_cors().await;
    let longest = "é".repeat(192);
    let token = token(json!({ "sub": longest, "client_id": longest, "tenant": longest }));

    let response = envoy_check(&gateway, "/open")
        .bearer_auth(token)
        .send()
        .await
        .unwrap();

    let size: usize = response
        .headers()
        .iter()
        .map(|(name, value)| name.as_str().len() + value.len() + ": \r\n".len())
        .sum();
    assert_eq!(response.status(), 200);
    assert!((3400..3800).contains(&size), "{size} bytes of headers");
}

#[tokio::test]
async fn a_denial_can_be_read_by_an_allowed_origin() {
    let gateway = start_with_cors().await;
    let request = envoy_check(&gateway, "/users/ann").header("origin", "https://app.example");

    let response = request.send().await.unwrap();

    assert_eq!(
        header_of(&response, "access-control-allow-origin"),
        Some("https://app.example")
    );
}

#[tokio::test]
async fn an_empty_grpc_message_is_denied() {
    // Protobuf for `status { code: PERMISSION_DENIED }`.
    const PERMISSION_DENIED: [u8; 4] = [0x0a, 2, 0x08, 7];
    let gateway = Gateway::start(RULES).await;

    let response = grpc_check(&gateway, &[0, 0, 0, 0, 0]).await;

    // The message follows five bytes of framing.
    let body = response.bytes().await.unwrap();
    assert_eq!(body[5..9], PERMISSION_DENIED, "{body:?}");
}

#[tokio::test]
async fn a_broken_grpc_message_is_an_error() {
    let gateway = Gateway::start(RULES).await;

    for body in [&[][..], &[0, 0, 0, 0, 1, 0xff], &[0, 0xff, 0, 0, 0]] {
        let response = grpc_check(&gateway, body).await;

        assert_ne!(response.headers()["grpc-status"], "0", "{body:?}");
    }
}
