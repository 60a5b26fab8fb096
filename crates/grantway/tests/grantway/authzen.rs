//! The AuthZEN endpoints.

use grantway_testkit::merge;
use reqwest::RequestBuilder;
use serde_json::{Value, json};

use crate::fronts::RULES;
use crate::harness::{Gateway, header_of, outcome, send};

const ATTRIBUTE_RULES: &str = "apis: [directory]
roles: { a: { for: users } }
routes: { /a: { role: a }, /b: { claims: { level: high } } }";

/// The body of an evaluation. `request` is a method and a path.
pub fn evaluation(subject: Value, request: &str) -> Value {
    let (method, path) = request.split_once(' ').unwrap();
    json!({
        "subject": subject,
        "action": { "name": method },
        "resource": { "type": "route", "id": path },
    })
}

/// `endpoint` is `evaluation` or `evaluations`.
pub async fn evaluate(gateway: &Gateway, endpoint: &str, body: Value) -> (u16, Value) {
    send(post(gateway, endpoint).json(&body)).await
}

fn post(gateway: &Gateway, endpoint: &str) -> RequestBuilder {
    let url = format!("http://{}/access/v1/{endpoint}", gateway.internal);
    gateway.client.post(url)
}

fn by_ann(request: &str) -> Value {
    evaluation(json!({ "type": "user", "id": "ann" }), request)
}

/// Three evaluations that take what they lack from the top level: allowed, denied and allowed.
fn batch() -> Value {
    let bob = json!({ "type": "user", "id": "bob" });
    let bobs_page = json!({ "type": "route", "id": "/users/bob" });
    let evaluations = json!([
        {},
        { "resource": bobs_page },
        { "resource": bobs_page, "subject": bob },
    ]);
    merge(
        by_ann("GET /users/ann"),
        json!({ "evaluations": evaluations, "unknown": 1 }),
    )
}

async fn is_ann_allowed(gateway: &Gateway, properties: &Value, request: &str) -> bool {
    let subject = json!({ "type": "user", "id": "ann", "properties": properties });
    let (_, response) = evaluate(gateway, "evaluation", evaluation(subject, request)).await;
    response["decision"] == true
}

async fn start_with_secret() -> Gateway {
    Gateway::start(&format!("{RULES}\nauthzen: {{ secret: hush }}")).await
}

#[tokio::test]
async fn a_batch_ends_where_its_semantic_says() {
    let gateway = Gateway::start(RULES).await;

    for (semantic, expected) in [
        (None, &[true, false, true][..]),
        (Some("execute_all"), &[true, false, true]),
        (Some("deny_on_first_deny"), &[true, false]),
        (Some("permit_on_first_permit"), &[true]),
    ] {
        let options = json!({ "options": { "evaluations_semantic": semantic } });

        let (_, response) = evaluate(&gateway, "evaluations", merge(batch(), options)).await;

        let evaluations = response["evaluations"].as_array().unwrap();
        let decisions: Vec<_> = evaluations.iter().map(|entry| &entry["decision"]).collect();
        assert_eq!(decisions, expected, "{semantic:?}");
    }
}

#[tokio::test]
async fn an_incomplete_item_of_a_batch_is_false_and_the_others_are_decided() {
    let gateway = Gateway::start(RULES).await;
    let batch = json!({ "action": null, "evaluations": [{ "action": { "name": "GET" } }, {}] });

    let body = merge(by_ann("GET /open"), batch);
    let (status, response) = evaluate(&gateway, "evaluations", body).await;

    assert_eq!(status, 200);
    let context =
        json!({ "code": "invalid_request", "reason": "`evaluations[1].action` is missing" });
    let expected = json!([{ "decision": true }, { "decision": false, "context": context }]);
    assert_eq!(response["evaluations"], expected);
}

#[tokio::test]
async fn the_batch_endpoint_takes_a_single_evaluation() {
    let gateway = Gateway::start(RULES).await;

    let (_, response) = evaluate(&gateway, "evaluations", by_ann("GET /open")).await;

    assert_eq!(response, json!({ "decision": true }));
}

#[tokio::test]
async fn the_single_endpoint_ignores_a_batch() {
    let gateway = Gateway::start(RULES).await;

    let (_, response) = evaluate(&gateway, "evaluation", batch()).await;

    assert_eq!(response, json!({ "decision": true }));
}

