//! Reading the list, of which Ann's three rows are shared.

use reqwest::Method;
use serde_json::{Value, json};

use super::backend::{ANNS_ROWS, Backend, CYS_ROWS, ROW_COUNT};
use super::fixture::{Fixture, READ, rules};
use crate::consent::NO_BODY;
use crate::harness::assert_contains;
use crate::oauth::string_at;

pub async fn pages_are_full_and_the_count_is_true(backend: &Backend) {
    let fixture = Fixture::start(backend).await;
    fixture.share("ann", READ).await;

    let first = fixture.first_page("").await;
    let second = fixture.page_after(&first).await.expect("a second page");

    assert_eq!(first.ids, ANNS_ROWS[..2]);
    assert_eq!(second.ids, ANNS_ROWS[2..]);
    assert_eq!([first.count, second.count], [3, 3]);
    assert_eq!(second.next, None, "there must be no third page");
}

pub async fn naming_owners_only_narrows_the_list(backend: &Backend) {
    let fixture = Fixture::start(backend).await;
    fixture.share("ann", READ).await;
    fixture.share("cy", READ).await;
    let name = backend.dialect.owners_parameter;

    let page = fixture.first_page(&format!("&{name}=cy&{name}=bob")).await;

    assert_eq!(page.ids, CYS_ROWS);
    assert_eq!(page.count, 2, "only Cy's rows may be counted");

    let only_bob = format!("GET {}?{name}=bob", backend.list_path());
    fixture.app.expect(&only_bob, "403 consent_required").await;
}

pub async fn without_any_consent_the_upstream_is_not_asked(backend: &Backend) {
    let fixture = Fixture::start(backend).await;
    let marker = "before-any-consent";
    let search = backend.dialect.search_parameter;
    let request = format!("GET {}?{search}={marker}", backend.list_path());

    fixture.app.expect(&request, "403 consent_required").await;
    assert!(!backend.was_asked(marker).await, "the upstream was asked");

    fixture.share("ann", READ).await;
    fixture.app.expect(&request, "200").await;
    assert!(backend.was_asked(marker).await, "its log lacks the request");
}

pub async fn a_revocation_shows_on_the_next_page(backend: &Backend) {
    let fixture = Fixture::start(backend).await;
    fixture.share("ann", READ).await;
    let cys_consent = fixture.share("cy", READ).await;
    let first = fixture.first_page("").await;
    assert_eq!(first.count, 5, "both owners' rows must be counted");

    fixture.revoke("cy", &cys_consent).await;

    // The link still names Cy.
    let second = fixture.page_after(&first).await.expect("a second page");
    assert_eq!(second.count, 3, "Cy's rows must no longer be counted");
    assert_eq!(second.ids, ANNS_ROWS[2..]);
}

pub async fn only_the_owners_who_were_asked_for_have_a_read_logged(backend: &Backend) {
    let fixture = Fixture::start(backend).await;
    fixture.share("ann", READ).await;
    fixture.share("cy", READ).await;

    let page = fixture.first_page("").await;

    assert_eq!(page.ids, CYS_ROWS);
    assert_eq!(fixture.logged_items("cy", "read").await, ["3", "5"]);
    assert_eq!(
        fixture.logged_items("ann", "read").await,
        ["-"],
        "the count told of Ann's rows, though the page held none"
    );
    let bobs = fixture.logged_items("bob", "read").await;
    assert!(bobs.is_empty(), "nothing of Bob's was read: {bobs:?}");
}

/// Both backends ignore a parameter that they do not know.
pub async fn a_misnamed_owners_query_is_a_bad_gateway(backend: &Backend) {
    let name = backend.dialect.owners_parameter;
    let misnamed = rules(backend).replace(&format!("name: {name}"), "name: proprietor");
    let fixture = Fixture::with_rules(backend, &misnamed).await;
    fixture.share("ann", READ).await;
    let request = format!("GET {}?{}", backend.list_path(), backend.dialect.first_page);

    let problem = fixture.app.send(&request, NO_BODY, 502).await;

    assert_contains(&string_at(&problem, "detail"), "ignored `owners_query`");
}

pub async fn unlisted_parameters_are_refused(backend: &Backend) {
    let fixture = Fixture::start(backend).await;
    fixture.share("ann", READ).await;

    for path in [backend.list_path(), backend.row_path(ANNS_ROWS[0])] {
        fixture.app.expect(&format!("GET {path}"), "200").await;

        for query in backend.dialect.unlisted_queries {
            let request = format!("GET {path}?{query}");
            let problem = fixture.app.send(&request, NO_BODY, 400).await;

            let (name, _) = query.split_once('=').unwrap();
            assert_eq!(problem["code"], "invalid_request", "{request}");
            assert_contains(&string_at(&problem, "detail"), &format!("`{name}`"));
        }
    }
}

pub async fn no_response_depends_on_the_unshared_rows(backend: &Backend) {
    let fixture = Fixture::start(backend).await;
    fixture.share("ann", READ).await;

    let mut first_pass = Vec::new();
    for query in backend.dialect.listed_queries {
        let path = format!("{}?{query}", backend.list_path());
        let guarded = fixture.whole_response(&path).await;
        let unguarded = backend.get(&path).await;
        assert!(matches!(guarded.0, 200 | 404), "{path} gave {guarded:?}");
        first_pass.push((path, guarded, unguarded));
    }

    change_unshared_rows(backend).await;

    for (path, guarded, unguarded) in first_pass {
        assert_eq!(fixture.whole_response(&path).await, guarded, "{path}");
        assert_ne!(
            backend.get(&path).await,
            unguarded,
            "{path} proves nothing, since the backend's own answer is the same too"
        );
    }
}

/// Rewrites every tenth row of Bob's, deletes as many others, and adds one of a new owner.
async fn change_unshared_rows(backend: &Backend) {
    for id in (1..=ROW_COUNT).step_by(10) {
        let change = json!({ "note": "insulin" });
        let changed = backend.row_path(id);
        let (status, _) = backend.call(Method::PATCH, &changed, change).await;
        assert_eq!(status, 200, "PATCH {changed}");

        let deleted = backend.row_path(id + 1);
        let (status, _) = backend.call(Method::DELETE, &deleted, Value::Null).await;
        assert!(matches!(status, 200 | 204), "DELETE {deleted}: {status}");
    }

    backend.create("abe").await;
}
