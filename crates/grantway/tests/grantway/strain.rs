//! Bad input in bulk. Memory stays under a cap, and a good caller is served meanwhile.

use std::time::Duration;

use futures_util::future::join_all;
use futures_util::{StreamExt, stream};
use grantway_testkit::{base64url, eventually, now, serve, whole};
use serde_json::json;
use tokio::io::AsyncWriteExt;
use tokio::net::TcpStream;

use crate::harness::{Gateway, ISSUER, Process, outcome, send, token};

/// A debug build starts at about 40.
const CAP_MEGABYTES: u64 = 160;
const RULES: &str = "apis: [consent]\ndata_types: { A: {} }\nroutes: { /**: { anyone: true } }\nlog: { requests: none }";

async fn start(more: &str) -> Gateway {
    let upstream = serve(async |request| match request.uri().path() {
        "/hangs" => std::future::pending().await,
        _ => whole("{}"),
    });
    Gateway::before(upstream.await, &format!("{RULES}\n{more}")).await
}

/// On a new connection, and with a token that is not in the cache. The time only ends a test that would hang.
async fn serves_a_good_caller(gateway: &Gateway) {
    let header = format!(
        "Authorization: Bearer {}\r\n",
        token(json!({ "jti": format!("{:?}", std::time::Instant::now()) }))
    );
    let reply = tokio::time::timeout(Duration::from_secs(50), gateway.raw_get("/", &header)).await;
    assert!(reply.unwrap().starts_with("HTTP/1.1 200"));
    assert!(
        gateway.process.peak_megabytes().unwrap() < CAP_MEGABYTES,
        "{:?} MB",
        gateway.process.peak_megabytes()
    );
}

async fn leaving_open(gateway: &Gateway, start: &[u8]) -> TcpStream {
    let mut socket = TcpStream::connect(gateway.address).await.unwrap();
    // It may have been refused by now.
    let _ = socket.write_all(start).await;
    socket
}

#[tokio::test]
async fn idle_and_slow_clients_make_room() {
    for start_of_request in [
        "",
        "GET / HTTP/1.1\r\nHost: g",
        "GET / HTTP/1.1\r\nHost: gw\r\n\r\n",
        "GET / HTTP/1.1\r\nHost: gw\r\n\r\nGET / HT",
    ] {
        let gateway = start("limits: { connections: 100 }\ntimeouts: { headers: 1h }").await;
        let _held =
            join_all((0..150).map(|_| leaving_open(&gateway, start_of_request.as_bytes()))).await;
        serves_a_good_caller(&gateway).await;
    }
}

#[tokio::test]
async fn a_flood_of_distinct_invalid_tokens_is_not_remembered() {
    let (gateway, good) = (start("").await, token(json!({})));
    let signature = good.rsplit('.').next().unwrap();
    let flood = stream::iter(0..12_000).for_each_concurrent(16, async |number| {
        let header =
            json!({ "alg": "RS256", "kid": if number % 2 == 0 { "k1".into() } else { number.to_string() } });
        let claims = json!({ "iss": ISSUER, "aud": "api", "exp": now() + 600, "sub": number });
        // Kept, these would take more than the cap.
        let padding = if number % 4 < 2 { "A".repeat(30_000) } else { String::new() };
        let forged = format!(
            "{}.{}.{signature}{padding}",
            base64url(header.to_string()),
            base64url(claims.to_string())
        );
        assert_eq!(gateway.tries(&forged, "GET /").await, "401 invalid_token");
        if number % 2000 == 1999 {
            serves_a_good_caller(&gateway).await;
        }
    });
    flood.await;
}

