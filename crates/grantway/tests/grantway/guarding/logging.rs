//! The request log and the metrics.

use serde_json::{Value, json};

use super::RULES;
use crate::harness::{Gateway, ISSUER, assert_contains, assert_lacks, outcome, send, token};

const SECRET: &str = "hunter2";

fn token_of_a_misspelled_issuer() -> String {
    token(json!({ "iss": format!("{ISSUER}/") }))
}

/// Sends one allowed request, then four denied ones with secrets in several places, and waits
/// for the log. Returns the two tokens that it used.
async fn send_traffic(gateway: &Gateway) -> [String; 2] {
    let valid = token(json!({}));
    let invalid = token_of_a_misspelled_issuer();
    let leaky = format!("GET /users/bob/{valid}?access_token={valid}&key={SECRET}");

    for request in [
        gateway.request("GET /open").bearer_auth(&valid),
        gateway
            .request(&leaky)
            .bearer_auth(&valid)
            .header("cookie", format!("s={SECRET}")),
        gateway.request(&format!("GET /open;jsessionid={SECRET}")),
        gateway.request("GET /open").header("authorization", SECRET),
        gateway.request("GET /open").bearer_auth(&invalid),
    ] {
        send(request).await;
    }

    gateway.process.line_with("invalid_token").await;
    [valid, invalid]
}

fn logged_requests(gateway: &Gateway) -> Vec<Value> {
    let lines = gateway.process.lines();
    lines
        .iter()
        .map(|line| serde_json::from_str::<Value>(line).unwrap())
        .filter(|line| line["status"].is_number())
        .collect()
}

#[tokio::test]
async fn by_default_only_denials_are_logged() {
    let gateway = Gateway::start(RULES).await;

    send_traffic(&gateway).await;

    let requests = logged_requests(&gateway);
    assert_eq!(requests.len(), 4, "{requests:?}");
    assert_eq!(requests[0]["path"], "/users/bob/…");
    assert_eq!(requests[0]["subject"], "alice");
    assert_eq!(requests[0]["route"], "/users/:user/**");
}

#[tokio::test]
async fn every_request_can_be_logged() {
    let gateway = Gateway::start(&format!("{RULES}\nlog: {{ requests: all }}")).await;

    send(gateway.request("GET /open")).await;

    let line = gateway.process.line_with("served").await;
    assert_contains(&line, r#""status":200"#);
}

#[tokio::test]
async fn the_log_holds_no_secret_and_no_part_of_a_token() {
    let gateway = Gateway::start(RULES).await;

    let tokens = send_traffic(&gateway).await;

    let log = gateway.process.lines().concat();
    assert_lacks(&log, SECRET);
    for part in tokens.iter().flat_map(|token| token.split('.')) {
        assert_lacks(&log, part);
    }
}

#[tokio::test]
async fn a_hint_about_the_rules_file_goes_to_the_log_and_not_to_the_caller() {
    let gateway = Gateway::start(RULES).await;
    let request = gateway
        .request("GET /open")
        .bearer_auth(token_of_a_misspelled_issuer());

    let (_, problem) = send(request).await;

    let line = gateway.process.line_with("invalid_token").await;
    assert_contains(&line, "by a trailing slash");
    assert_lacks(&problem.to_string(), "slash");
}

#[tokio::test]
async fn served_and_refused_requests_are_counted() {
    let gateway = Gateway::start(RULES).await;

    send_traffic(&gateway).await;

    let (_, metrics) = gateway.internal("/metrics").await;
    assert_contains(&metrics, "served_total{status=\"2xx\"} 1\n");
    assert_contains(&metrics, "refused_total{code=\"invalid_token\"} 1\n");
    assert_contains(&metrics, "duration_seconds_count 5\n");
}

#[tokio::test]
async fn the_metrics_are_not_on_the_public_port() {
    let gateway = Gateway::start(RULES).await;

    let outcome = outcome(gateway.request("GET /metrics")).await;

    assert_eq!(outcome, "404 no_route");
}
