//! Lists for which the upstream is told whose rows to return.

use grantway_testkit::{Body, eventually, ok_response};
use http::Response;
use http::request::Parts;
use serde_json::{Value, json};

use super::api::{Api, by_item, note, with_owners_query};
use crate::harness::{assert_contains, each, send};

const ITEMS: &str = "response: /results, keep: [/count]";
const PAGE_SIZE: usize = 5;

/// The first page of 30 notes, every tenth of them Ann's. It obeys the parameter `owners`.
fn first_page(request: &Parts) -> Response<Body> {
    let query = request.uri.query().unwrap_or_default();
    let owners = query
        .split('&')
        .find_map(|pair| pair.strip_prefix("owners="));

    let mut notes = Vec::new();
    for id in 1..=30 {
        let owner = if id % 10 == 0 { "ann" } else { "bob" };
        if owners.is_none_or(|owners| owners.split(',').any(|named| named == owner)) {
            notes.push(note(&id.to_string(), owner));
        }
    }

    let count = notes.len();
    notes.truncate(PAGE_SIZE);
    ok_response(json!({ "count": count, "results": notes }).to_string())
}

async fn shared_by(route: &str, owners: &[&str]) -> Api {
    let api = Api::start(route, first_page).await;
    for owner in owners {
        api.share(owner, &["read"]).await;
    }
    api
}

async fn list(api: &Api) -> Value {
    let (_, page) = send(api.request("GET /notes")).await;
    page
}

#[tokio::test]
async fn the_page_is_full_and_its_count_is_of_the_shared_rows() {
    let api = shared_by(&with_owners_query(ITEMS), &["ann"]).await;

    let page = list(&api).await;

    assert_eq!(page["count"], 3, "{page}");
    assert_eq!(each(&page["results"], "id"), ["10", "20", "30"]);
}

#[tokio::test]
async fn a_caller_can_narrow_the_owners_and_cannot_add_one() {
    let api = shared_by(&with_owners_query(ITEMS), &["ann", "cy"]).await;

    api.outcome("GET /notes?page=1").await;
    api.outcome("GET /notes?page=1&owners=bob,cy").await;

    assert_eq!(
        api.received_targets(),
        ["/notes?owners=ann,cy&page=1", "/notes?owners=cy&page=1"]
    );
}

#[tokio::test]
async fn without_any_owner_the_upstream_is_not_asked() {
    let api = shared_by(&with_owners_query(ITEMS), &[]).await;

    assert_eq!(api.outcome("GET /notes").await, "403 consent_required");
    assert_eq!(api.received_targets(), [""; 0]);
}

#[tokio::test]
async fn an_owner_without_rows_is_logged_if_a_count_tells_of_them() {
    for (items, expected) in [(ITEMS, &["-"][..]), ("response: /results, keep: []", &[])] {
        let api = shared_by(&with_owners_query(items), &["ann", "cy"]).await;

        list(&api).await;

        assert_eq!(api.logged("cy", "read").await, expected, "{items}");
    }
}

#[tokio::test]
async fn an_upstream_that_ignores_the_parameter_is_an_error() {
    let route = with_owners_query(ITEMS).replace("owners_query: owners", "owners_query: typo");
    let api = shared_by(&route, &["ann"]).await;

    let (status, problem) = send(api.request("GET /notes")).await;

    assert_eq!(status, 502, "{problem}");
    assert_contains(
        problem["detail"].as_str().unwrap(),
        "ignored `owners_query`",
    );
}

#[tokio::test]
async fn a_caller_with_too_many_owners_must_name_fewer() {
    let api = shared_by(&with_owners_query(ITEMS), &["ann", "cy"]).await;
    let limit = format!("limits: {{ owners_query: {} }}\napis:", "owners=ann".len());
    api.gateway.folder.edit("apis:", &limit);

    eventually("two owners are too many", async || {
        api.outcome("GET /notes").await == "422 too_many_owners"
    })
    .await;

    assert_eq!(api.outcome("GET /notes?owners=ann").await, "200");
}

#[tokio::test]
async fn a_reload_that_adds_the_key_finds_the_consents_from_before() {
    let api = shared_by(&by_item(ITEMS), &["ann"]).await;
    assert_eq!(list(&api).await["count"], 30);

    let folder = &api.gateway.folder;
    folder.edit(&by_item(ITEMS), &with_owners_query(ITEMS));

    eventually("the new rules apply", async || {
        list(&api).await["count"] != 30
    })
    .await;
    let page = list(&api).await;
    assert_eq!(page["count"], 3, "{page}");
}
