//! OpenTelemetry, as a collector and an upstream see it.

use std::sync::{Arc, Mutex};

use grantway_testkit::{serve, whole};
use http_body_util::BodyExt;
use serde_json::json;

use crate::fronts::RULES;
use crate::harness::{Folder, Gateway, OPEN, send, token};

const TRACE: &str = "4bf92f3577b34da6a3ce929d0e0e4736";

fn parent(flags: &str) -> String {
    format!("00-{TRACE}-00f067aa0ba902b7-{flags}")
}

async fn passed_on(gateway: &Gateway, path: &str, parent: &str) -> String {
    let request = gateway
        .request(&format!("GET {path}"))
        .bearer_auth(token(json!({})))
        .header("traceparent", parent);
    send(request).await.1["headers"]["traceparent"]
        .as_str()
        .unwrap_or_default()
        .into()
}

#[tokio::test]
async fn a_span_joins_the_callers_trace_and_reaches_the_collector() {
    let collected = Arc::new(Mutex::new(Vec::new()));
    let sink = collected.clone();
    let collector = serve(move |request| {
        let sink = sink.clone();
        async move {
            assert_eq!(request.uri(), "/v1/traces");
            let body = request.collect().await.unwrap().to_bytes();
            sink.lock().unwrap().extend(body);
            whole("")
        }
    });
    let gateway = Gateway::start(&format!(
        "{RULES}\ntraces: {{ endpoint: 'http://{}', service: edge }}",
        collector.await
    ))
    .await;
    let [kept, dropped, fresh] = [
        passed_on(&gateway, "/users/alice?key=hush", &parent("01")).await,
        passed_on(&gateway, "/open", &parent("00")).await,
        passed_on(&gateway, "/open", "nonsense").await,
    ];
    assert!(
        kept != parent("01") && kept.contains(TRACE) && kept.ends_with("-01"),
        "{kept}"
    );
    assert!(
        dropped.contains(TRACE)
            && dropped.ends_with("-00")
            && fresh.len() == kept.len()
            && !fresh.contains(TRACE)
    );
    passed_on(&gateway, "/users/bob", "").await;
    gateway.stop().await;

    let collected = collected.lock().unwrap();
    let (text, hex) = (
        String::from_utf8_lossy(&collected),
        collected
            .iter()
            .map(|byte| format!("{byte:02x}"))
            .collect::<String>(),
    );
    let has_span = |header: &str| hex.contains(header.split('-').nth(2).unwrap());
    assert!(
        hex.contains(TRACE)
            && has_span(&parent("01"))
            && has_span(&kept)
            && has_span(&fresh)
            && !has_span(&dropped)
    );
    assert!(
        ["edge", "GET /users/:user", "forbidden"]
            .iter()
            .all(|part| text.contains(part)),
        "{text}"
    );
    assert!(!text.contains("hush") && !text.contains("eyJ"));
}

#[tokio::test]
async fn without_a_collector_the_header_passes_as_it_came() {
    assert_eq!(
        passed_on(&Gateway::start(OPEN).await, "/", &parent("01")).await,
        parent("01")
    );
    for wrong in [
        "endpoint: localhost:4318",
        "endpoint: 'http://127.0.0.1:1', sample: 2",
    ] {
        Folder::with_rules(&format!("traces: {{ {wrong} }}"))
            .run(&["check"])
            .expect(1, &["grantway.yaml:1"]);
    }
}
