//! Responses whose items are filtered.

use grantway_testkit::{ok_response, serve};
use http::Method;
use reqwest::Response;
use serde_json::{Value, json};

use super::{ANNS_NOTE, Notes, RULES, app_token, share_notes};
use crate::harness::{Gateway, assert_lacks, client, each, header_of};

/// Asks for the list three times: by GET, by HEAD, and by HEAD over HTTP/2. Each request has
/// headers that ask for a partial, conditional or compressed response.
async fn list_in_each_way(notes: &Notes) -> Vec<(Method, Response)> {
    let url = format!("http://{}/notes", notes.gateway.address);

    let mut responses = Vec::new();
    for (method, client) in [
        (Method::GET, client()),
        (Method::HEAD, client()),
        (Method::HEAD, client().http2_prior_knowledge()),
    ] {
        let request = client
            .build()
            .unwrap()
            .request(method.clone(), &url)
            .bearer_auth(app_token())
            .header("range", "bytes=0-9")
            .header("if-none-match", "\"e\"")
            .header("accept-encoding", "gzip");
        responses.push((method, request.send().await.unwrap()));
    }
    responses
}

#[tokio::test]
async fn a_filtered_list_shows_no_trace_of_a_dropped_item() {
    let notes = Notes::start().await;
    let kept = format!("[{ANNS_NOTE}]");
    let kept_length = kept.len().to_string();

    let responses = list_in_each_way(&notes).await;

    for (method, response) in responses {
        let case = format!("{method} over {:?}", response.version());
        for (name, expected) in [
            ("etag", None),
            ("x-total-count", None),
            ("content-digest", None),
            ("x-other", Some("o")),
            ("cache-control", Some("no-store")),
            ("content-length", Some(kept_length.as_str())),
        ] {
            assert_eq!(header_of(&response, name), expected, "`{name}` of {case}");
        }

        let expected_body = if method == Method::GET { &kept } else { "" };
        assert_eq!(response.text().await.unwrap(), expected_body, "{case}");
    }
}

#[tokio::test]
async fn the_upstream_is_always_asked_for_the_whole_uncompressed_list() {
    let notes = Notes::start().await;

    list_in_each_way(&notes).await;

    assert_eq!(
        notes.upstream_requests(),
        ["GET /notes accept-encoding=identity"; 3]
    );
}

#[tokio::test]
async fn each_kept_item_is_logged_as_read() {
    let notes = Notes::start().await;

    list_in_each_way(&notes).await;

    let log = notes.access_log("ann", "?event=read").await;
    assert_eq!(each(&log, "item"), ["1"; 3], "{log}");
}

#[tokio::test]
async fn a_hidden_item_looks_like_one_that_does_not_exist() {
    let notes = Notes::start().await;
    let authorization = format!("Authorization: Bearer {}\r\n", app_token());
    let without_date = |response: &str| -> String {
        response
            .lines()
            .filter(|line| !line.starts_with("date"))
            .collect()
    };

    let hidden = notes.gateway.raw_get("/notes/2", &authorization).await;
    let absent = notes.gateway.raw_get("/notes/404", &authorization).await;

    assert_eq!(without_date(&hidden), without_date(&absent));
}

#[tokio::test]
async fn a_hidden_item_is_logged_as_refused_only_when_it_was_asked_for_alone() {
    let notes = Notes::start().await;

    list_in_each_way(&notes).await;
    notes
        .gateway
        .outcome_for(&app_token(), "GET /notes/2")
        .await;
    notes
        .gateway
        .outcome_for(&app_token(), "GET /notes/404")
        .await;

    let log = notes.access_log("bob", "").await;
    assert_eq!(each(&log, "event"), ["refused"], "{log}");
}

#[tokio::test]
async fn a_response_without_items_is_logged_where_the_path_names_the_owner() {
    let notes = Notes::start().await;

    for (request, status) in [
        ("GET /of/ann/204", 204),
        ("GET /of/ann/none", 200),
        ("GET /of/bob/204", 403),
        ("GET /notes/204", 204),
        ("GET /notes/blank", 200),
        ("GET /notes/none", 200),
    ] {
        let builder = notes.gateway.request(request).bearer_auth(app_token());
        let response = builder.send().await.unwrap();

        assert_eq!(response.status(), status, "{request}");
        assert_eq!(header_of(&response, "etag"), None, "{request}");
    }

    let log = notes.access_log("ann", "?event=read").await;
    assert_eq!(each(&log, "path"), ["/of/ann/none", "/of/ann/204"]);
}

#[tokio::test]
async fn a_response_that_cannot_be_filtered_is_never_passed_on() {
    let notes = Notes::start().await;

    for (request, expected) in [
        ("GET /notes/html", 502),
        ("GET /notes/gzip", 502),
        ("GET /notes/large", 502),
        ("GET /notes/206", 502),
        ("GET /notes/302", 502),
        ("GET /notes/500", 502),
        ("GET /notes/422", 422),
        ("GET /notes/410", 404),
    ] {
        let (status, problem) = notes.gateway.call(&app_token(), request, Value::Null).await;

        assert_eq!(status, expected, "{request} gave {problem}");
        assert!(problem["code"].is_string(), "{request} gave {problem}");
        assert_lacks(&problem.to_string(), "bob");
    }
}

#[tokio::test]
async fn a_revocation_cuts_off_a_large_filtered_response() {
    let large = json!([{ "owner": "ann", "text": "x".repeat(40 << 20) }]).to_string();
    let upstream = serve(move |_| std::future::ready(ok_response(large.clone()))).await;
    let gateway = Gateway::in_front_of(upstream, &RULES.replace("2KiB", "64MiB")).await;
    let consent = share_notes(&gateway, "ann").await;
    let request = gateway.request("GET /notes").bearer_auth(app_token());
    let response = request.send().await.unwrap();
    assert_eq!(response.status(), 200);

    let revocation = format!("POST /_grantway/consents/{consent}/revoke");
    assert_eq!(gateway.outcome_for(&app_token(), &revocation).await, "200");

    assert!(response.bytes().await.is_err(), "the whole body arrived");
}