#[tokio::test]
async fn bodies_that_never_end_share_one_budget() {
    let gateway = start("limits: { buffered: 16MiB }").await;
    let head = "POST /_grantway/consents HTTP/1.1\r\nHost: gw\r\nContent-Length: 1048576\r\n\r\n";
    let (almost, mut held) = ([head.as_bytes(), &[b' '; 1_048_000]].concat(), Vec::new());
    for _ in 0..250 {
        held.push(leaving_open(&gateway, &almost).await);
    }
    serves_a_good_caller(&gateway).await;
    let post = |size| {
        gateway
            .request("POST /_grantway/consents")
            .body(" ".repeat(size))
            .send()
    };
    assert_eq!(
        post(60_000).await.unwrap().status(),
        401,
        "a small body is still read"
    );
    gateway
        .internal("/metrics")
        .await
        .1
        .split_once(r#"refused_total{code="unavailable"} 2"#)
        .unwrap();
    drop(held);
    eventually("the budget is free again", async || {
        post(1 << 20).await.is_ok_and(|reply| reply.status() == 401)
    })
    .await;
}

#[tokio::test]
async fn an_upstream_that_hangs_holds_up_only_its_own_requests() {
    let (gateway, token) = (start("timeouts: { idle: 3s }").await, token(json!({})));
    let (hung, ()) = tokio::join!(
        join_all((0..200).map(|_| gateway.tries(&token, "GET /hangs"))),
        serves_a_good_caller(&gateway)
    );
    assert_eq!(hung, ["504 gateway_timeout"; 200]);
    serves_a_good_caller(&gateway).await;
}

#[tokio::test]
async fn json_holds_at_the_edge_of_each_limit() {
    let reply = |size: usize| format!(r#"[{{"o":"alice"}}{}]"#, " ".repeat(size - 15));
    let upstream = serve(move |request| {
        std::future::ready(whole(reply(
            request
                .uri()
                .query()
                .map_or(15, |size| size.parse().unwrap()),
        )))
    });
    let rules = "apis: [consent]\nroutes: { /body: { id: { body: /o } }, /list: { id: { item: /o }, items: { response: '' } } }";
    let (gateway, token) = (
        Gateway::before(upstream.await, rules).await,
        token(json!({ "client_id": "app" })),
    );
    let post = |path: &str, body: String| {
        gateway
            .request(&format!("POST {path}"))
            .bearer_auth(&token)
            .header("content-type", "application/json")
            .body(body)
    };
    let sized = |size: usize| format!(r#"{{"o":"alice"{}}}"#, " ".repeat(size - 13));
    let nested = |depth: usize| {
        format!(
            r#"{{"o":"alice","x":{}{}}}"#,
            "[".repeat(depth - 1),
            "]".repeat(depth - 1)
        )
    };
    assert_eq!(
        [
            outcome(post("/body", sized(8 << 20))).await,
            outcome(post("/body", nested(64))).await
        ],
        ["200", "200"]
    );
    assert_eq!(
        outcome(post("/body", nested(65))).await,
        "400 invalid_request"
    );
    assert_eq!(
        outcome(post("/_grantway/consents", sized(1 << 20))).await,
        "400 invalid_request"
    );
    for (path, size, key) in [
        ("/body", 8 << 20, "`limits.json`"),
        ("/_grantway/consents", 1 << 20, "`limits.api_body`"),
    ] {
        let head = format!(
            "POST {path} HTTP/1.1\r\nHost: gw\r\nAuthorization: Bearer {token}\r\nContent-Length: {}\r\n\r\n",
            size + 1
        );
        let refusal = gateway.raw(head).await;
        assert!(
            refusal.starts_with("HTTP/1.1 413") && refusal.contains(key),
            "{refusal}"
        );
    }
    let list = |size: usize| {
        send(
            gateway
                .request(&format!("GET /list?{size}"))
                .bearer_auth(&token),
        )
    };
    assert_eq!(list(64 << 20).await, (200, json!([{ "o": "alice" }])));
    assert!(
        list((64 << 20) + 1).await.1["detail"]
            .as_str()
            .unwrap()
            .contains("`limits.filtered_reply`")
    );
}

#[tokio::test]
#[ignore = "needs schemathesis; scripts/test runs it"]
async fn schemathesis_finds_no_server_error() {
    let rules = "apis: [consent, roles, directory, kst, dfc]\nadmins: [alice]\nissuer: { audience: api }\nlog: { requests: none }
data_types: { A: { scope: a } }\npermissions: [{ id: 1, claim: p, since: 2030-01-01, kinds: k }]\nroles: { all: { scopes: all } }";
    let gateway = Gateway::start(rules).await;
    let scope = "grantway:admin owner.consent:manage owner.audit:read";
    let caller =
        token(json!({ "client_id": "app", "roles": ["all"], "scope": scope, "exp": now() + 3600 }));
    let (url, examples) = (
        format!("http://{}", gateway.address),
        std::env::var("EXAMPLES").unwrap_or("10".into()),
    );
    let mut command = std::process::Command::new("schemathesis");
    command.args([
        "run",
        &format!("{url}/_grantway/openapi.json"),
        "--url",
        &url,
        "--max-examples",
        &examples,
    ]);
    command.args([
        "--checks",
        "not_a_server_error",
        "--phases",
        "coverage,fuzzing",
        "--seed",
        "1",
        "--max-redirects",
        "0",
    ]);
    command
        .args(["--header", &format!("Authorization: Bearer {caller}")])
        .env("no_proxy", "*")
        .current_dir(gateway.folder.path(""));
    Process::start(command).succeeds().await;
    let (_, metrics) = gateway.internal("/metrics").await;
    assert!(
        !metrics.contains("{status=\"2xx\"} 1\n"),
        "it got in nowhere"
    );
    assert!(
        !gateway
            .process
            .lines()
            .iter()
            .any(|line| line.contains("panicked"))
    );
}
