//! `strip_prefix`, `upstream_headers`, header values, timeouts by route, and rewritten links.

use std::time::Duration;

use bytes::Bytes;
use futures_util::stream;
use grantway_testkit::{ok_response, serve};
use serde_json::{Value, json};

use crate::harness::{Folder, Gateway, body_of, echo, file, header_of, outcome, send, token};
use crate::streaming::streamed;

#[tokio::test]
async fn the_prefix_is_taken_off_however_it_is_spelt() {
    let gateway = Gateway::start(
        "routes: { /billing/v1/**: { GET: { anonymous: true }, strip_prefix: /billing/v1 } }",
    )
    .await;

    for (target, expected) in [
        ("/billing/v1/a%20b/?x=/1", "/a%20b/?x=/1"),
        ("/%62illing/v1/a", "/a"),
        ("/billing/v1", "/"),
        ("/billing/v1?x=/1/2", "/?x=/1/2"),
    ] {
        assert_eq!(body_of(&gateway.raw_get(target, "").await)["uri"], expected);
    }
}

#[test]
fn a_prefix_is_refused_where_it_would_reach_what_another_route_guards() {
    let open = "/open/**: { GET: { anonymous: true }, strip_prefix: /open }";
    let versioned = |version| {
        format!(
            "/{version}: {{ strip_prefix: /{version}, /**: {{ anyone: true }}, /admin: {{ role: admin }} }}"
        )
    };

    for (routes, status) in [
        (format!("{open}, /admin: {{ role: admin }}"), 1),
        (
            format!("{open}, /admin: {{ role: admin, upstream: 'http://localhost:1' }}"),
            1,
        ),
        (
            format!("{open}, /admin: {{ role: admin, upstream: 'http://127.0.0.1:2' }}"),
            0,
        ),
        (format!("{open}, /admin: {{ POST: {{ role: admin }} }}"), 1),
        (
            "/admin: { role: admin }, '/a/{b}.json': { public: true, strip_prefix: /a }".into(),
            1,
        ),
        (
            "/b/c: { role: admin }, /a/*: { public: true, strip_prefix: /a }".into(),
            0,
        ),
        (
            "/b/c: { role: admin }, /a/*: { public: true, strip_prefix: /a, allow_in_path: / }"
                .into(),
            1,
        ),
        (
            "/b: { anyone: true, rate_limit: 1/h }, /a/b: { anyone: true, strip_prefix: /a }"
                .into(),
            1,
        ),
        (
            "/**: { anyone: true }, /pay/**: { role: payer, strip_prefix: /pay }".into(),
            1,
        ),
        (format!("{}, {}", versioned("v1"), versioned("v2")), 0),
        (
            format!(
                "{}, /v2/**: {{ anyone: true, strip_prefix: /v2 }}",
                versioned("v1")
            ),
            1,
        ),
    ] {
        let checked = Folder::with_rules(&format!("routes: {{ {routes} }}")).run(&["check"]);

        assert_eq!(checked.status, status, "{routes}\n{}", checked.text);
        assert_eq!(
            checked.text.contains("reach the same path"),
            status == 1,
            "{}",
            checked.text
        );
    }
}

#[tokio::test]
async fn links_to_the_upstream_are_rewritten_and_others_stay() {
    // It sends the request's `X-Link` back, with its own address for `SELF`.
    let upstream = serve(async |request| {
        let header = |name| request.headers()[name].to_str().unwrap();
        let link = header("x-link").replace("SELF", header("host"));

        let mut response = ok_response("");
        let headers = response.headers_mut();
        headers.insert("location", link.parse().unwrap());
        headers.insert("content-location", link.parse().unwrap());
        headers.insert(
            "link",
            format!("<{link}>; rel=next, <{link}>").parse().unwrap(),
        );
        response
    });
    let rules = "routes: { /shop/**: { GET: { anonymous: true }, strip_prefix: /shop } }";
    let folder = Folder::new();
    folder.write(
        "grantway.yaml",
        file(&format!("http://{}/base", upstream.await), rules),
    );
    let gateway = Gateway::in_folder(folder).await;

    for (link, expected) in [
        ("http://SELF/base/a/?b=1", "http://api.example/shop/a/?b=1"),
        ("https://SELF/base", "http://api.example/shop"),
        ("/base/a", "/shop/a"),
        ("/basement", "/basement"),
        ("next", "next"),
        (
            "https://other.example/base/a",
            "https://other.example/base/a",
        ),
    ] {
        let request = gateway.request("GET /shop/a").header("host", "api.example");

        let response = request.header("x-link", link).send().await.unwrap();

        assert_eq!(header_of(&response, "location"), Some(expected));
        assert_eq!(header_of(&response, "content-location"), Some(expected));
        assert_eq!(
            header_of(&response, "link"),
            Some(&*format!("<{expected}>; rel=next, <{expected}>"))
        );
    }
}

const UPSTREAM_HEADERS: &str = "routes:
  anyone: true
  /plain: {}
  /mapped:
    upstream_headers: { Authorization: Basic c2VjcmV0, X-User: { claim: email }, X-Groups: { claim: /org/groups } }";

