//! The status, code and headers of each denial.

use reqwest::RequestBuilder;
use serde_json::{Value, json};

use super::{RULES, reader_token};
use crate::harness::{Gateway, body_of, header_of, token};

/// Asserts a problem document with this status and code, and a header given as `name: value`.
async fn assert_denied(request: RequestBuilder, status: u16, code: &str, header: &str) {
    let (name, value) = header.split_once(": ").unwrap();

    let response = request.send().await.unwrap();

    let context = format!("expected {code}, and got {response:?}");
    let content_type = header_of(&response, "content-type");
    assert_eq!(response.status(), status, "{context}");
    assert_eq!(header_of(&response, name), Some(value), "{context}");
    assert_eq!(content_type, Some("application/problem+json"), "{context}");

    let problem: Value = response.json().await.unwrap();
    assert_eq!(problem["status"], status, "{problem}");
    assert_eq!(problem["code"], code, "{problem}");
}

#[tokio::test]
async fn a_request_without_a_bearer_token_gets_a_plain_challenge() {
    let gateway = Gateway::start(RULES).await;

    for request in [
        gateway.request("GET /users/alice"),
        gateway
            .request("GET /open")
            .header("authorization", "Basic YTpi"),
    ] {
        assert_denied(request, 401, "missing_token", "www-authenticate: Bearer").await;
    }
}

#[tokio::test]
async fn an_invalid_token_is_challenged_even_on_an_open_route() {
    let gateway = Gateway::start(RULES).await;

    let request = gateway.request("GET /open").bearer_auth("junk");

    let challenge = r#"www-authenticate: Bearer error="invalid_token""#;
    assert_denied(request, 401, "invalid_token", challenge).await;
}

#[tokio::test]
async fn a_missing_scope_is_named_in_the_challenge() {
    let gateway = Gateway::start(RULES).await;

    let request = gateway
        .request("GET /users/alice")
        .bearer_auth(token(json!({})));

    let challenge = r#"www-authenticate: Bearer error="insufficient_scope", scope="data:read""#;
    assert_denied(request, 403, "insufficient_scope", challenge).await;
}

#[tokio::test]
async fn a_wrong_method_is_told_the_allowed_ones() {
    let gateway = Gateway::start(RULES).await;

    let request = gateway
        .request("PUT /users/alice")
        .bearer_auth(reader_token());

    assert_denied(request, 405, "method_not_allowed", "allow: GET, HEAD").await;
}

#[tokio::test]
async fn a_denial_may_not_be_cached() {
    let gateway = Gateway::start(RULES).await;

    for (request, status, code) in [
        ("GET /users/bob", 403, "forbidden"),
        ("GET /other", 404, "no_route"),
        ("GET /Users/alice", 400, "ambiguous_path"),
    ] {
        let request = gateway.request(request).bearer_auth(reader_token());

        assert_denied(request, status, code, "cache-control: no-store").await;
    }
}

#[tokio::test]
async fn a_request_that_could_be_read_two_ways_is_refused() {
    let gateway = Gateway::start(RULES).await;
    let authorization = format!("Authorization: Bearer {}\r\n", reader_token());

    for (target, header, code) in [
        ("/users/alice/../bob", "", "ambiguous_path"),
        ("/users/alice/%2e%2e/bob", "", "ambiguous_path"),
        ("/users/alice/..%5Cbob", "", "ambiguous_path"),
        ("http://other/users/alice/../bob", "", "ambiguous_path"),
        (
            "/users/alice",
            "Authorization: Bearer other\r\n",
            "invalid_request",
        ),
        ("http://user:pw@other/users/alice", "", "invalid_request"),
        ("/users/alice", "Host: other\r\n", "invalid_request"),
        (
            "/users/alice",
            "Transfer-Encoding: gzip, chunked\r\n",
            "invalid_request",
        ),
    ] {
        let response = gateway
            .raw_get(target, &format!("{authorization}{header}"))
            .await;

        assert_eq!(
            body_of(&response)["code"],
            code,
            "{target} with {header:?} gave {response}"
        );
    }
}

#[tokio::test]
async fn a_malformed_request_gets_400() {
    let gateway = Gateway::start(RULES).await;

    for request in [
        "GET /open HTTP/1.1\r\nConnection: close\r\n\r\n",
        "GET /open HTTP/1.1\r\nHost: a/b\r\nConnection: close\r\n\r\n",
        "CONNECT other:80 HTTP/1.1\r\nConnection: close\r\n\r\n",
        "\u{16}\u{3}\u{1}junk\r\n\r\n",
    ] {
        let response = gateway.raw(request).await;

        assert!(
            response.starts_with("HTTP/1.1 400"),
            "{request:?} gave {response}"
        );
    }
}
