//! What is left of a list, and of all that comes with it.

use serde_json::{Value, json};

use super::api::{Api, by_item, note, response, with_owners_query};
use crate::harness::{assert_contains, header_of, outcome, send};

/// The JSON of this many notes is over 64 KiB, past which it is decided on another thread.
const MANY: usize = 3000;

/// What the app gets of the upstream's `body`, if only Ann shares.
async fn filtered(route: &str, body: &Value) -> (u16, Value) {
    let api = Api::serving(route, body).await;
    api.share("ann", &["read"]).await;

    send(api.request("GET /notes")).await
}

#[tokio::test]
async fn every_list_that_is_present_is_filtered() {
    let body = json!({
        "data": [note("1", "ann"), note("2", "bob")],
        "included": [note("3", "bob"), note("4", "ann")],
    });

    let response = filtered(&by_item("response: [/data, /included]"), &body).await;

    let expected = json!({ "data": [note("1", "ann")], "included": [note("4", "ann")] });
    assert_eq!(response, (200, expected));
}

#[tokio::test]
async fn keep_drops_every_member_that_it_does_not_list() {
    let body = json!({
        "results": [note("2", "bob")],
        "facets": { "bob": 1 },
        "meta": { "count": 1, "version": 3 },
    });
    let listed = json!({ "results": [], "meta": { "version": 3 } });
    let all = json!({ "results": [], "facets": body["facets"], "meta": body["meta"] });

    for (items, expected) in [
        ("response: /results, keep: [/meta/version]", listed),
        ("response: /results, keep: []", json!({ "results": [] })),
        ("response: /results", all),
    ] {
        let response = filtered(&by_item(items), &body).await;

        assert_eq!(response, (200, expected), "{items}");
    }
}

#[tokio::test]
async fn a_parameter_that_is_not_allowed_is_named_and_never_forwarded() {
    let route = format!("allow_in_query: [page], {}", by_item("response: ''"));
    let api = Api::serving(&route, &json!([])).await;

    let allowed = api.outcome("GET /notes?page=2").await;
    let (status, problem) = send(api.request("GET /notes?page=2&search=bob")).await;

    assert_eq!(allowed, "200");
    assert_eq!(status, 400, "{problem}");
    assert_contains(problem["detail"].as_str().unwrap(), "`search`");
    assert_eq!(api.received_targets(), ["/notes?page=2"]);
}

#[tokio::test]
async fn a_linked_item_with_an_owner_of_its_own_is_not_adopted() {
    let route = "consent: { item: /owner, match: 'farm-(.+)' }, \
                 items: { response: '', id: /id, linked: true }";
    let anns = json!({ "id": "a", "owner": "farm-ann", "see": ["b", "c"] });
    let ownerless = json!({ "id": "c" });

    let response = filtered(route, &json!([anns, note("b", "coop-bob"), ownerless])).await;

    assert_eq!(response, (200, json!([anns, ownerless])));
}

#[tokio::test]
async fn a_whole_number_refers_to_a_linked_item() {
    let anns = json!({ "id": 1, "owner": "ann", "address": 7 });
    let body = json!([anns, { "id": 7 }, { "id": 8 }]);

    let response = filtered(&by_item("response: '', linked: true"), &body).await;

    assert_eq!(response, (200, json!([anns, { "id": 7 }])));
}

#[tokio::test]
async fn a_success_without_a_body_is_passed_on() {
    let api = Api::start(&by_item("response: ''"), |_| response(200, &[], "")).await;

    let response = api.request("GET /notes").send().await.unwrap();

    assert_eq!(response.status(), 200);
    assert_eq!(response.text().await.unwrap(), "");
}

/// With an upstream that sends a line of Bob's between two of Ann's.
async fn serving_lines(content_type: &'static str) -> Api {
    let lines = [note("1", "ann"), note("2", "bob"), note("3", "ann")];
    let body = lines.map(|line| format!("{line}\n")).concat();

    let api = Api::start(&by_item("response: ''"), move |_| {
        response(200, &[("content-type", content_type)], &body)
    })
    .await;
    api.share("ann", &["read"]).await;
    api
}

#[tokio::test]
async fn each_line_of_ndjson_is_an_item() {
    let api = serving_lines("application/x-ndjson; charset=utf-8").await;

    let response = api.request("GET /notes").send().await.unwrap();

    let expected = format!("{}\n{}\n", note("1", "ann"), note("3", "ann"));
    assert_eq!(response.text().await.unwrap(), expected);
    assert_eq!(api.logged("ann", "read").await, ["1", "3"]);
}

#[tokio::test]
async fn lines_that_are_declared_as_json_are_not_passed_on() {
    let api = serving_lines("application/json").await;

    assert_eq!(api.outcome("GET /notes").await, "502 bad_gateway");
}