#[tokio::test]
async fn upstream_headers_replace_the_clients_own_on_every_route() {
    let gateway = Gateway::start(UPSTREAM_HEADERS).await;
    let seen_on = async |path: &str, claims| {
        let request = gateway
            .request(&format!("GET {path}"))
            .bearer_auth(token(claims));
        let request = request
            .header("x-user", "admin")
            .header("x_groups", "admins");
        send(request.header("connection", "x-user")).await.1["headers"].take()
    };

    let mapped = seen_on(
        "/mapped",
        json!({ "email": "a@b\r\nX: 1", "org": { "groups": ["a,b", 7] } }),
    )
    .await;
    assert_eq!(mapped["authorization"], "Basic c2VjcmV0");
    assert_eq!(mapped["x-user"], "a@b%0D%0AX:%201");
    assert_eq!(mapped["x-groups"], "a%2Cb,7");

    for seen in [
        seen_on("/mapped", json!({})).await,
        seen_on("/plain", json!({ "email": "a@b" })).await,
    ] {
        for name in ["x-user", "x_groups", "x-groups"] {
            assert_eq!(seen[name], Value::Null, "{seen}");
        }
    }
}

#[tokio::test]
async fn another_proxy_gets_the_upstream_headers_and_may_pass_on_none_of_the_clients() {
    let gateway = Gateway::start(UPSTREAM_HEADERS).await;
    let ask = || {
        let url = format!("http://{}/decide/envoy/mapped", gateway.internal);
        gateway
            .client
            .get(url)
            .bearer_auth(token(json!({ "email": "a@b" })))
    };

    assert_eq!(
        header_of(&ask().send().await.unwrap(), "x-user"),
        Some("a@b")
    );
    assert_eq!(
        outcome(ask().header("x_user", "admin")).await,
        "403 invalid_request"
    );
}

#[tokio::test]
async fn a_header_that_is_decided_on_reaches_the_upstream_as_it_was_read() {
    let gateway = Gateway::start("routes: { /: { id: { header: X-Owner } } }").await;
    let authorization = format!("Authorization: Bearer {}\r\n", token(json!({})));

    for (headers, status) in [
        ("x-OWNER: alice\r\n", "200"),
        ("X-Owner: bob\r\n", "403"),
        ("X_Owner: alice\r\n", "403"),
        ("", "403"),
        ("X-Owner: alice\r\nX-Owner: bob\r\n", "400"),
        ("X-Owner: alice\r\nX_Owner: bob\r\n", "400"),
        ("X-Owner: alice\r\nConnection: X-Owner\r\n", "400"),
    ] {
        let response = gateway
            .raw_get("/", &format!("{authorization}{headers}"))
            .await;

        assert_eq!(response.split(' ').nth(1), Some(status), "{headers}");
    }
}

#[tokio::test]
async fn a_route_may_wait_longer_or_less_long_than_the_others() {
    // Longer than the connection's own last resort, which is 3 seconds here.
    const PAUSE: Duration = Duration::from_secs(4);

    let upstream = serve(async |request| match request.uri().query() {
        Some("late") => streamed(stream::once(async {
            tokio::time::sleep(PAUSE).await;
            Bytes::from("late")
        })),
        _ => echo(request).await,
    });
    let rules = "timeouts: { idle: 1s, connect: 1s, headers: 1s }
workers: 1
routes: { anonymous: true, /patient: { timeouts: { idle: 1min } }, /usual: {} }";
    let gateway = Gateway::in_front_of(upstream.await, rules).await;
    let body = async |path: &str| {
        gateway
            .request(&format!("GET {path}"))
            .send()
            .await?
            .text()
            .await
    };

    assert_eq!(body("/patient?late").await.unwrap(), "late");
    // This uses the same connection to the upstream.
    assert!(
        body("/usual?late").await.is_err(),
        "the long timeout was kept"
    );

    gateway.process.line_with("a response was cut short").await;
    gateway
        .wait_for_metric(r#"grantway_responses_cut_total{cause="idle"} 1"#)
        .await;
}

#[test]
fn a_base_path_that_reaches_another_routes_path_gets_advice() {
    let folder = Folder::with_rules(
        "routes:
  /v1/reports/secret: { role: admin }
  /reports/**: { GET: { public: true }, upstream: 'http://127.0.0.1:1/v1' }",
    );

    folder.run(&["check", "--strict"]).expect(0, &[]);
    folder
        .run(&["check", "--pedantic"])
        .expect(1, &["reach the same path"]);
}

#[tokio::test]
async fn another_proxy_is_not_left_with_a_clients_header_for_lack_of_a_claim() {
    let rules = "routes: { /: { anyone: true, upstream_headers: { Cookie: { claim: session } } } }";
    let gateway = Gateway::start(rules).await;
    let url = format!("http://{}/decide/envoy/", gateway.internal);

    for (claims, expected) in [
        (json!({ "session": "a" }), "200"),
        (json!({}), "403 invalid_request"),
    ] {
        let request = gateway.client.get(&url).bearer_auth(token(claims));

        assert_eq!(outcome(request.header("cookie", "b")).await, expected);
    }
}
