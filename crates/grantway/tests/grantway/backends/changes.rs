//! Single rows. Dee shares hers in these checks, so Ann's stay as they are. Bob shares nothing.

use serde_json::json;

use super::backend::{BOBS_ROW, Backend};
use super::fixture::{EVERY_ACTION, Fixture, READ};
use crate::consent::NO_BODY;

const MISSING_ROW: u64 = 9999;

/// Also returns the id of a new row of Dee's.
async fn dee_shares<'a>(backend: &'a Backend, actions: &[&str]) -> (Fixture<'a>, u64) {
    let fixture = Fixture::start(backend).await;
    fixture.share("dee", actions).await;
    (fixture, backend.create("dee").await)
}

pub async fn an_unshared_row_looks_like_a_missing_one(backend: &Backend) {
    let (fixture, dees_row) = dee_shares(backend, READ).await;

    let shared = fixture.app.get(&backend.row_path(dees_row)).await;
    let unshared = fixture.whole_response(&backend.row_path(BOBS_ROW)).await;
    let missing = fixture.whole_response(&backend.row_path(MISSING_ROW)).await;

    assert_eq!(Some(shared), backend.row(dees_row).await);
    assert_eq!(unshared.0, 404, "{unshared:?}");
    assert_eq!(unshared, missing);
}

pub async fn a_row_is_created_only_for_a_consenting_owner(backend: &Backend) {
    let (fixture, last_row) = dee_shares(backend, EVERY_ACTION).await;
    let create = format!("POST {}", backend.list_path());

    let for_bob = json!({ "owner": "bob", "note": "new" });
    let problem = fixture.app.send(&create, for_bob, 403).await;
    assert_eq!(problem["code"], "consent_required");
    assert_eq!(backend.row(last_row + 1).await, None, "Bob's was created");

    let for_dee = json!({ "owner": "dee", "note": "new" });
    let created = fixture.app.send(&create, for_dee, 201).await;
    assert_eq!(backend.row(last_row + 1).await, Some(created));
    assert_eq!(fixture.logged_items("dee", "write").await, ["-"]);
}

pub async fn only_a_shared_row_is_changed(backend: &Backend) {
    let (fixture, dees_row) = dee_shares(backend, EVERY_ACTION).await;

    for method in ["PUT", "PATCH"] {
        let request = format!("{method} {}", backend.row_path(BOBS_ROW));
        let row = json!({ "owner": "bob", "note": method });
        fixture.app.send(&request, row, 404).await;
        assert_eq!(backend.note_of(BOBS_ROW).await, "milk", "{request}");

        let request = format!("{method} {}", backend.row_path(dees_row));
        let row = json!({ "owner": "dee", "note": method });
        let changed = fixture.app.send(&request, row, 200).await;
        assert_eq!(changed["note"], method, "{request} gave {changed}");
        assert_eq!(backend.note_of(dees_row).await, method, "{request}");
    }

    let logged = fixture.logged_items("dee", "write").await;
    assert_eq!(logged, [dees_row.to_string(), dees_row.to_string()]);
}

pub async fn a_row_cannot_be_moved_to_or_from_another_owner(backend: &Backend) {
    let (fixture, dees_row) = dee_shares(backend, EVERY_ACTION).await;

    for (id, new_owner, status) in [(dees_row, "bob", 403), (BOBS_ROW, "dee", 404)] {
        let before = backend.row(id).await;
        let request = format!("PATCH {}", backend.row_path(id));

        let change = json!({ "owner": new_owner });
        fixture.app.send(&request, change, status).await;

        assert_eq!(backend.row(id).await, before, "it went to {new_owner}");
    }
}

pub async fn only_a_shared_row_is_deleted(backend: &Backend) {
    let (fixture, dees_row) = dee_shares(backend, EVERY_ACTION).await;

    let request = format!("DELETE {}", backend.row_path(BOBS_ROW));
    fixture.app.send(&request, NO_BODY, 404).await;
    assert!(backend.row(BOBS_ROW).await.is_some(), "Bob's row is gone");

    let request = format!("DELETE {}", backend.row_path(dees_row));
    let outcome = fixture.app.outcome(&request).await;
    assert!(matches!(&*outcome, "200" | "204"), "{request}: {outcome}");
    assert_eq!(backend.row(dees_row).await, None, "Dee's row is left");

    let logged = fixture.logged_items("dee", "delete").await;
    assert_eq!(logged, [dees_row.to_string()]);
}

pub async fn a_consent_to_read_allows_no_change(backend: &Backend) {
    let (fixture, dees_row) = dee_shares(backend, READ).await;
    let path = backend.row_path(dees_row);

    for (method, body) in [("PATCH", json!({ "note": "new" })), ("DELETE", NO_BODY)] {
        let request = format!("{method} {path}");
        fixture.app.send(&request, body, 404).await;

        assert_eq!(backend.note_of(dees_row).await, "milk", "{request}");
    }
}
