//! What the upstream is told, and what it never sees.

use serde_json::json;

use crate::harness::{Gateway, OPEN, body_of, client, send, token};

const SPOOFED: &str = "X-Forwarded-For: 192.0.2.1\r\nX-Forwarded-Proto: https\r\nX-Forwarded-Host: front\r\nForwarded: for=x\r\n\
    X_Forwarded_For: 192.0.2.2\r\nX-Grantway-Subject: root\r\n";

#[tokio::test]
async fn the_upstream_learns_who_is_calling() {
    let gateway = Gateway::start("routes: { /t/:t: { tenant: t }, /any: { anyone: true } }").await;
    let token = token(
        json!({ "sub": "zoë\r\nx: 1%", "azp": "https://app.example/id", "tenant": ["a,b", "c"] }),
    );
    let (_, seen) = send(
        gateway
            .request("GET /t/c")
            .bearer_auth(&token)
            .header("connection", "x-grantway-subject, authorization"),
    )
    .await;
    let told = |name: &str| seen["headers"][name].as_str().unwrap();
    assert_eq!(told("x-grantway-subject"), "zo%C3%AB%0D%0Ax:%201%25");
    assert_eq!(
        [
            told("x-grantway-client"),
            told("x-grantway-tenant"),
            told("x-grantway-account")
        ],
        ["https://app.example/id", "c", "user"]
    );
    assert_eq!(told("authorization"), format!("Bearer {token}"));
    assert_eq!(
        send(gateway.request("GET /any").bearer_auth(&token))
            .await
            .1["headers"]["x-grantway-tenant"],
        "a%2Cb,c"
    );
}

#[tokio::test]
async fn a_client_cannot_speak_for_grantway() {
    let gateway = Gateway::start(OPEN).await;
    let more = "X_Grantway_Tenant: t\r\nX-Grantway.Client: c\r\nX-GRANTWAY-New: n\r\nX-HTTP-Method-Override: DELETE\r\nX_Method_Override: PUT\r\n\
        X-Original-URL: /admin\r\nX-Rewrite-URL: /admin\r\nX-Real-IP: 192.0.2.3\r\nProxy: x\r\nProxy-Authorization: x\r\nKeep-Alive: 1\r\n\
        Connection: X-Hop, Upgrade\r\nX-Hop: 1\r\nUpgrade: h2c\r\nHTTP2-Settings: x\r\nX_Kept: 1\r\n\
        Cookie: a=1; grantway_session=s\r\nCookie: __Host-grantway_csrf=c; b=2\r\n";
    let mut seen =
        body_of(&gateway.raw_get("/", &format!("{SPOOFED}{more}")).await)["headers"].take();
    seen.as_object_mut().unwrap().remove("host");
    let expected = json!({ "x_kept": "1", "cookie": "a=1; b=2", "x-forwarded-for": "127.0.0.1", "x-forwarded-proto": "http", "x-forwarded-host": "gw" });
    assert_eq!(seen, expected);
}

#[tokio::test]
async fn only_a_trusted_proxy_says_where_a_request_came_from() {
    for (settings, expected) in [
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
        let gateway = Gateway::start(&format!("{OPEN}\n{settings}\npreserve_host: true")).await;
        let seen = body_of(&gateway.raw_get("/", SPOOFED).await)["headers"].take();
        assert_eq!(
            ["for", "proto", "host"]
                .map(|name| seen[format!("x-forwarded-{name}")].as_str().unwrap()),
            expected
        );
        assert_eq!(
            [
                &seen["host"],
                &seen["x-grantway-subject"],
                &seen["x_forwarded_for"]
            ],
            [&json!("gw"), &json!(null), &json!(null)]
        );
    }
}

#[tokio::test]
async fn a_chunked_body_arrives_whole_and_without_trailers() {
    let gateway = Gateway::start(OPEN).await;
    let head = "HTTP/1.1\r\nHost: gw\r\nConnection: close\r\nTransfer-Encoding: chunked\r\nTrailer: X-Grantway-Subject";
    for (method, length) in [("GET", ""), ("POST", "Content-Length: 1\r\n")] {
        let seen = body_of(
            &gateway
                .raw(format!(
                    "{method} / {head}\r\n{length}\r\n3\r\nabc\r\n0\r\nX-Grantway-Subject: root\r\n\r\n"
                ))
                .await,
        );
        assert_eq!(
            [
                &seen["body"],
                &seen["has_trailers"],
                &seen["headers"]["content-length"]
            ],
            [&json!("abc"), &json!(false), &json!(null)]
        );
    }
    assert_eq!(
        body_of(&gateway.raw(format!("POST / {head}\r\n\r\nzz\r\n")).await)["code"],
        "invalid_request"
    );
}

#[tokio::test]
async fn a_token_with_300_groups_passes_and_its_headers_stay_small() {
    let gateway = Gateway::start(OPEN).await;
    let groups: Vec<_> = (0..300).map(|n| format!("{n:036}")).collect();
    let longest = "é".repeat(192);
    let token = token(json!({ "sub": longest, "azp": longest, "tenant": groups }));
    assert!(token.len() > 16_000);
    for client in [client(), client().http2_prior_knowledge()] {
        let (status, seen) = send(
            client
                .build()
                .unwrap()
                .get(format!("http://{}/", gateway.address))
                .bearer_auth(&token),
        )
        .await;
        let own = seen["headers"]
            .as_object()
            .unwrap()
            .iter()
            .filter(|(name, _)| name.starts_with("x-grantway-"));
        let size: usize = own
            .map(|(name, value)| name.len() + value.as_str().unwrap().len() + 4)
            .sum();
        assert!(
            status == 200 && (2000..4000).contains(&size),
            "{status}, {size} bytes"
        );
    }
}
