//! A call that is sent again says "already done" only once every node has applied the first.

use grantway_testkit::Database;
use serde_json::json;

use crate::consent::{ConsentFixture, rules, service, share};
use crate::harness::{Folder, Gateway};
use crate::oauth::{Caller, string_at};
use crate::signing::start_issuer;

/// Runs `call` while a node lags, and asserts that it waited for that node.
pub async fn assert_waits(database: &Database, call: impl Future) {
    database
        .run("INSERT INTO followers VALUES ('behind', 0)")
        .await;

    call.await;

    // A node that never catches up is removed once the wait for it is over.
    let lagging = "SELECT count(*) FROM followers WHERE id = 'behind'";
    assert_eq!(database.query_i64(lagging).await, 0, "it did not wait");
}

#[tokio::test]
async fn a_second_revocation_waits_in_the_api_and_on_the_command_line() {
    let database = Database::sqlite();
    let ConsentFixture { gateway, ann, .. } = &ConsentFixture::start(&database).await;
    let id = share(gateway, "ann").await;
    let revoke = format!("POST /_grantway/consents/{id}/revoke");
    ann.expect(&revoke, "200").await;

    assert_waits(&database, ann.expect(&revoke, "200")).await;

    for args in [["revoke", &id], ["revoke", "--owner=ann"], ["erase", "bob"]] {
        let command = [&["consent"], &args[..]].concat();
        assert_waits(&database, async {
            gateway.folder.run(&command).expect(0, &[])
        })
        .await;
    }
}

#[tokio::test]
async fn a_second_decision_on_a_request_waits() {
    let database = Database::sqlite();
    let ConsentFixture { ann, app, .. } = &ConsentFixture::start(&database).await;
    let wish = json!({ "owner": "ann", "access": { "Notes": ["read"] } });
    let request = app
        .send("POST /_grantway/consent-requests", wish, 201)
        .await;
    let accept = format!(
        "POST /_grantway/consent-requests/{}/accept",
        string_at(&request, "id")
    );
    ann.send(&accept, json!({}), 200).await;

    assert_waits(&database, ann.send(&accept, json!({}), 409)).await;
}

#[tokio::test]
async fn a_second_removal_of_a_role_waits() {
    let database = Database::sqlite();
    let rules = rules(&database).replace("[consent]", "[roles]\nadmins: [admin]");
    let gateway = Gateway::start(&rules).await;
    let admin = Caller::new(&gateway, service("admin"));
    let remove = "DELETE /.identity/roles/ann/staff";
    admin
        .send("POST /.identity/roles/ann", json!({ "role": "staff" }), 201)
        .await;
    admin.expect(remove, "204").await;

    assert_waits(&database, admin.outcome(remove)).await;
}

#[tokio::test]
async fn a_second_revocation_of_a_token_waits() {
    let database = Database::sqlite();
    let database_key = format!("database: {}", database.url);
    let gateway = start_issuer(Folder::new(), "", &database_key).await;
    let form = format!("token={}", gateway.token_of("c", "s").await);
    let revoke = async || {
        let request = gateway
            .oauth_request("revoke", &form)
            .basic_auth("c", Some("s"));
        assert_eq!(request.send().await.unwrap().status(), 200);
    };
    revoke().await;

    assert_waits(&database, revoke()).await;
}
