//! AuthZEN's calls.

use grantway_testkit::merge;
use serde_json::{Value, json};

use crate::fronts::RULES;
use crate::harness::{Gateway, outcome, send};

pub fn question(subject: Value, request: &str) -> Value {
    let (method, path) = request.split_once(' ').unwrap();
    json!({ "subject": subject, "action": { "name": method }, "resource": { "type": "route", "id": path } })
}

pub async fn ask(gateway: &Gateway, call: &str, body: Value) -> (u16, Value) {
    send(
        gateway
            .client
            .post(format!("http://{}/access/v1/{call}", gateway.internal))
            .json(&body),
    )
    .await
}

fn ann(request: &str) -> Value {
    question(json!({ "type": "user", "id": "ann" }), request)
}

#[tokio::test]
async fn a_batch_has_defaults_and_three_semantics() {
    let gateway = Gateway::start(RULES).await;
    let user = |id| json!({ "resource": { "type": "route", "id": format!("/users/{id}") } });
    let as_bob = merge(
        user("bob"),
        json!({ "subject": { "type": "user", "id": "bob" } }),
    );
    let batch = merge(
        ann("GET /users/ann"),
        json!({ "evaluations": [{}, user("bob"), as_bob], "unknown": 1 }),
    );
    for (semantic, expected) in [
        (Value::Null, &[true, false, true][..]),
        ("execute_all".into(), &[true, false, true]),
        ("deny_on_first_deny".into(), &[true, false]),
        ("permit_on_first_permit".into(), &[true]),
    ] {
        let (_, answer) = ask(
            &gateway,
            "evaluations",
            merge(
                batch.clone(),
                json!({ "options": { "evaluations_semantic": semantic } }),
            ),
        )
        .await;
        let decisions: Vec<_> = answer["evaluations"]
            .as_array()
            .unwrap()
            .iter()
            .map(|each| &each["decision"])
            .collect();
        assert_eq!(decisions, expected, "{semantic}");
    }
    assert_eq!(
        ask(&gateway, "evaluations", ann("GET /open")).await.1,
        json!({ "decision": true })
    );
    assert_eq!(
        ask(&gateway, "evaluation", batch).await.1,
        json!({ "decision": true })
    );
}

#[tokio::test]
async fn a_missing_or_wrong_field_is_named() {
    let gateway = Gateway::start(RULES).await;
    for (changes, field) in [
        (json!({ "subject": null }), "subject"),
        (json!({ "subject": { "id": "ann" } }), "subject.type"),
        (
            json!({ "subject": { "type": "user", "id": "" } }),
            "subject.id",
        ),
        (
            json!({ "subject": { "type": "user", "id": "a", "properties": { "roles": 1 } } }),
            "subject.properties.roles",
        ),
        (json!({ "action": {} }), "action.name"),
        (json!({ "resource": { "type": "route" } }), "resource.id"),
        (
            json!({ "action": null, "evaluations": [{ "action": { "name": "GET" } }, {}] }),
            "evaluations[1].action",
        ),
        (
            json!({ "evaluations": vec![json!({}); 1001] }),
            "evaluations",
        ),
        (
            json!({ "options": { "evaluations_semantic": "any" } }),
            "options.evaluations_semantic",
        ),
    ] {
        let (status, answer) = ask(&gateway, "evaluations", merge(ann("GET /open"), changes)).await;
        assert_eq!((status, &answer["field"]), (400, &json!(field)));
    }
}

#[tokio::test]
async fn what_is_not_said_or_has_been_stopped_does_not_count() {
    let rules = "apis: [directory]\nroles: { a: { for: users } }\nroutes: { /a: { role: a }, /b: { claims: { level: high } } }";
    let gateway = Gateway::start(rules).await;
    let decision = async |properties: Value, request| {
        let subject = json!({ "type": "user", "id": "ann", "properties": properties });
        ask(&gateway, "evaluation", question(subject, request))
            .await
            .1["decision"]
            == true
    };
    let user = json!({ "roles": ["a"], "account": "user" });
    assert!(
        decision(user.clone(), "GET /a").await
            && !decision(json!({ "roles": ["a"] }), "GET /a").await
    );
    assert!(
        decision(json!({ "claims": { "level": "high" } }), "GET /b").await
            && !decision(json!({}), "GET /b").await
    );
    assert!(!decision(user.clone(), "can_read /a").await && !decision(user.clone(), "GET a").await);
    gateway
        .folder
        .run(&["user", "deactivate", "ann"])
        .expect(0, &[]);
    assert!(!decision(user, "GET /a").await);
}

#[tokio::test]
async fn the_secret_guards_evaluations_and_the_request_id_comes_back() {
    let gateway = Gateway::start(&format!("{RULES}\nauthzen: {{ secret: hush }}")).await;
    let metadata: Value = serde_json::from_str(
        &gateway
            .internal("/.well-known/authzen-configuration")
            .await
            .1,
    )
    .unwrap();
    assert_eq!(
        metadata["policy_decision_point"],
        format!("http://{}", gateway.internal)
    );
    let post = || {
        gateway
            .client
            .post(metadata["access_evaluation_endpoint"].as_str().unwrap())
    };
    assert_eq!(
        outcome(post().json(&ann("GET /open"))).await,
        "401 missing_token"
    );
    assert_eq!(
        outcome(
            post()
                .bearer_auth("hush")
                .body(ann("GET /open").to_string())
        )
        .await,
        "400 invalid_request"
    );
    for (secret, status) in [("hush", 200), ("hus", 401), ("hushh", 401)] {
        let reply = post()
            .bearer_auth(secret)
            .header("x-request-id", "r-7")
            .json(&ann("GET /open"))
            .send()
            .await
            .unwrap();
        assert_eq!(
            (
                reply.status().as_u16(),
                reply.headers()["x-request-id"].to_str().unwrap()
            ),
            (status, "r-7")
        );
    }
}

#[tokio::test]
async fn beyond_loopback_it_is_off_until_the_file_names_it() {
    let gateway = Gateway::start(RULES).await;
    // A reload binds nothing anew, so the port stays on loopback.
    gateway
        .folder
        .edit("internal: 127.0.0.1", "internal: 192.0.2.1");
    gateway.process.line_with("reloaded").await;
    assert_eq!(ask(&gateway, "evaluation", ann("GET /open")).await.0, 404);
    gateway.folder.edit("internal:", "authzen: {}\ninternal:");
    gateway.process.lines_with("reloaded", 2).await;
    assert_eq!(ask(&gateway, "evaluation", ann("GET /open")).await.0, 200);
}
