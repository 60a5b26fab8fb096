//! Django REST Framework with django-filter.

use reqwest::header::HeaderMap;
use reqwest::redirect::Policy;
use serde_json::{Value, json};

use super::backend::{ANNS_ROWS, BOBS_ROW, Backend, Dialect, Page, ids_of};
use super::check_lists_and_changes;
use super::fixture::{EVERY_ACTION, Fixture, READ, rules};
use crate::consent::NO_BODY;
use crate::harness::{assert_contains, client, header_of, token};
use crate::oauth::{Caller, string_at};

const DJANGO: Dialect = Dialect {
    interpreter: "python3",
    script: "python/django_readings.py",
    trailing_slash: "/",
    list_rules: "{ \
        consent: { item: /owner }, \
        allow_in_query: [page, page_size, search, ordering], \
        items: { \
            response: /results, \
            id: /id, \
            keep: [/count, /next, /previous], \
            owners_query: { name: owner__in } \
        } \
    }",
    owners_parameter: "owner__in",
    search_parameter: "search",
    first_page: "page_size=2",
    listed_queries: &[
        "",
        "page_size=2",
        "page_size=2&page=2",
        "page_size=2&page=last",
        "page_size=2&page=140",
        "page_size=1000",
        "search=insulin",
        "search=insulin+bob",
        "search=milk&page_size=2",
        "search=abe",
        "ordering=note&page_size=2",
        "ordering=-owner,-id&page_size=2&page=2",
        "search=insulin&owner__in=",
        "search=insulin&owner__in=ann,bob",
        "search=insulin&owner__in=ann&owner__in=bob",
        "search=insulin&owner__in=ann&owner%5F_in=bob",
    ],
    unlisted_queries: &[
        "note=insulin",
        "note__contains=ins",
        "format=api",
        "expand=owner",
        "Search=insulin",
    ],
    read_page,
};

fn read_page(_: &HeaderMap, body: &Value) -> Page {
    Page {
        ids: ids_of(&body["results"]),
        count: body["count"].as_u64().unwrap(),
        next: body["next"].as_str().map(String::from),
    }
}

#[tokio::test]
#[ignore = "needs Python with Django REST Framework and django-filter; scripts/test runs it"]
async fn django_rest_framework_serves_only_what_is_shared() {
    let backend = Backend::start(DJANGO).await;

    check_lists_and_changes(&backend).await;

    the_redirect_for_a_missing_slash_is_passed_on(&backend).await;
    a_format_suffix_does_not_lead_past_the_rules(&backend).await;
    an_action_is_refused_with_the_rule_that_it_needs(&backend).await;
    an_action_works_under_a_rule_of_its_own(&backend).await;
}

async fn the_redirect_for_a_missing_slash_is_passed_on(backend: &Backend) {
    let fixture = Fixture::start(backend).await;
    fixture.share("ann", READ).await;
    let client = client().redirect(Policy::none()).build().unwrap();

    // A row's redirect must not tell whether it is shared.
    for (path, location) in [
        ("/readings?page_size=2", "/readings/?page_size=2"),
        ("/readings/7", "/readings/7/"),
        ("/readings/8", "/readings/8/"),
    ] {
        let request = client.get(format!("http://{}{path}", fixture.gateway.address));
        let request = request.bearer_auth(&fixture.app.token);
        let response = request.send().await.unwrap();

        assert_eq!(response.status(), 301, "{path}");
        assert_eq!(header_of(&response, "location"), Some(location));
    }

    let followed = fixture.app.get("/readings").await;
    assert_eq!(ids_of(&followed["results"]), ANNS_ROWS);
}

async fn a_format_suffix_does_not_lead_past_the_rules(backend: &Backend) {
    let rules = format!("{}\n  /**: {{ anyone: true }}", rules(backend));
    let fixture = Fixture::with_rules(backend, &rules).await;
    fixture.share("ann", READ).await;

    for (path, expected) in [
        ("/readings.json", "400 ambiguous_path"),
        ("/readings.json/", "400 ambiguous_path"),
        ("/readings%2Ejson", "400 ambiguous_path"),
        ("/readings/8.json", "404 not_found"),
        ("/readings/7.json", "200"),
        ("/.json", "200"),
    ] {
        let (status, _) = backend.get(path).await;
        assert_eq!(status, 200, "Django itself must serve {path}");

        fixture.app.expect(&format!("GET {path}"), expected).await;
    }
}

async fn an_action_is_refused_with_the_rule_that_it_needs(backend: &Backend) {
    let fixture = Fixture::start(backend).await;
    fixture.share("ann", EVERY_ACTION).await;

    for id in [ANNS_ROWS[0], BOBS_ROW] {
        let request = format!("POST /readings/{id}/archive/");
        let problem = fixture.app.send(&request, NO_BODY, 405).await;

        assert_contains(&string_at(&problem, "detail"), "{items: false, role: NAME}");
        assert_eq!(backend.note_of(id).await, "milk", "{request}");
    }
}

async fn an_action_works_under_a_rule_of_its_own(backend: &Backend) {
    let action = "/readings/:id/archive: { POST: { items: false, role: staff } }";
    let fixture = Fixture::with_rules(backend, &format!("{}\n  {action}", rules(backend))).await;
    let staff = Caller::new(&fixture.gateway, token(json!({ "roles": ["staff"] })));
    let id = backend.create("bob").await;
    let request = format!("POST /readings/{id}/archive/");

    fixture.app.expect(&request, "403 forbidden").await;
    assert_eq!(backend.note_of(id).await, "milk");

    staff.expect(&request, "200").await;
    assert_eq!(backend.note_of(id).await, "archived");
}
