//! The decision endpoints, asked directly.

use serde_json::json;

use crate::fronts::{RULES, request_to};
use crate::harness::{Gateway, outcome, send, token};

#[tokio::test]
async fn the_path_picks_the_dialect_and_whatever_is_missing_denies() {
    let gateway = Gateway::start(RULES).await;
    let (invalid, forbidden) = ("403 invalid_request", "403 forbidden");
    for (request, headers, expected) in [
        (
            "GET /decide/nginx",
            "original-method=GET original-uri=/users/ann",
            "200",
        ),
        (
            "GET /decide/nginx",
            "original-method=GET original-url=https://api.example/users/ann",
            "200",
        ),
        (
            "GET /decide/nginx",
            "original-method=DELETE original-uri=/users/ann forwarded-method=GET",
            forbidden,
        ),
        (
            "GET /decide/nginx",
            "original-method=GET original-uri=/open original-url=https://a/users/bob",
            invalid,
        ),
        (
            "GET /decide/nginx",
            "original-method=GET original-url=https://a?/open",
            invalid,
        ),
        (
            "GET /decide/nginx",
            "original-method=GET original-uri=/open original-uri=/open",
            invalid,
        ),
        (
            "GET /decide/nginx",
            "original-method=GET,GET original-uri=/farm?farm=hill",
            invalid,
        ),
        (
            "GET /decide/nginx",
            "original-method= original-uri=/open",
            invalid,
        ),
        ("GET /decide/nginx", "original-uri=/open", invalid),
        ("GET /decide/nginx", "original-method=GET", invalid),
        (
            "GET /decide/nginx",
            "forwarded-method=GET forwarded-uri=/open",
            invalid,
        ),
        (
            "GET /decide/nginx",
            "original-method=GET original-uri=/nowhere",
            "403 no_route",
        ),
        (
            "GET /decide/nginx",
            "original-method=GET original-uri=/_grantway/consents",
            "403 no_route",
        ),
        (
            "GET /decide/nginx",
            "original-method=GET original-uri=/users/bob/../ann",
            "403 ambiguous_path",
        ),
        (
            "GET /decide/nginx",
            "original-method=GET original-uri=/open http_method_override=PUT",
            invalid,
        ),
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
            invalid,
        ),
        ("GET /decide/envoy/users/ann", "", "200"),
        (
            "DELETE /decide/envoy/users/ann",
            "original-method=GET forwarded-method=GET",
            forbidden,
        ),
        ("GET /decide/envoy", "", invalid),
        ("GET /decide/envoyopen", "", invalid),
        (
            "GET /decide/haproxy",
            "forwarded-method=GET forwarded-uri=/open",
            invalid,
        ),
    ] {
        let pairs = headers
            .split_whitespace()
            .map(|pair| pair.split_once('=').unwrap());
        let asking = pairs.fold(
            request_to(gateway.internal, "ann", request),
            |asking, (name, value)| asking.header(format!("x-{name}"), value),
        );
        assert_eq!(outcome(asking).await, expected, "{request} {headers}");
    }
    assert_eq!(
        outcome(gateway.request("GET /decide/envoy/open")).await,
        "404 no_route",
        "not on the public port"
    );
    for (path, reason) in [("by-body", "body"), ("by-item", "`items`")] {
        let (status, denial) = send(request_to(
            gateway.internal,
            "ann",
            &format!("GET /decide/envoy/{path}"),
        ))
        .await;
        assert!(
            status == 403 && denial["detail"].as_str().unwrap().contains(reason),
            "{denial}"
        );
    }
}

#[tokio::test]
async fn an_allow_fits_nginxs_buffer_and_a_denial_can_be_read_by_a_page() {
    let trust = "trust: { issuer: 'https://login.example', audience: api, keys: keys.json, claims: { tenant: tenant } }";
    let gateway = Gateway::start(&format!(
        "{RULES}\n{trust}\ncors: {{ origins: 'https://app.example' }}"
    ))
    .await;
    let ask = |path| {
        gateway
            .client
            .get(format!("http://{}/decide/envoy{path}", gateway.internal))
    };
    let name = "é".repeat(192);
    let reply = ask("/open")
        .bearer_auth(token(
            json!({ "sub": name, "client_id": name, "tenant": name }),
        ))
        .send()
        .await
        .unwrap();
    let size: usize = reply
        .headers()
        .iter()
        .map(|(name, value)| name.as_str().len() + value.len() + 4)
        .sum();
    assert!(
        reply.status() == 200 && (3400..3800).contains(&size),
        "{size}"
    );
    let reply = ask("/users/ann")
        .header("origin", "https://app.example")
        .send()
        .await
        .unwrap();
    assert_eq!(
        reply.headers()["access-control-allow-origin"],
        "https://app.example"
    );
}

#[tokio::test]
async fn grpc_refuses_an_empty_or_broken_message() {
    let gateway = Gateway::start(RULES).await;
    let client = crate::harness::client()
        .http2_prior_knowledge()
        .build()
        .unwrap();
    let url = format!(
        "http://{}/envoy.service.auth.v3.Authorization/Check",
        gateway.internal
    );
    let call = |body: &'static [u8]| {
        client
            .post(&url)
            .header("content-type", "application/grpc")
            .body(body)
            .send()
    };
    let denial = call(&[0, 0, 0, 0, 0]).await.unwrap().bytes().await.unwrap();
    assert_eq!(
        denial[5..9],
        [0x0a, 2, 0x08, 7],
        "the status is PERMISSION_DENIED"
    );
    for broken in [&[][..], &[0, 0, 0, 0, 1, 0xff], &[0, 0xff, 0, 0, 0]] {
        assert_ne!(call(broken).await.unwrap().headers()["grpc-status"], "0");
    }
}
