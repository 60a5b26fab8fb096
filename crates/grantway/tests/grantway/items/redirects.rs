//! The upstream's redirects on a route with `items`.

use super::api::{Api, by_item, response, with_owners_query};
use crate::harness::header_of;

/// With an upstream that redirects every request to `location`, where `HOST` is its own.
async fn redirecting(base_path: &str, route: &str, location: &'static str) -> Api {
    Api::with_base_path(base_path, route, move |request| {
        let host = request.headers["host"].to_str().unwrap();
        response(301, &[("location", &location.replace("HOST", host))], "bob")
    })
    .await
}

/// The status and the `Location` of a response that must have no body.
async fn redirect_for(api: &Api, request: &str) -> String {
    let response = api.request(request).send().await.unwrap();
    let location = header_of(&response, "location").unwrap_or("-");
    let redirect = format!("{} {location}", response.status().as_u16());

    assert_eq!(
        response.text().await.unwrap(),
        "",
        "{request} gave {redirect}"
    );
    redirect
}

#[tokio::test]
async fn a_redirect_that_adds_or_removes_the_slash_is_passed_on() {
    for (request, location, expected) in [
        ("GET /notes", "/notes/", "301 /notes/"),
        ("GET /notes/", "/notes", "301 /notes"),
        ("GET /notes?page=2", "/notes/?page=2", "301 /notes/?page=2"),
        ("GET /notes/1", "http://HOST/notes/1/", "301 /notes/1/"),
    ] {
        let api = redirecting("", &by_item("response: ''"), location).await;

        assert_eq!(redirect_for(&api, request).await, expected, "to {location}");
    }
}

#[tokio::test]
async fn the_upstreams_base_path_is_not_in_the_redirect() {
    let api = redirecting("/v1", &by_item("response: ''"), "/v1/notes/").await;

    assert_eq!(redirect_for(&api, "GET /notes").await, "301 /notes/");
}

#[tokio::test]
async fn the_owners_that_were_asked_for_are_not_in_the_redirect() {
    let route = with_owners_query("response: ''");
    let api = redirecting("", &route, "/notes/?owners=ann%2Ccy&page=2").await;
    api.share("ann", &["read"]).await;
    api.share("cy", &["read"]).await;

    let redirect = redirect_for(&api, "GET /notes?page=2").await;

    assert_eq!(redirect, "301 /notes/?page=2");
}

#[tokio::test]
async fn a_change_is_redirected_with_its_method_and_is_not_sent() {
    let api = redirecting("", &by_item("response: ''"), "/notes/1/").await;

    let redirect = redirect_for(&api, "PUT /notes/1").await;

    assert_eq!(redirect, "308 /notes/1/");
    let changes = api.received_changes();
    assert!(changes.is_empty(), "the upstream got {changes:?}");
}

#[tokio::test]
async fn a_redirect_to_anywhere_else_is_an_error() {
    for (base_path, location) in [
        ("", "/notes/2/"),
        ("", "/notes/1"),
        ("", "/notes/1/?owner=bob"),
        ("", "https://files.example/notes/1/"),
        ("", "//files.example/notes/1/"),
        ("/v1", "/notes/1/"),
    ] {
        let api = redirecting(base_path, &by_item("response: ''"), location).await;

        let outcome = api.outcome("GET /notes/1").await;

        assert_eq!(outcome, "502 bad_gateway", "to {location}");
    }
}
