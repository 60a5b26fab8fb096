//! OpenTelemetry, as a collector and an upstream see it.

use std::sync::{Arc, Mutex};

use grantway_testkit::{ok_response, serve};
use http_body_util::BodyExt;
use serde_json::json;

use crate::fronts::RULES;
use crate::harness::{
    Folder, Gateway, OPEN, assert_contains, assert_lacks, echo, file, send, token,
};

const TRACE_ID: &str = "4bf92f3577b34da6a3ce929d0e0e4736";
const SAMPLED: &str = "00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01";
const NOT_SAMPLED: &str = "00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-00";

/// A gateway that exports its spans to a collector on loopback.
struct Traced {
    gateway: Gateway,
    exported: Arc<Mutex<Vec<u8>>>,
}

impl Traced {
    async fn start() -> Self {
        Self::with("", "service: edge").await
    }

    /// The collector is under `base_path`, and `settings` are further keys of `traces`.
    async fn with(base_path: &'static str, settings: &str) -> Self {
        let exported = Arc::new(Mutex::new(Vec::new()));
        let sink = exported.clone();
        let collector = serve(move |request| {
            let sink = sink.clone();
            async move {
                assert_eq!(request.uri().path(), format!("{base_path}/v1/traces"));
                let body = request.collect().await.unwrap().to_bytes();
                sink.lock().unwrap().extend(body);
                ok_response("")
            }
        })
        .await;

        let upstream = serve(echo).await;
        let traces = format!("traces: {{ endpoint: 'http://{collector}{base_path}', {settings} }}");
        let rules = file(&format!("http://{upstream}"), &format!("{RULES}\n{traces}"));

        let mut folder = Folder::new();
        folder
            .env
            .push(("OTEL_SERVICE_NAME", "from-the-environment".into()));
        folder.write("grantway.yaml", rules);

        let gateway = Gateway::in_folder(folder).await;
        Self { gateway, exported }
    }

    /// Stops the gateway, which flushes its spans. Returns the protobuf that the collector got.
    async fn finish(self) -> Vec<u8> {
        self.gateway.stop().await;
        self.exported.lock().unwrap().clone()
    }
}

/// Sends a request with a `traceparent`. Returns the one that the upstream got, if any.
async fn forwarded_parent(gateway: &Gateway, path: &str, traceparent: &str) -> String {
    let request = gateway
        .request(&format!("GET {path}"))
        .bearer_auth(token(json!({})))
        .header("traceparent", traceparent);

    let (_, seen) = send(request).await;
    seen["headers"]["traceparent"]
        .as_str()
        .unwrap_or_default()
        .into()
}

fn span_id(traceparent: &str) -> &str {
    traceparent.split('-').nth(2).unwrap()
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

#[tokio::test]
async fn a_span_joins_the_callers_trace_and_reaches_the_collector() {
    let traced = Traced::start().await;

    let forwarded = forwarded_parent(&traced.gateway, "/users/alice", SAMPLED).await;

    assert_ne!(forwarded, SAMPLED, "the gateway made no span");
    assert_eq!(
        forwarded,
        format!("00-{TRACE_ID}-{}-01", span_id(&forwarded))
    );
    let exported = hex(&traced.finish().await);
    assert_contains(&exported, TRACE_ID);
    assert_contains(&exported, span_id(SAMPLED));
    assert_contains(&exported, span_id(&forwarded));
}

#[tokio::test]
async fn a_trace_that_the_caller_does_not_sample_is_passed_on_but_not_exported() {
    let traced = Traced::start().await;

    let forwarded = forwarded_parent(&traced.gateway, "/open", NOT_SAMPLED).await;

    assert_eq!(
        forwarded,
        format!("00-{TRACE_ID}-{}-00", span_id(&forwarded))
    );
    assert_lacks(&hex(&traced.finish().await), span_id(&forwarded));
}

#[tokio::test]
async fn a_malformed_traceparent_starts_a_new_trace() {
    let traced = Traced::start().await;
    forwarded_parent(&traced.gateway, "/open", SAMPLED).await;

    let forwarded = forwarded_parent(&traced.gateway, "/open", "nonsense").await;

    assert_eq!(forwarded.len(), SAMPLED.len(), "{forwarded}");
    assert_lacks(&forwarded, TRACE_ID);
    assert_contains(&hex(&traced.finish().await), span_id(&forwarded));
}

#[tokio::test]
async fn spans_hold_the_service_route_and_denial_but_no_query_or_token() {
    let traced = Traced::start().await;

    forwarded_parent(&traced.gateway, "/users/alice?key=hush", SAMPLED).await;
    forwarded_parent(&traced.gateway, "/users/bob", "").await;

    let exported = traced.finish().await;
    let text = String::from_utf8_lossy(&exported);
    for expected in ["edge", "GET /users/:user", "forbidden"] {
        assert_contains(&text, expected);
    }
    // Every JWT starts with `eyJ`.
    for secret in ["hush", "eyJ"] {
        assert_lacks(&text, secret);
    }
}

#[tokio::test]
async fn without_a_collector_the_header_passes_as_it_came() {
    let gateway = Gateway::start(OPEN).await;

    let forwarded = forwarded_parent(&gateway, "/", SAMPLED).await;

    assert_eq!(forwarded, SAMPLED);
}

#[test]
fn a_wrong_endpoint_or_sampling_rate_is_reported() {
    for rules in [
        "traces: { endpoint: localhost:4318 }",
        "traces: { endpoint: 'http://127.0.0.1:1', sample: 2 }",
    ] {
        let ran = Folder::with_rules(rules).run(&["check"]);

        assert_eq!(ran.status, 1, "`{rules}` gave:\n{}", ran.text);
        assert_contains(&ran.text, "grantway.yaml:1");
    }
}

#[tokio::test]
async fn a_collector_under_a_base_path_gets_the_service_that_the_environment_names() {
    let traced = Traced::with("/otlp", "").await;

    forwarded_parent(&traced.gateway, "/users/alice", SAMPLED).await;

    let exported = traced.finish().await;
    assert_contains(&String::from_utf8_lossy(&exported), "from-the-environment");
}
