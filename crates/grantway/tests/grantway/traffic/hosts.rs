//! Routes by host.

use serde_json::json;

use crate::harness::{Folder, Gateway, body_of, outcome, token};

const HOSTS: &str = "preserve_host: true
trusted_proxies: 127.0.0.1
routes: { /: { anonymous: true } }
hosts:
  admin.example.org: { routes: { /: { role: admin } } }
  '*.example.org': { routes: { /: { anyone: true } } }";

#[tokio::test]
async fn no_spelling_of_a_host_gets_another_hosts_rules() {
    let gateway = Gateway::start(HOSTS).await;
    let get = |host: &str| gateway.request("GET /").header("host", host);

    for host in [
        "admin.example.org",
        "ADMIN.Example.org",
        "admin.example.org.",
        "admin.example.org.:80",
        "admin.example.org:",
    ] {
        assert_eq!(
            outcome(get(host).bearer_auth(token(json!({})))).await,
            "403 forbidden",
            "{host}"
        );
    }
    for (host, expected) in [
        ("a.b.example.org", "401 missing_token"),
        ("example.org", "200"),
        ("admin.example.org..", "400 invalid_request"),
        ("admin.example.org:80:80", "400 invalid_request"),
        (".admin.example.org", "400 invalid_request"),
    ] {
        assert_eq!(outcome(get(host)).await, expected, "{host}");
    }
}

#[tokio::test]
async fn a_missing_or_conflicting_host_denies() {
    let gateway = Gateway::start(HOSTS).await;

    for head in [
        "GET / HTTP/1.0",
        "GET http://other/ HTTP/1.1\r\nHost: admin.example.org",
        "GET / HTTP/1.1\r\nHost: other\r\nX-Forwarded-Host: admin.example.org",
        "GET / HTTP/1.1\r\nHost: other\r\nForwarded: for=a; Host=\"admin.example.org\"",
    ] {
        let response = gateway
            .raw(format!("{head}\r\nConnection: close\r\n\r\n"))
            .await;

        assert_eq!(body_of(&response)["code"], "invalid_request", "{head}");
    }
}

#[tokio::test]
async fn the_upstream_gets_the_host_as_it_was_routed() {
    let gateway = Gateway::start(HOSTS).await;

    let response = gateway
        .raw("GET / HTTP/1.1\r\nHost: Other.:81\r\nX-Forwarded-Host: OTHER.\r\nConnection: close\r\n\r\n")
        .await;

    assert_eq!(body_of(&response)["headers"]["host"], "other:81");
    assert_eq!(body_of(&response)["headers"]["x-forwarded-host"], "other");
}

#[tokio::test]
async fn another_proxy_must_name_the_host() {
    let gateway = Gateway::start(HOSTS).await;
    let ask = || {
        let request = gateway
            .client
            .get(format!("http://{}/decide/nginx", gateway.internal));
        request
            .header("x-original-method", "GET")
            .header("x-original-uri", "/")
    };
    let for_admin = || ask().header("x-forwarded-host", "admin.example.org");

    assert_eq!(outcome(ask()).await, "403 invalid_request");
    assert_eq!(
        outcome(ask().header("x-forwarded-host", "other")).await,
        "200"
    );
    assert_eq!(outcome(for_admin()).await, "401 missing_token");
    assert_eq!(
        outcome(for_admin().header("x-original-url", "http://other/")).await,
        "403 invalid_request"
    );
}

#[tokio::test]
async fn envoy_may_pass_on_no_other_host_than_it_asks_about() {
    let gateway = Gateway::start(HOSTS).await;
    let url = format!("http://{}/decide/envoy/", gateway.internal);

    for (forwarded, expected) in [
        ("other", "200"),
        ("admin.example.org", "403 invalid_request"),
    ] {
        let request = gateway.client.get(&url).header("host", "other");

        assert_eq!(
            outcome(request.header("x-forwarded-host", forwarded)).await,
            expected
        );
    }
}

#[test]
fn hosts_that_share_an_upstream_need_preserve_host() {
    let folder = Folder::with_rules(&HOSTS.replace("preserve_host: true", ""));
    folder.run(&["check"]).expect(1, &["need `preserve_host`"]);

    folder.edit("org: { ", "org: { upstream: 'http://127.0.0.1:2', ");
    folder.edit("org': { ", "org': { upstream: 'http://127.0.0.1:3', ");
    folder.run(&["check"]).expect(0, &["3 routes"]);
}

#[test]
fn explain_and_test_take_a_url() {
    let folder = Folder::with_rules(HOSTS);
    let cases = "cases:
  - { request: 'GET https://admin.example.org/', expect: { anonymous: missing_token } }
  - { request: 'GET https://other', expect: { anonymous: allow } }
  - { request: GET /, expect: { anonymous: invalid_request } }";
    folder.write("grantway.test.yaml", cases);

    folder.run(&["test"]).expect(0, &["3 passed"]);
    folder
        .run(&["explain", "GET", "https://admin.example.org/"])
        .expect(1, &["role: admin"]);
}

#[test]
fn explain_and_test_take_headers() {
    let folder =
        Folder::with_rules("hosts: { api.example: { routes: { /: { id: { header: owner } } } } }");
    folder.write(
        "grantway.test.yaml",
        "callers: { ann: { sub: ann }, bob: { sub: bob } }
cases:
  - request: GET https://api.example/
    headers: { Owner: ann }
    expect: { ann: allow, bob: 403 }",
    );
    let explain = |url| {
        let claims = r#"{"sub": "ann"}"#;
        folder.run(&[
            "explain",
            "GET",
            url,
            "-H",
            "Owner: ann",
            "--claims",
            claims,
        ])
    };

    folder.run(&["test"]).expect(0, &[]);
    explain("https://api.example/").expect(0, &["allowed"]);
    explain("https://other.example/").expect(1, &["no_route"]);
}
