//! From a denial through a consent request to a consent, its replacement and its revocation.

use grantway_testkit::{Database, on_both_databases};
use serde_json::json;

use super::{CREATE_REQUEST, ConsentFixture, NO_BODY, owner, request_body, share};
use crate::harness::each;
use crate::oauth::string_at;

on_both_databases!(
    a_denial_says_how_to_request_consent,
    repeated_denials_share_one_access_record,
    a_second_pending_request_is_a_conflict,
    an_accepted_request_cannot_be_declined,
    a_request_accepted_in_part_allows_only_that_part,
    a_revocation_denies_at_once_and_can_be_repeated,
    the_access_log_records_each_step,
    a_new_consent_revokes_the_previous_one,
    consents_are_paged_newest_first,
);

/// `app` asks for notes and photos, and Ann lets it read notes only. Returns the consent's id.
async fn grant_reading_notes(fixture: &ConsentFixture) -> String {
    let request = fixture.request_consent(&fixture.app, json!({})).await;
    let narrowed = json!({ "access": { "Notes": ["read"] } });

    let accepted = fixture.accept(&request, narrowed).await;
    string_at(&accepted, "consent")
}

async fn a_denial_says_how_to_request_consent(database: Database) {
    let fixture = ConsentFixture::start(&database).await;

    let denial = fixture.app.send("GET /ann/notes", NO_BODY, 403).await;

    let expected = json!({
        "method": "POST",
        "url": format!("http://{}/_grantway/consent-requests", fixture.gateway.address),
        "body": { "owner": "ann", "access": { "Notes": ["read"] } },
    });
    assert_eq!(denial["code"], "consent_required");
    assert_eq!(denial["ask"], expected);
}

async fn repeated_denials_share_one_access_record(database: Database) {
    let ConsentFixture { ann, app, .. } = &ConsentFixture::start(&database).await;

    for _ in 0..2 {
        app.expect("GET /ann/notes", "403 consent_required").await;
    }

    let log = ann.get("/_grantway/access-log?event=refused").await;
    assert_eq!(log["items"][0]["count"], 2, "{log}");
}

async fn a_second_pending_request_is_a_conflict(database: Database) {
    let fixture = ConsentFixture::start(&database).await;
    fixture.request_consent(&fixture.app, json!({})).await;

    let duplicate = request_body(json!({}));
    fixture.app.send(CREATE_REQUEST, duplicate, 409).await;
}

async fn an_accepted_request_cannot_be_declined(database: Database) {
    let fixture = ConsentFixture::start(&database).await;
    let request = fixture.request_consent(&fixture.app, json!({})).await;
    fixture.accept(&request, json!({})).await;

    let decline = format!("POST {request}/decline");
    fixture.ann.expect(&decline, "409 conflict").await;
}

async fn a_request_accepted_in_part_allows_only_that_part(database: Database) {
    let fixture = ConsentFixture::start(&database).await;

    let consent = grant_reading_notes(&fixture).await;

    let forwarded = fixture.app.get("/ann/notes/7").await;
    assert_eq!(forwarded["headers"]["x-grantway-consent"], consent);
    for request in ["PUT /ann/notes/7", "GET /ann/photos", "GET /bob/notes"] {
        fixture.app.expect(request, "403 consent_required").await;
    }
}

async fn a_revocation_denies_at_once_and_can_be_repeated(database: Database) {
    let fixture = ConsentFixture::start(&database).await;
    let ConsentFixture { ann, app, .. } = &fixture;
    let consent = grant_reading_notes(&fixture).await;
    let revoke = format!("POST /_grantway/consents/{consent}/revoke");
    app.expect("GET /ann/notes", "200").await;

    for party in [ann, app] {
        let revoked = party.send(&revoke, NO_BODY, 200).await;

        assert_eq!(revoked["status"], "revoked", "{revoked}");
        app.expect("GET /ann/notes", "403 consent_required").await;
    }
}

async fn the_access_log_records_each_step(database: Database) {
    let fixture = ConsentFixture::start(&database).await;
    let ConsentFixture { ann, app, .. } = &fixture;

    let consent = grant_reading_notes(&fixture).await;
    app.expect("GET /ann/notes/7?secret=1", "200").await;
    ann.expect("GET /ann/notes", "200").await;
    ann.expect("DELETE /ann/notes/7", "200").await;
    let revoke = format!("POST /_grantway/consents/{consent}/revoke");
    ann.expect(&revoke, "200").await;
    app.expect(&revoke, "200").await;

    // Neither the owner's own read nor the repeated revocation is recorded.
    let log = ann.get("/_grantway/access-log?owner=ann").await;
    let expected = [
        "consent_revoked",
        "delete",
        "read",
        "consent_granted",
        "consent_requested",
    ];
    assert_eq!(each(&log, "event"), expected);

    let reads = ann.get("/_grantway/access-log?event=read&client=app").await;
    let read = &reads["items"][0];
    assert_eq!(read["path"], "/ann/notes/7", "the query is left out");
    assert_eq!(read["data"], "Notes");
    assert_eq!(read["consent"], consent);
}

async fn a_new_consent_revokes_the_previous_one(database: Database) {
    let fixture = ConsentFixture::start(&database).await;
    let previous = share(&fixture.gateway, "ann").await;
    share(&fixture.gateway, "bob").await;

    share(&fixture.gateway, "ann").await;

    let revoke_previous = format!("POST /_grantway/consents/{previous}/revoke");
    fixture.app.expect(&revoke_previous, "409 conflict").await;

    let of_ann = fixture.ann.get("/_grantway/consents").await;
    assert_eq!(each(&of_ann, "status"), ["active", "revoked"]);
    let of_bob = fixture
        .caller(owner("bob"))
        .get("/_grantway/consents")
        .await;
    assert_eq!(each(&of_bob, "status"), ["active"]);
    let revoked = fixture.app.get("/_grantway/consents?status=revoked").await;
    assert_eq!(each(&revoked, "id"), [&previous]);
}

async fn consents_are_paged_newest_first(database: Database) {
    let ConsentFixture { gateway, app, .. } = &ConsentFixture::start(&database).await;
    let mut newest_first = Vec::new();
    for name in ["ann", "bob", "ann", "cem", "dan"] {
        newest_first.insert(0, share(gateway, name).await);
    }

    let first_page = "/_grantway/consents?limit=2";
    let listed = gateway.all_pages(&app.token, first_page).await;

    assert_eq!(each(&listed, "id"), newest_first);
}
