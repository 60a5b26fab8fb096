//! Enabling the built-in APIs, and the OpenAPI document that describes them.

use std::collections::HashSet;

use serde_json::Value;

use super::owner;
use crate::harness::{Gateway, outcome, send};
use crate::oauth::Caller;

#[tokio::test]
async fn the_database_is_opened_only_once_something_needs_it() {
    let rules = "database: sqlite:grantway.db\nroutes: { /**: { anyone: true } }";
    let gateway = Gateway::start(rules).await;
    let folder = &gateway.folder;
    let ann = Caller::new(&gateway, owner("ann"));

    ann.expect("GET /_grantway/consents", "404 no_route").await;
    assert!(!folder.path("grantway.db").exists(), "opened without need");

    let config = std::fs::read_to_string(folder.path("grantway.yaml")).unwrap();
    let with_api = config + "apis: [consent]";
    let with_bad_path = with_api.replace("grantway.db", "missing/x.db");
    folder.write("grantway.yaml", with_bad_path);
    gateway.process.line_with("the old rules stay").await;

    folder.write("grantway.yaml", with_api);
    gateway.process.line_with("reloaded").await;
    ann.expect("GET /_grantway/consents", "200").await;
}

async fn start_with_every_api() -> (Gateway, Value) {
    let gateway = Gateway::start("apis: [consent, roles, directory, kst, dfc]").await;
    let (_, document) = send(gateway.request("GET /_grantway/openapi.json")).await;
    (gateway, document)
}

#[tokio::test]
async fn every_operation_in_the_openapi_document_is_served() {
    let (gateway, document) = start_with_every_api().await;

    let mut operation_ids = HashSet::new();
    for (path, operations) in document["paths"].as_object().unwrap() {
        for (method, operation) in operations.as_object().unwrap() {
            let request = format!("{} {path}", method.to_uppercase());
            let anonymous = outcome(gateway.request(&request)).await;
            assert_eq!(anonymous, "401 missing_token", "{request}");

            let is_unique = operation_ids.insert(operation["operationId"].to_string());
            assert!(is_unique, "{request} repeats an operationId");
            assert!(operation["summary"].is_string(), "{request} has no summary");
        }
    }

    assert_eq!(operation_ids.len(), 74, "{operation_ids:?}");
}

#[tokio::test]
async fn every_reference_in_the_openapi_document_resolves() {
    let (_gateway, document) = start_with_every_api().await;

    for rest in document.to_string().split(r##""$ref":"#"##).skip(1) {
        let (pointer, _) = rest.split_once('"').unwrap();
        assert!(document.pointer(pointer).is_some(), "#{pointer} is missing");
    }
}
