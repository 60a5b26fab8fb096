//! Each limit at and past its edge, and peers that fall silent.

use std::time::Duration;

use futures_util::{StreamExt, stream};
use grantway_testkit::{ok_response, serve};
use serde_json::{Value, json};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use crate::harness::{
    Folder, Gateway, OPEN, assert_contains, assert_lacks, body_of, echo, outcome, send, token,
};
use crate::streaming::streamed;

const KIB: usize = 1 << 10;
const MIB: usize = 1 << 20;

/// Settings, and the limits in bytes that follow from them.
struct HeadLimits {
    settings: &'static str,
    headers: usize,
    uri: usize,
}

const HEAD_LIMITS: [HeadLimits; 2] = [
    HeadLimits {
        settings: "",
        headers: 64 * KIB,
        uri: 16 * KIB,
    },
    HeadLimits {
        settings: "limits: { headers: 100KiB, uri: 100 }",
        headers: 100 * KIB,
        uri: 100,
    },
];

async fn start(settings: &str) -> Gateway {
    Gateway::start(&format!("{OPEN}\n{settings}")).await
}

/// A header line that brings the headers of [`Gateway::raw_get`] to `size` bytes.
fn header_padding(size: usize) -> String {
    let others = "Host: gw\r\nConnection: close\r\nX: \r\n".len();
    format!("X: {}\r\n", "a".repeat(size - others))
}

fn target_of_size(size: usize) -> String {
    format!("/?{}", "a".repeat(size - "/?".len()))
}

fn is_ok(response: &str) -> bool {
    response.starts_with("HTTP/1.1 200")
}

#[track_caller]
fn assert_names_limit(problem: &Value, status: u16, limit: &str) {
    assert_eq!(problem["status"], status, "{problem}");
    assert_contains(problem["detail"].as_str().unwrap(), limit);
}

#[tokio::test]
async fn the_headers_and_the_uri_may_reach_their_limits() {
    for HeadLimits {
        settings,
        headers,
        uri,
    } in HEAD_LIMITS
    {
        let gateway = start(settings).await;

        let response = gateway
            .raw_get(&target_of_size(uri), &header_padding(headers))
            .await;

        assert!(is_ok(&response), "{settings:?} gave {response}");
    }
}

#[tokio::test]
async fn a_byte_too_many_in_the_headers_or_the_uri_is_refused_with_the_key() {
    for HeadLimits {
        settings,
        headers,
        uri,
    } in HEAD_LIMITS
    {
        let gateway = start(settings).await;

        let large_headers = gateway.raw_get("/", &header_padding(headers + 1)).await;
        let long_uri = gateway.raw_get(&target_of_size(uri + 1), "").await;

        assert_names_limit(&body_of(&large_headers), 431, "`limits.headers`");
        assert_names_limit(&body_of(&long_uri), 414, "`limits.uri`");
    }
}

#[tokio::test]
async fn headers_far_past_the_limit_are_not_served() {
    for HeadLimits { settings, .. } in HEAD_LIMITS {
        let gateway = start(settings).await;

        let response = gateway.raw_get("/", &header_padding(4 * MIB)).await;

        assert!(!is_ok(&response), "it was served with {settings:?}");
    }
}

#[tokio::test]
async fn a_token_past_its_limit_is_refused_with_the_key() {
    let large = token(json!({ "pad": "a".repeat(25_000) }));

    for HeadLimits { settings, .. } in HEAD_LIMITS {
        let gateway = start(settings).await;

        let (status, problem) = send(gateway.request("GET /").bearer_auth(&large)).await;

        assert_eq!(status, 401, "{settings:?} gave {problem}");
        assert_names_limit(&problem, 401, "32 KiB (`limits.token`)");
    }
}

#[test]
fn a_rules_file_past_its_limit_is_read_only_with_a_higher_one() {
    let comments = format!("#{}\n", "x".repeat(KIB - 1)).repeat(16 * KIB);
    let folder = Folder::with_rules(&format!("{OPEN}\n{comments}"));

    let by_default = folder.run(&["check"]);
    let with_flag = folder.run(&["check", "--config-limit", "17MiB"]);

    by_default.expect(1, &["larger than 16 MiB", "--config-limit"]);
    with_flag.expect(0, &["ok"]);
}

/// `/body` is decided by the member `o` of the request, and `/list?SIZE` by that of each item in a
/// response of `SIZE` bytes.
async fn start_with_json_routes() -> Gateway {
    let upstream = serve(async |request| {
        let list = r#"[{"o":"alice"}]"#;
        let size = request
            .uri()
            .query()
            .map_or(list.len(), |size| size.parse().unwrap());
        ok_response(padded(list, size))
    });
    let rules = "apis: [consent]
routes:
  /body: { id: { body: /o } }
  /list: { id: { item: /o }, items: { response: '' } }";
    Gateway::in_front_of(upstream.await, rules).await
}

/// Brings JSON to `size` bytes, with spaces before its closing bracket.
fn padded(json: &str, size: usize) -> String {
    let (start, bracket) = json.split_at(json.len() - 1);
    format!("{start}{}{bracket}", " ".repeat(size - json.len()))
}

fn app_token() -> String {
    token(json!({ "client_id": "app" }))
}

async fn post_json(gateway: &Gateway, path: &str, body: String) -> String {
    let request = gateway
        .request(&format!("POST {path}"))
        .bearer_auth(app_token())
        .header("content-type", "application/json");
    outcome(request.body(body)).await
}

