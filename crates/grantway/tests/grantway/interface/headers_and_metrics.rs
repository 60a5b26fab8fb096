//! The names that upstreams and dashboards rely on.

use serde_json::{Value, json};

use super::assert_all_offered;
use crate::harness::{Gateway, OPEN, token};

#[tokio::test]
async fn every_released_identity_header_reaches_the_upstream() {
    let rules = "apis: [consent]
data_types: { Notes: {} }
routes: { /:owner: { data: Notes, consent: owner } }";
    let gateway = Gateway::start(rules).await;
    let owner = token(json!({ "sub": "ann", "scope": "owner.consent:manage" }));
    let terms = json!({
        "owner": "ann",
        "grantee": { "client": "app" },
        "access": { "Notes": ["read"] },
    });
    let (status, consent) = gateway
        .call(&owner, "POST /_grantway/consents", terms)
        .await;
    assert_eq!(status, 201, "{consent}");
    let app = token(json!({ "sub": "app", "azp": "app", "tenant": "acme" }));

    let (status, seen) = gateway.call(&app, "GET /ann", Value::Null).await;

    assert_eq!(status, 200, "{seen}");
    let headers = seen["headers"].as_object().unwrap();
    let names: Vec<String> = headers.keys().cloned().collect();
    assert_all_offered("identity-headers.txt", &names);
}

#[tokio::test]
async fn every_released_metric_and_label_is_reported() {
    let gateway = Gateway::start(OPEN).await;

    let (_, page) = gateway.internal("/metrics").await;

    let samples = page.lines().filter(|line| !line.starts_with('#'));
    let offered: Vec<String> = samples.flat_map(describe_sample).collect();
    assert_all_offered("metrics.txt", &offered);
}

/// For `name{a="1",b="2"} 7`, gives `name`, `name{a}` and `name{b}`.
fn describe_sample(sample: &str) -> Vec<String> {
    let name = sample.split(['{', ' ']).next().unwrap();
    let mut lines = vec![name.to_owned()];

    for pair in sample.split(['{', ',']).skip(1) {
        if let Some((label, _)) = pair.split_once('=') {
            lines.push(format!("{name}{{{label}}}"));
        }
    }
    lines
}
