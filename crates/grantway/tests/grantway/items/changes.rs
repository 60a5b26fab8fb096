//! What the upstream gets of a change, and what the client gets of its response.

use grantway_testkit::ok_response;
use http::Method;
use serde_json::{Value, json};

use super::api::{Api, by_item, note, response};
use super::{ANNS_NOTE, app_token};
use crate::harness::{assert_contains, assert_lacks, outcome, send};

const STRONG_ETAG: &str = "\"v1\"";
const MODIFIED: &str = "Tue, 02 Jan 2024 00:00:00 GMT";
const BEFORE_MODIFIED: &str = "Mon, 01 Jan 2024 00:00:00 GMT";

/// Ann lets the app write her note, which the upstream serves with these headers.
async fn note_with_headers(headers: &'static [(&str, &str)]) -> Api {
    let route = by_item("response: ''");
    let api = Api::start(&route, |_| response(200, headers, ANNS_NOTE)).await;
    api.share("ann", &["write"]).await;
    api
}

/// This header of each change that reached the upstream. It is `-` where there is none.
fn forwarded(api: &Api, name: &str) -> Vec<String> {
    let mut values = Vec::new();
    for change in api.received_changes() {
        let value = change.headers.get(name);
        values.push(value.map_or("-", |value| value.to_str().unwrap()).into());
    }
    values
}

/// Sends Ann's note as JSON, with `option` in `Connection`. Returns the raw response.
async fn put_with_connection(api: &Api, option: &str) -> String {
    let request = format!(
        "PUT /notes/1 HTTP/1.1\r\nHost: gw\r\nAuthorization: Bearer {}\r\n\
         Connection: close, {option}\r\nContent-Type: application/json\r\n\
         Content-Length: {}\r\n\r\n{ANNS_NOTE}",
        app_token(),
        ANNS_NOTE.len()
    );
    api.gateway.raw(request).await
}

#[tokio::test]
async fn a_body_is_never_forwarded_without_the_type_that_it_was_decided_by() {
    let api = Api::serving("consent: { body: /owner }", &json!({})).await;
    api.share("ann", &["write"]).await;

    let without_type = put_with_connection(&api, "content-type").await;
    let with_type = put_with_connection(&api, "x-other").await;

    assert_contains(&without_type, "HTTP/1.1 400");
    assert_contains(&with_type, "HTTP/1.1 200");
    assert_eq!(forwarded(&api, "content-type"), ["application/json"]);
}

#[tokio::test]
async fn a_change_is_pinned_to_the_version_that_was_decided_on() {
    let api = note_with_headers(&[("etag", STRONG_ETAG)]).await;

    assert_eq!(api.outcome("PUT /notes/1").await, "200");

    assert_eq!(forwarded(&api, "if-match"), [STRONG_ETAG]);
}

#[tokio::test]
async fn the_connection_header_cannot_take_the_pin_off() {
    let api = note_with_headers(&[("etag", STRONG_ETAG)]).await;

    let response = put_with_connection(&api, "if-match").await;

    assert_contains(&response, "HTTP/1.1 200");
    assert_eq!(forwarded(&api, "if-match"), [STRONG_ETAG]);
}

#[tokio::test]
async fn without_a_strong_etag_only_the_clients_own_condition_is_sent() {
    for headers in [&[("etag", "W/\"v1\"")][..], &[]] {
        let api = note_with_headers(headers).await;

        api.outcome("PUT /notes/1").await;
        outcome(api.request("PUT /notes/1").header("if-match", "\"own\"")).await;

        assert_eq!(forwarded(&api, "if-match"), ["-", "\"own\""], "{headers:?}");
    }
}

#[tokio::test]
async fn a_clients_condition_that_holds_gives_way_to_the_pin() {
    let api = note_with_headers(&[("etag", STRONG_ETAG), ("last-modified", MODIFIED)]).await;

    for (name, value) in [
        ("if-match", STRONG_ETAG),
        ("if-match", "\"v0\", \"v1\""),
        ("if-match", "*"),
        ("if-unmodified-since", MODIFIED),
    ] {
        let outcome = outcome(api.request("PUT /notes/1").header(name, value)).await;

        assert_eq!(outcome, "200", "{name}: {value}");
    }
    assert_eq!(forwarded(&api, "if-match"), [STRONG_ETAG; 4]);
}