#[tokio::test]
async fn a_missing_or_wrong_field_is_named() {
    let gateway = Gateway::start(RULES).await;

    for (field, changes) in [
        ("subject", json!({ "subject": null })),
        ("subject.type", json!({ "subject": { "id": "ann" } })),
        (
            "subject.id",
            json!({ "subject": { "type": "user", "id": "" } }),
        ),
        (
            "subject.properties.roles",
            json!({ "subject": { "type": "user", "id": "a", "properties": { "roles": 1 } } }),
        ),
        ("action.name", json!({ "action": {} })),
        ("resource.id", json!({ "resource": { "type": "route" } })),
        (
            "evaluations",
            json!({ "evaluations": vec![json!({}); 1001] }),
        ),
        (
            "options.evaluations_semantic",
            json!({ "options": { "evaluations_semantic": "any" } }),
        ),
    ] {
        let body = merge(by_ann("GET /open"), changes);

        let (status, problem) = evaluate(&gateway, "evaluations", body).await;

        assert_eq!(status, 400, "a wrong `{field}` gave {problem}");
        assert_eq!(problem["field"], field, "{problem}");
    }
}

#[tokio::test]
async fn only_the_properties_that_are_stated_count() {
    let gateway = Gateway::start(ATTRIBUTE_RULES).await;

    for (properties, request, expected) in [
        (json!({ "roles": ["a"], "account": "user" }), "GET /a", true),
        (json!({ "roles": ["a"] }), "GET /a", false),
        (json!({ "claims": { "level": "high" } }), "GET /b", true),
        (json!({}), "GET /b", false),
    ] {
        let is_allowed = is_ann_allowed(&gateway, &properties, request).await;

        assert_eq!(is_allowed, expected, "{request} with {properties}");
    }
}

#[tokio::test]
async fn an_action_that_is_no_method_or_a_resource_that_is_no_path_is_denied() {
    let gateway = Gateway::start(ATTRIBUTE_RULES).await;
    let properties = json!({ "roles": ["a"], "account": "user" });

    for request in ["can_read /a", "GET a"] {
        let is_allowed = is_ann_allowed(&gateway, &properties, request).await;

        assert!(!is_allowed, "`{request}` was allowed");
    }
}

#[tokio::test]
async fn a_deactivated_user_is_denied() {
    let gateway = Gateway::start(ATTRIBUTE_RULES).await;
    let properties = json!({ "roles": ["a"], "account": "user" });
    assert!(is_ann_allowed(&gateway, &properties, "GET /a").await);

    gateway
        .folder
        .run(&["user", "deactivate", "ann"])
        .expect(0, &[]);

    assert!(!is_ann_allowed(&gateway, &properties, "GET /a").await);
}

#[tokio::test]
async fn the_metadata_names_the_endpoint_and_needs_no_secret() {
    let gateway = start_with_secret().await;
    let base = format!("http://{}", gateway.internal);

    let (_, text) = gateway.internal("/.well-known/authzen-configuration").await;

    let metadata: Value = serde_json::from_str(&text).unwrap();
    assert_eq!(metadata["policy_decision_point"], base);
    assert_eq!(
        metadata["access_evaluation_endpoint"],
        format!("{base}/access/v1/evaluation")
    );
}

#[tokio::test]
async fn an_evaluation_without_the_secret_is_refused() {
    let gateway = start_with_secret().await;

    let request = post(&gateway, "evaluation").json(&by_ann("GET /open"));

    assert_eq!(outcome(request).await, "401 missing_token");
}

#[tokio::test]
async fn only_the_exact_secret_is_accepted_and_the_request_id_always_comes_back() {
    let gateway = start_with_secret().await;

    for (secret, status) in [("hush", 200), ("hus", 401), ("hushh", 401)] {
        let request = post(&gateway, "evaluation")
            .bearer_auth(secret)
            .header("x-request-id", "r-7")
            .json(&by_ann("GET /open"));

        let response = request.send().await.unwrap();

        assert_eq!(response.status(), status, "{secret}");
        assert_eq!(
            header_of(&response, "x-request-id"),
            Some("r-7"),
            "{secret}"
        );
    }
}

#[tokio::test]
async fn a_body_without_a_json_content_type_is_refused() {
    let gateway = start_with_secret().await;
    let body = by_ann("GET /open").to_string();

    let request = post(&gateway, "evaluation").bearer_auth("hush").body(body);

    assert_eq!(outcome(request).await, "400 invalid_request");
}

#[tokio::test]
async fn beyond_loopback_it_is_off_until_the_file_names_it() {
    let gateway = Gateway::start(RULES).await;

    // A reload does not bind again, so the port itself stays on loopback.
    gateway
        .folder
        .edit("internal: 127.0.0.1", "internal: 192.0.2.1");
    gateway.process.line_with("reloaded").await;
    let (without_key, _) = evaluate(&gateway, "evaluation", by_ann("GET /open")).await;

    gateway.folder.edit("internal:", "authzen: {}\ninternal:");
    gateway.process.lines_with("reloaded", 2).await;
    let (with_key, _) = evaluate(&gateway, "evaluation", by_ann("GET /open")).await;

    assert_eq!(without_key, 404);
    assert_eq!(with_key, 200);
}
