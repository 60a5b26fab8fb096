//! Changes to items, and requests that are decided by their body.

use reqwest::RequestBuilder;
use serde_json::{Value, json};

use super::{ANNS_NOTE, Notes, app_token};
use crate::harness::{outcome, send};

/// Posts Ann's note to the route that is decided by its body.
fn post_note(notes: &Notes, content_type: &str) -> RequestBuilder {
    notes
        .gateway
        .request("POST /new")
        .bearer_auth(app_token())
        .header("content-type", content_type)
        .body(ANNS_NOTE)
}

#[tokio::test]
async fn a_change_is_forwarded_after_its_item_was_read_and_allowed() {
    let notes = Notes::start().await;
    let change = json!({ "text": "new" });

    let (status, seen) = notes
        .gateway
        .call(&app_token(), "PUT /notes/1?v=2", change)
        .await;

    assert_eq!(status, 200, "{seen}");
    assert_eq!(seen["body"], r#"{"text":"new"}"#);
    let requests = notes.upstream_requests();
    assert_eq!(requests.len(), 2, "{requests:?}");
    assert_eq!(requests[0], "GET /notes/1?v=2 accept-encoding=identity");
    assert!(requests[1].starts_with("PUT /notes/1?v=2"), "{requests:?}");
}

#[tokio::test]
async fn a_denied_change_never_reaches_the_upstream() {
    let notes = Notes::start().await;

    for (request, body, expected) in [
        ("PUT /notes/1", json!({ "owner": "bob" }), 403),
        ("PUT /notes/2", json!({ "owner": "ann" }), 404),
        ("PUT /notes", json!({}), 403),
        ("DELETE /notes/1", Value::Null, 404),
    ] {
        let (status, problem) = notes.gateway.call(&app_token(), request, body).await;

        assert_eq!(status, expected, "{request} gave {problem}");
    }

    for request in notes.upstream_requests() {
        assert!(request.starts_with("GET"), "the upstream got {request}");
    }
}

#[tokio::test]
async fn a_body_of_any_json_media_type_is_decided_and_forwarded() {
    let notes = Notes::start().await;

    for content_type in ["application/json", "Application/LD+JSON; charset=\"UTF-8\""] {
        let (_, seen) = send(post_note(&notes, content_type)).await;

        assert_eq!(seen["body"], ANNS_NOTE, "{content_type} gave {seen}");
    }
}

#[tokio::test]
async fn a_body_that_the_upstream_could_read_differently_is_refused() {
    let notes = Notes::start().await;
    let post = |content_type| post_note(&notes, content_type);

    for request in [
        post("application/x-www-form-urlencoded"),
        post("application/json; charset=utf-7"),
        post("application/json; x=application/x-www-form-urlencoded"),
        post("application/json").header("content-type", "text/plain"),
        post("application/json").header("content-encoding", "gzip"),
    ] {
        let case = format!("{request:?}");

        assert_eq!(outcome(request).await, "400 invalid_request", "{case}");
    }
}

#[tokio::test]
async fn a_body_is_read_up_to_the_json_limit() {
    let notes = Notes::start().await;

    for (size, expected) in [(100, "200"), (101, "413 body_too_large")] {
        let request = post_note(&notes, "application/json").body(format!("{ANNS_NOTE:<size$}"));

        assert_eq!(outcome(request).await, expected, "{size} bytes");
    }
}