#[tokio::test]
async fn an_unknown_header_is_removed_only_under_an_empty_keep() {
    const HEADERS: [(&str, &str); 2] = [("x-next-cursor", "bob"), ("vary", "accept")];

    for (items, cursor) in [
        ("response: ''", Some("bob")),
        ("response: '', keep: []", None),
    ] {
        let api = Api::start(&by_item(items), |_| response(200, &HEADERS, "[]")).await;

        let response = api.request("GET /notes").send().await.unwrap();

        assert_eq!(header_of(&response, "x-next-cursor"), cursor, "{items}");
        assert_eq!(header_of(&response, "vary"), Some("accept"), "{items}");
    }
}

#[tokio::test]
async fn a_header_that_names_a_file_to_serve_instead_is_removed() {
    const HEADERS: [(&str, &str); 1] = [("x-accel-redirect", "/files/all.json")];
    let api = Api::start(&by_item("response: ''"), |_| response(200, &HEADERS, "[]")).await;

    let response = api.request("GET /notes").send().await.unwrap();

    assert_eq!(response.status(), 200);
    assert_eq!(header_of(&response, "x-accel-redirect"), None);
}

#[tokio::test]
async fn a_get_with_a_body_is_refused_under_allow_in_query() {
    let route = format!("allow_in_query: [page], {}", by_item("response: ''"));
    let api = Api::serving(&route, &json!([])).await;

    let search = api.request("GET /notes").json(&json!({ "search": "bob" }));

    assert_eq!(outcome(search).await, "400 invalid_request");
    assert_eq!(api.received_targets(), [""; 0]);
    assert_eq!(api.outcome("GET /notes").await, "200");
}

#[tokio::test]
async fn totals_and_links_in_headers_stay_only_where_the_route_allows_them() {
    const NEXT: &str = "</notes?page=2>; rel=\"next\"";
    const BOTH: &str = "</notes?page=2>; rel=\"next\", </notes?page=9>; rel=\"last\"";
    const TOTALS: [(&str, &str); 2] = [("x-total-count", "9"), ("content-range", "0-0/9")];

    for (route, has_totals, links) in [
        (with_owners_query("response: ''"), true, Some(BOTH)),
        (
            with_owners_query("response: '', keep: []"),
            false,
            Some(NEXT),
        ),
        (by_item("response: ''"), false, Some(BOTH)),
        (by_item("response: '', keep: []"), false, None),
    ] {
        let headers = [&TOTALS[..], &[("link", BOTH)]].concat();
        let api = Api::start(&route, move |_| response(200, &headers, "[]")).await;
        api.share("ann", &["read"]).await;

        let response = api.request("GET /notes").send().await.unwrap();

        assert_eq!(response.status(), 200, "{route}");
        assert_eq!(header_of(&response, "link"), links, "{route}");
        for (name, value) in TOTALS {
            let expected = has_totals.then_some(value);
            assert_eq!(
                header_of(&response, name),
                expected,
                "`{name}` under {route}"
            );
        }
    }
}

fn many_ids() -> Vec<String> {
    (0..MANY).map(|number| number.to_string()).collect()
}

/// Ann's many notes, and then one of `last_owner`.
fn many_notes_and_one_of(last_owner: &str) -> Value {
    let mut notes: Vec<Value> = many_ids().iter().map(|id| note(id, "ann")).collect();
    notes.push(note("last", last_owner));

    let notes = Value::from(notes);
    assert!(notes.to_string().len() > 64 << 10, "the list is too short");
    notes
}

#[tokio::test]
async fn a_long_list_is_filtered_and_each_item_is_logged() {
    let api = Api::serving(&by_item("response: ''"), &many_notes_and_one_of("bob")).await;
    api.share("ann", &["read"]).await;

    let (status, list) = send(api.request("GET /notes?page=1")).await;

    assert_eq!(status, 200, "{list}");
    assert_eq!(list.as_array().unwrap().len(), MANY);
    assert_eq!(api.logged("ann", "read").await, many_ids());
    assert_eq!(api.logged("bob", "read").await, [""; 0]);
}

#[tokio::test]
async fn each_item_of_a_long_bulk_body_is_logged() {
    let api = Api::serving(&by_item("body: ''"), &json!({})).await;
    api.share("ann", &["write"]).await;
    api.share("cy", &["write"]).await;

    let outcome = outcome(
        api.request("POST /notes")
            .json(&many_notes_and_one_of("cy")),
    )
    .await;

    assert_eq!(outcome, "200");
    assert_eq!(api.logged("ann", "write").await, many_ids());
    assert_eq!(api.logged("cy", "write").await, ["last"]);
}

#[tokio::test]
async fn one_item_without_consent_refuses_a_long_bulk_body() {
    let api = Api::serving(&by_item("body: ''"), &json!({})).await;
    api.share("ann", &["write"]).await;

    let outcome = outcome(
        api.request("POST /notes")
            .json(&many_notes_and_one_of("bob")),
    )
    .await;

    assert_eq!(outcome, "403 consent_required");
    assert_eq!(api.received_targets(), [""; 0]);
    assert_eq!(api.logged("ann", "write").await, [""; 0]);
}