#[tokio::test]
async fn a_clients_condition_that_fails_stops_the_change() {
    let api = note_with_headers(&[("etag", STRONG_ETAG), ("last-modified", MODIFIED)]).await;

    for (name, value) in [
        ("if-match", "\"v0\""),
        ("if-match", "W/\"v0\""),
        ("if-unmodified-since", BEFORE_MODIFIED),
    ] {
        let outcome = outcome(api.request("PUT /notes/1").header(name, value)).await;

        assert_eq!(outcome, "412 upstream_refused", "{name}: {value}");
    }
    assert_eq!(forwarded(&api, "if-match"), [""; 0]);
}

#[tokio::test]
async fn a_post_to_a_list_is_told_the_rule_for_creating() {
    let api = Api::serving(&by_item("response: ''"), &json!([note("1", "ann")])).await;
    api.share("ann", &["write"]).await;

    let (status, problem) = send(api.request("POST /notes/").json(&note("2", "ann"))).await;

    assert_eq!(status, 403, "{problem}");
    assert_contains(
        problem["detail"].as_str().unwrap(),
        "POST: {items: false, consent: {body: POINTER}}",
    );
}

const ACTION_HINT: &str = "POST: {items: false, role: NAME}";

#[tokio::test]
async fn a_post_to_an_action_is_told_the_rule_for_actions() {
    let api = Api::start(&by_item("response: ''"), |_| response(405, &[], "")).await;

    let (status, problem) = send(api.request("POST /notes/1/archive/")).await;

    assert_eq!(status, 405, "{problem}");
    assert_contains(problem["detail"].as_str().unwrap(), ACTION_HINT);
}

#[tokio::test]
async fn where_the_action_looks_like_a_missing_item_only_the_log_has_the_hint() {
    let api = Api::start(&by_item("response: ''"), |_| response(404, &[], "")).await;

    let (status, problem) = send(api.request("POST /notes/1/archive/")).await;

    assert_eq!(status, 404, "{problem}");
    assert_lacks(&problem.to_string(), ACTION_HINT);
    api.gateway.process.line_with(ACTION_HINT).await;
}

/// Ann's note is stored, and she lets the app write it. A change gets this status and body.
async fn responding_to_changes(items: &str, status: u16, body: &Value) -> Api {
    let body = body.to_string();

    let api = Api::start(&by_item(items), move |request| {
        if request.method == Method::GET {
            return ok_response(ANNS_NOTE);
        }
        response(status, &[], &body)
    })
    .await;
    api.share("ann", &["write"]).await;
    api
}

#[tokio::test]
async fn the_response_to_a_change_holds_only_what_the_caller_may_read_beside_the_item() {
    let included = [note("2", "bob"), note("3", "cy")];
    let body = json!({ "data": note("1", "ann"), "included": included });
    let api = responding_to_changes("response: [/data, /included, '']", 200, &body).await;
    api.share("cy", &["read"]).await;

    let response = send(api.request("PUT /notes/1")).await;

    let expected = json!({ "data": note("1", "ann"), "included": [note("3", "cy")] });
    assert_eq!(response, (200, expected));
    assert_eq!(api.logged("cy", "read").await, ["3"]);
}

#[tokio::test]
async fn another_owners_item_in_response_to_a_change_leaves_only_the_status() {
    let api = responding_to_changes("response: ''", 201, &note("2", "bob")).await;

    let response = api.request("PUT /notes/1").send().await.unwrap();

    assert_eq!(response.status(), 201);
    assert_eq!(response.text().await.unwrap(), "");
}

#[tokio::test]
async fn a_response_that_names_no_owner_is_passed_on_unless_there_is_keep() {
    let errors = json!({ "text": ["is required"] });

    for (items, expected) in [
        ("response: ''", errors.clone()),
        ("response: '', keep: []", json!({})),
    ] {
        let api = responding_to_changes(items, 422, &errors).await;

        let response = send(api.request("PUT /notes/1")).await;

        assert_eq!(response, (422, expected), "{items}");
    }
}
