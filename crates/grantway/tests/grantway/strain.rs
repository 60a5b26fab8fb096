//! Bad input in bulk. Memory stays under a cap, and a good caller is served meanwhile.

use std::process::Command;
use std::time::{Duration, Instant};

use futures_util::future::join_all;
use futures_util::{StreamExt, stream};
use grantway_testkit::{base64url, eventually, now, ok_response, serve};
use serde_json::{Value, json};
use tokio::io::AsyncWriteExt;
use tokio::net::TcpStream;

use crate::harness::{Gateway, ISSUER, Process, assert_lacks, token};

/// A debug build starts at about 40.
const CAP_MEGABYTES: u64 = 160;

const RULES: &str = "apis: [consent]
data_types: { A: {} }
routes: { /**: { anyone: true } }
log: { requests: none }";

/// The upstream never responds to `/hangs`.
async fn start(settings: &str) -> Gateway {
    let upstream = serve(async |request| match request.uri().path() {
        "/hangs" => std::future::pending().await,
        _ => ok_response("{}"),
    });
    Gateway::in_front_of(upstream.await, &format!("{RULES}\n{settings}")).await
}

/// Asserts that memory has stayed under the cap, and that a caller is served on a new connection
/// with a token that is not in the cache.
async fn assert_healthy(gateway: &Gateway, situation: &str) {
    let uncached = token(json!({ "jti": format!("{:?}", Instant::now()) }));
    let authorization = format!("Authorization: Bearer {uncached}\r\n");

    // The timeout only ends a test that would hang.
    let request = gateway.raw_get("/", &authorization);
    let Ok(response) = tokio::time::timeout(Duration::from_secs(50), request).await else {
        panic!("no response {situation}");
    };

    let peak = gateway.process.peak_megabytes().unwrap();
    assert!(
        response.starts_with("HTTP/1.1 200"),
        "{situation}: {response}"
    );
    assert!(peak < CAP_MEGABYTES, "{peak} MB {situation}");
}

async fn send_and_keep_open(gateway: &Gateway, bytes: &[u8]) -> TcpStream {
    let mut socket = TcpStream::connect(gateway.address).await.unwrap();
    // The gateway may have refused it and closed by now.
    let _ = socket.write_all(bytes).await;
    socket
}

/// The value of a counter, named without `grantway_` and with its labels.
async fn counter(gateway: &Gateway, name: &str) -> usize {
    let (_, metrics) = gateway.internal("/metrics").await;
    let prefix = format!("grantway_{name} ");

    let Some(value) = metrics.lines().find_map(|line| line.strip_prefix(&prefix)) else {
        panic!("`{name}` is not in:\n{metrics}");
    };
    value.parse().unwrap()
}

async fn refusals(gateway: &Gateway, code: &str) -> usize {
    counter(
        gateway,
        &format!(r#"requests_refused_total{{code="{code}"}}"#),
    )
    .await
}

#[tokio::test]
async fn idle_and_slow_clients_make_room() {
    for sent in [
        "",
        "GET / HTTP/1.1\r\nHost: g",
        "GET / HTTP/1.1\r\nHost: gw\r\n\r\n",
        "GET / HTTP/1.1\r\nHost: gw\r\n\r\nGET / HT",
    ] {
        let gateway = start("limits: { connections: 100 }\ntimeouts: { headers: 1h }").await;

        let clients = (0..150).map(|_| send_and_keep_open(&gateway, sent.as_bytes()));
        let _sockets = join_all(clients).await;

        assert_healthy(&gateway, &format!("beside clients that sent {sent:?}")).await;
    }
}

/// A distinct token with another token's signature. Half name a known key, and half are large.
fn invalid_token(number: u32, signature: &str) -> String {
    let key_id = if number.is_multiple_of(2) {
        "k1".to_owned()
    } else {
        number.to_string()
    };
    let header = json!({ "alg": "RS256", "kid": key_id });
    let claims = json!({ "iss": ISSUER, "aud": "api", "exp": now() + 600, "sub": number });
    // If they were kept, the large ones would take more than the cap.
    let padding = if number % 4 < 2 { 30_000 } else { 0 };

    format!(
        "{}.{}.{signature}{}",
        base64url(header.to_string()),
        base64url(claims.to_string()),
        "A".repeat(padding)
    )
}

#[tokio::test]
async fn a_flood_of_distinct_invalid_tokens_is_not_remembered() {
    let gateway = start("").await;
    let valid = token(json!({}));
    let (_, signature) = valid.rsplit_once('.').unwrap();

    let flood = stream::iter(0..12_000).for_each_concurrent(16, async |number| {
        let outcome = gateway
            .outcome_for(&invalid_token(number, signature), "GET /")
            .await;

        assert_eq!(outcome, "401 invalid_token", "token {number}");
        if number % 2000 == 1999 {
            assert_healthy(&gateway, &format!("after token {number}")).await;
        }
    });
    flood.await;
}

#[tokio::test]
async fn bodies_that_never_end_share_one_budget() {
    const BODIES: usize = 250;
    const SENT: usize = 1_048_000;
    // The first 64 KiB of each body do not count against the budget of 16 MiB.
    const FITTING: usize = (16 << 20) / (SENT - (64 << 10));

    // With one worker, a refused body frees its share before another is refused. So in whatever
    // order they are read, exactly as many are kept as fit.
    let gateway = start("limits: { buffered: 16MiB }\nworkers: 1\ntimeouts: { idle: 1h }").await;
    let token = token(json!({}));
    let head = format!(
        "POST /_grantway/consents HTTP/1.1\r\nHost: gw\r\nAuthorization: Bearer {token}\r\n\
         Content-Length: 1048576\r\n\r\n"
    );
    let unfinished = format!("{head}{}", " ".repeat(SENT));
    let status_for_body = async |size| {
        let request = gateway
            .request("POST /_grantway/consents")
            .bearer_auth(&token);
        let response = request.body(" ".repeat(size)).send().await.ok()?;
        Some(response.status().as_u16())
    };

    let mut sockets = Vec::new();
    for _ in 0..BODIES {
        sockets.push(send_and_keep_open(&gateway, unfinished.as_bytes()).await);
    }

    eventually("every body that does not fit is refused", async || {
        refusals(&gateway, "unavailable").await >= BODIES - FITTING
    })
    .await;
    assert_healthy(&gateway, "with the budget used up").await;
    // A 400 shows that the body was read, and found not to be JSON.
    assert_eq!(status_for_body(60_000).await, Some(400), "a small body");
    assert_eq!(refusals(&gateway, "unavailable").await, BODIES - FITTING);

    drop(sockets);

    eventually("the budget is free again", async || {
        status_for_body(1 << 20).await == Some(400)
    })
    .await;
}

#[tokio::test]
async fn an_upstream_that_hangs_holds_up_only_its_own_requests() {
    let gateway = start("timeouts: { idle: 3s }").await;
    let token = token(json!({}));

    let hanging = join_all((0..200).map(|_| gateway.outcome_for(&token, "GET /hangs")));
    let (outcomes, ()) = tokio::join!(hanging, assert_healthy(&gateway, "while requests hang"));

    assert_eq!(outcomes, ["504 gateway_timeout"; 200]);
    assert_healthy(&gateway, "after requests hung").await;
}

const EVERY_API: &str = "apis: [consent, roles, directory, kst, dfc]
admins: [alice]
issuer: { audience: api }
log: { requests: all }
data_types: { A: { scope: a } }
permissions: [{ id: 1, claim: p, since: 2030-01-01, kinds: k }]
roles: { all: { scopes: all } }";

/// Fuzzes every operation in the gateway's OpenAPI document, as an administrator and owner.
fn schemathesis(gateway: &Gateway) -> Command {
    let token = token(json!({
        "client_id": "app",
        "roles": ["all"],
        "scope": "grantway:admin owner.consent:manage owner.audit:read",
        "exp": now() + 3600,
    }));
    let url = format!("http://{}", gateway.address);
    let examples = std::env::var("EXAMPLES").unwrap_or("10".into());

    let mut command = Command::new("schemathesis");
    command
        .args(["run", &format!("{url}/_grantway/openapi.json")])
        .args(["--url", &url])
        .args(["--max-examples", &examples])
        .args(["--checks", "not_a_server_error"])
        .args(["--phases", "coverage,fuzzing"])
        .args(["--seed", "1"])
        .args(["--max-redirects", "0"])
        .args(["--header", &format!("Authorization: Bearer {token}")])
        .env("no_proxy", "*")
        .current_dir(gateway.folder.path(""));
    command
}

/// The method and path of each logged request that got a 2xx.
fn successful_requests(log: &[String]) -> Vec<String> {
    let mut requests = Vec::new();
    for line in log {
        let line: Value = serde_json::from_str(line).unwrap();
        if let Some(200..300) = line["status"].as_u64() {
            let method = line["method"].as_str().unwrap();
            let path = line["path"].as_str().unwrap();
            requests.push(format!("{method} {path}"));
        }
    }
    requests
}

#[tokio::test]
#[ignore = "needs schemathesis; scripts/test runs it"]
async fn schemathesis_reaches_the_handlers_and_finds_no_server_error() {
    let gateway = Gateway::start(EVERY_API).await;

    Process::start(schemathesis(&gateway)).succeeds().await;

    // Once this request is in the log, all earlier ones are.
    gateway.outcome_for("junk", "GET /end-of-run").await;
    gateway.process.line_with("/end-of-run").await;
    let log = gateway.process.lines();
    for line in &log {
        assert_lacks(line, "panicked");
    }

    // A run that is refused everywhere finds no server error either.
    let successful = successful_requests(&log);
    for expected in [
        "GET /_grantway/consents",
        "GET /_grantway/consent-requests",
        "GET /_grantway/access-log",
        "GET /_grantway/tenants",
        "POST /_grantway/tenants",
        "GET /_grantway/user-roles",
        "GET /_grantway/audit-log",
        "GET /.identity/roles/",
        "GET /owner/consent",
        "GET /catalog/data-item/type",
    ] {
        let has_succeeded = successful
            .iter()
            .any(|request| request.starts_with(expected));
        assert!(has_succeeded, "`{expected}` is not among {successful:?}");
    }
}
