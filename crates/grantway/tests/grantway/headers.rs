//! What the upstream is told, and what it never sees.

use serde_json::{Value, json};

use crate::harness::{Gateway, OPEN, body_of, client, send, token};

const TENANT_RULES: &str = "routes: { /t/:t: { tenant: t }, /any: { anyone: true } }";

const SPOOFED: &str = "\
    X-Forwarded-For: 192.0.2.1\r\n\
    X-Forwarded-Proto: https\r\n\
    X-Forwarded-Host: front\r\n\
    Forwarded: for=x\r\n\
    X_Forwarded_For: 192.0.2.2\r\n\
    X-Grantway-Subject: root\r\n";

/// Of all these, only `X_Kept` and the cookies `a` and `b` may reach the upstream.
const RESERVED_AND_HOP_BY_HOP: &str = "\
    X_Grantway_Tenant: t\r\n\
    X-Grantway.Client: c\r\n\
    X-GRANTWAY-New: n\r\n\
    X-HTTP-Method-Override: DELETE\r\n\
    X_Method_Override: PUT\r\n\
    X-Original-URL: /admin\r\n\
    X-Rewrite-URL: /admin\r\n\
    X-Real-IP: 192.0.2.3\r\n\
    Proxy: x\r\n\
    Proxy-Authorization: x\r\n\
    Keep-Alive: 1\r\n\
    Connection: X-Hop, Upgrade\r\n\
    X-Hop: 1\r\n\
    Upgrade: h2c\r\n\
    HTTP2-Settings: x\r\n\
    X_Kept: 1\r\n\
    Cookie: a=1; grantway_session=s\r\n\
    Cookie: __Host-grantway_csrf=c; b=2\r\n";

const CHUNKED: &str = "\
    Host: gw\r\n\
    Connection: close\r\n\
    Transfer-Encoding: chunked\r\n\
    Trailer: X-Grantway-Subject\r\n";

/// A token whose names need escaping in a header.
fn awkward_token() -> String {
    token(json!({
        "sub": "zoë\r\nx: 1%",
        "azp": "https://app.example/id",
        "tenant": ["a,b", "c"],
    }))
}

async fn headers_seen_upstream(gateway: &Gateway, headers: &str) -> Value {
    let mut seen = body_of(&gateway.raw_get("/", headers).await);
    seen["headers"].take()
}

#[tokio::test]
async fn the_upstream_learns_who_is_calling_whatever_the_connection_header_lists() {
    let gateway = Gateway::start(TENANT_RULES).await;
    let token = awkward_token();
    let request = gateway
        .request("GET /t/c")
        .bearer_auth(&token)
        .header("connection", "x-grantway-subject, authorization");

    let (_, seen) = send(request).await;

    let headers = &seen["headers"];
    assert_eq!(headers["x-grantway-subject"], "zo%C3%AB%0D%0Ax:%201%25");
    assert_eq!(headers["x-grantway-client"], "https://app.example/id");
    assert_eq!(headers["x-grantway-tenant"], "c");
    assert_eq!(headers["x-grantway-account"], "user");
    assert_eq!(headers["authorization"], format!("Bearer {token}"));
}

#[tokio::test]
async fn all_tenants_are_listed_where_no_directive_picks_one() {
    let gateway = Gateway::start(TENANT_RULES).await;

    let (_, seen) = send(gateway.request("GET /any").bearer_auth(awkward_token())).await;

    assert_eq!(seen["headers"]["x-grantway-tenant"], "a%2Cb,c");
}

#[tokio::test]
async fn a_clients_reserved_and_hop_by_hop_headers_are_removed() {
    let gateway = Gateway::start(OPEN).await;
    let headers = format!("{SPOOFED}{RESERVED_AND_HOP_BY_HOP}");

    let mut seen = headers_seen_upstream(&gateway, &headers).await;

    seen.as_object_mut().unwrap().remove("host");
    let expected = json!({
        "x_kept": "1",
        "cookie": "a=1; b=2",
        "x-forwarded-for": "127.0.0.1",
        "x-forwarded-proto": "http",
        "x-forwarded-host": "gw",
    });
    assert_eq!(seen, expected);
}

#[tokio::test]
async fn only_a_trusted_proxy_says_where_a_request_came_from() {
    for (setting, [forwarded_for, proto, host]) in [
        (
            "trusted_proxies: [127.0.0.0/8]",
            ["192.0.2.1, 127.0.0.1", "https", "front"],
        ),
        ("trusted_proxies: [127.0.0.2]", ["127.0.0.1", "http", "gw"]),
        (
            "public_url: https://api.example:444/",
            ["127.0.0.1", "https", "api.example:444"],
        ),
    ] {
        let gateway = Gateway::start(&format!("{OPEN}\n{setting}\npreserve_host: true")).await;

        let seen = headers_seen_upstream(&gateway, SPOOFED).await;

        assert_eq!(seen["x-forwarded-for"], forwarded_for, "{setting}");
        assert_eq!(seen["x-forwarded-proto"], proto, "{setting}");
        assert_eq!(seen["x-forwarded-host"], host, "{setting}");
        assert_eq!(seen["host"], "gw", "{setting}");
        assert_eq!(seen["x-grantway-subject"], Value::Null, "{setting}");
        assert_eq!(seen["x_forwarded_for"], Value::Null, "{setting}");
    }
}

#[tokio::test]
async fn a_chunked_body_arrives_whole_and_without_trailers() {
    let gateway = Gateway::start(OPEN).await;
    let body = "3\r\nabc\r\n0\r\nX-Grantway-Subject: root\r\n\r\n";

    for (method, length) in [("GET", ""), ("POST", "Content-Length: 1\r\n")] {
        let request = format!("{method} / HTTP/1.1\r\n{CHUNKED}{length}\r\n{body}");

        let seen = body_of(&gateway.raw(request).await);

        assert_eq!(seen["body"], "abc", "{seen}");
        assert_eq!(seen["has_trailers"], false, "{seen}");
        assert_eq!(seen["headers"]["content-length"], Value::Null, "{seen}");
    }
}

#[tokio::test]
async fn a_malformed_chunk_is_refused() {
    let gateway = Gateway::start(OPEN).await;

    let response = gateway
        .raw(format!("POST / HTTP/1.1\r\n{CHUNKED}\r\nzz\r\n"))
        .await;

    assert_eq!(body_of(&response)["code"], "invalid_request", "{response}");
}

#[tokio::test]
async fn a_token_with_300_groups_passes_and_its_identity_headers_stay_small() {
    let gateway = Gateway::start(OPEN).await;
    let url = format!("http://{}/", gateway.address);
    let groups: Vec<_> = (0..300).map(|number| format!("{number:036}")).collect();
    let longest = "é".repeat(192);
    let token = token(json!({ "sub": longest, "azp": longest, "tenant": groups }));
    assert!(token.len() > 16_000, "the token has {} bytes", token.len());

    for (version, client) in [
        ("HTTP/1.1", client()),
        ("HTTP/2", client().http2_prior_knowledge()),
    ] {
        let (status, seen) = send(client.build().unwrap().get(&url).bearer_auth(&token)).await;

        assert_eq!(status, 200, "{version} gave {seen}");
        let size = identity_header_bytes(&seen);
        assert!((2000..4000).contains(&size), "{size} bytes over {version}");
    }
}

fn identity_header_bytes(seen: &Value) -> usize {
    let headers = seen["headers"].as_object().unwrap();
    headers
        .iter()
        .filter(|(name, _)| name.starts_with("x-grantway-"))
        .map(|(name, value)| name.len() + value.as_str().unwrap().len() + ": \r\n".len())
        .sum()
}
