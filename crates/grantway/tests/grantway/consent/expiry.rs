//! Consents that expire, and expiry dates at the very end of the calendar.

use std::time::Duration;

use grantway_testkit::{Database, eventually, on_both_databases};
use jiff::Timestamp;
use serde_json::json;

use super::{ConsentFixture, service, share};
use crate::harness::{each, token};

on_both_databases!(a_consent_for_a_user_ends_at_its_expiry);

async fn a_consent_for_a_user_ends_at_its_expiry(database: Database) {
    let fixture = ConsentFixture::start(&database).await;
    let vet = fixture.caller(token(json!({ "sub": "vet", "azp": "any-app" })));
    let vets_app = fixture.caller(service("any-app"));
    let for_the_user = json!({ "grantee": { "user": "vet" } });
    let request = fixture.request_consent(&vet, for_the_user).await;
    let expiry = Timestamp::now() + Duration::from_secs(3);
    let terms = json!({ "expires_at": expiry });
    fixture.accept(&request, terms).await;

    let read = "GET /ann/notes";
    vets_app.expect(read, "403 consent_required").await;
    eventually("the consent expires", async || {
        match vet.request(read).send().await {
            Ok(response) => response.status() != 200,
            // A response that is in flight at that instant is cut off.
            Err(_) => true,
        }
    })
    .await;

    let now = Timestamp::now();
    assert!(
        now.as_millisecond() >= expiry.as_millisecond(),
        "access ended at {now}, before the expiry at {expiry}"
    );
    vet.expect(read, "403 consent_required").await;
    let consents = vet.get("/_grantway/consents").await;
    assert_eq!(each(&consents, "status"), ["expired"]);
    eventually("the expiry is logged", async || {
        let events = fixture.logged_events().await;
        events.iter().any(|event| event == "consent_expired")
    })
    .await;
}

#[tokio::test]
async fn an_expiry_at_the_end_of_9999_becomes_the_latest_supported_time() {
    let database = Database::sqlite();
    let fixture = ConsentFixture::start(&database).await;

    for expiry in [
        "9999-12-31T23:59:59Z",
        "9999-12-31T00:00:00.5+01:00",
        "9999-12-30T20:00:00-05:00",
    ] {
        let terms = json!({ "expires_at": expiry });
        let request = fixture.request_consent(&fixture.app, terms.clone()).await;
        let accepted = fixture.accept(&request, terms).await;

        assert_eq!(accepted["expires_at"], "9999-12-30T22:00:00Z", "{expiry}");
    }

    fixture.app.expect("GET /ann/photos", "200").await;
}

#[tokio::test]
async fn the_access_log_can_be_read_until_the_end_of_9999() {
    let database = Database::sqlite();
    let ConsentFixture { gateway, ann, app } = &ConsentFixture::start(&database).await;
    share(gateway, "ann").await;
    app.expect("GET /ann/notes", "200").await;

    let path = "/_grantway/access-log?event=read&until=9999-12-31T23:59:59Z";
    let log = ann.get(path).await;

    assert_eq!(each(&log, "event"), ["read"]);
}

#[tokio::test]
async fn an_imported_consent_may_expire_at_the_end_of_9999() {
    let database = Database::sqlite();
    let fixture = ConsentFixture::start(&database).await;
    let folder = &fixture.gateway.folder;
    let consent = json!({
        "owner": "bob",
        "grantee": { "client": "app" },
        "access": { "Photos": ["read"] },
        "expires_at": "9999-12-31T00:00:00Z",
    });
    folder.write("in.jsonl", consent.to_string());

    let imported = folder.run(&["consent", "import", "in.jsonl"]);

    imported.expect(0, &[]);
    fixture.app.expect("GET /bob/photos", "200").await;
}