#[tokio::test]
async fn a_json_body_may_reach_its_limit() {
    let gateway = start_with_json_routes().await;

    // The consent API reads the whole body, and then finds that it is no consent.
    for (path, limit, expected) in [
        ("/body", 8 * MIB, "200"),
        ("/_grantway/consents", MIB, "400 invalid_request"),
    ] {
        let outcome = post_json(&gateway, path, padded(r#"{"o":"alice"}"#, limit)).await;

        assert_eq!(outcome, expected, "{limit} bytes to {path}");
    }
}

#[tokio::test]
async fn a_json_body_past_its_limit_is_refused_with_the_key_before_it_is_sent() {
    let gateway = start_with_json_routes().await;
    let token = app_token();

    for (path, size, key) in [
        ("/body", 8 * MIB + 1, "`limits.json`"),
        ("/_grantway/consents", MIB + 1, "`limits.api_body`"),
    ] {
        let head = format!(
            "POST {path} HTTP/1.1\r\nHost: gw\r\n\
             Authorization: Bearer {token}\r\nContent-Length: {size}\r\n\r\n"
        );

        let response = gateway.raw(head).await;

        assert!(
            response.starts_with("HTTP/1.1 413"),
            "{path} gave {response}"
        );
        assert_contains(&response, key);
    }
}

#[tokio::test]
async fn json_may_nest_64_deep_and_no_deeper() {
    let gateway = start_with_json_routes().await;

    for (depth, expected) in [(64, "200"), (65, "400 invalid_request")] {
        let arrays = "[".repeat(depth - 1) + &"]".repeat(depth - 1);
        let body = format!(r#"{{"o":"alice","x":{arrays}}}"#);

        assert_eq!(
            post_json(&gateway, "/body", body).await,
            expected,
            "depth {depth}"
        );
    }
}

#[tokio::test]
async fn a_filtered_response_may_reach_its_limit_and_not_pass_it() {
    let gateway = start_with_json_routes().await;
    let list_of_size = async |size: usize| {
        gateway
            .call(&app_token(), &format!("GET /list?{size}"), Value::Null)
            .await
    };

    let at_limit = list_of_size(64 * MIB).await;
    let (_, past_limit) = list_of_size(64 * MIB + 1).await;

    assert_eq!(at_limit, (200, json!([{ "o": "alice" }])));
    assert_names_limit(&past_limit, 502, "`limits.filtered_reply`");
}

/// With short timeouts. The upstream never responds to `/hangs`, and never finishes `/stalls`.
async fn start_with_short_timeouts() -> Gateway {
    let upstream = serve(async |request| match request.uri().path() {
        "/hangs" => std::future::pending().await,
        "/stalls" => streamed(stream::iter(["a".into()]).chain(stream::pending())),
        _ => echo(request).await,
    });
    let rules = format!("{OPEN}\ntimeouts: {{ idle: 500ms, headers: 500ms }}");
    Gateway::in_front_of(upstream.await, &rules).await
}

#[tokio::test]
async fn an_upstream_that_never_responds_is_a_504() {
    let gateway = start_with_short_timeouts().await;

    let outcome = outcome(gateway.request("GET /hangs")).await;

    assert_eq!(outcome, "504 gateway_timeout");
}

#[tokio::test]
async fn a_response_that_stalls_is_cut_off() {
    let gateway = start_with_short_timeouts().await;
    let response = gateway.request("GET /stalls").send().await.unwrap();

    let error = response.text().await.unwrap_err();

    assert!(!error.is_timeout(), "the client gave up first: {error}");
}

#[tokio::test]
async fn a_request_body_that_stalls_is_a_408() {
    let gateway = start_with_short_timeouts().await;
    let half_a_body = "POST / HTTP/1.1\r\nHost: gw\r\n\
        Connection: close\r\nContent-Length: 9\r\n\r\nabc";

    let response = gateway.raw(half_a_body).await;

    assert_eq!(body_of(&response)["code"], "request_timeout", "{response}");
}

#[tokio::test]
async fn a_connection_that_never_finishes_its_headers_is_closed_silently() {
    let gateway = start_with_short_timeouts().await;

    for request in ["GET / HTTP/1.1\r\nHost: g", ""] {
        assert_eq!(gateway.raw(request).await, "", "{request:?}");
    }
}

#[tokio::test]
async fn an_upstream_that_is_down_is_a_502_whose_cause_only_the_log_gives() {
    let gateway = Gateway::in_folder(Folder::with_rules(OPEN)).await;

    let (status, problem) = send(gateway.request("GET /")).await;

    assert_eq!(status, 502, "{problem}");
    assert_lacks(&problem.to_string(), "127.0.0.1");
    assert_contains(
        &gateway.process.line_with("bad_gateway").await,
        "cannot connect",
    );
}

#[tokio::test]
async fn a_connection_past_the_limit_waits_its_turn() {
    let gateway = start("limits: { connections: 1 }").await;
    let mut first = TcpStream::connect(gateway.address).await.unwrap();
    first
        .write_all(b"GET / HTTP/1.1\r\nHost: gw\r\n\r\n")
        .await
        .unwrap();
    first.read_u8().await.unwrap();

    let mut second = std::pin::pin!(gateway.raw_get("/", ""));
    let early = tokio::time::timeout(Duration::from_millis(200), &mut second).await;
    let (health, _) = gateway.internal("/healthz").await;

    assert!(early.is_err(), "the second did not wait: {early:?}");
    assert_eq!(health, 200, "the internal listener has its own limit");

    drop(first);

    let response = second.await;
    assert!(is_ok(&response), "{response}");
}
