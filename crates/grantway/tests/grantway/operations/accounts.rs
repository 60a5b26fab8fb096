//! What becomes of consents when their owner or grantee is deactivated or deleted.

use grantway_testkit::{Database, on_both_databases};
use serde_json::json;

use super::{CONSENT_REQUIRED, READ_NOTES};
use crate::consent::{owner, rules, service, share};
use crate::directory::run_ok;
use crate::harness::{Gateway, each, token};
use crate::oauth::Caller;

on_both_databases!(
    deactivating_an_owner_suspends_the_consents,
    deleting_a_user_ends_the_consents_on_both_sides,
    deleting_a_tenant_ends_its_consents,
    repeating_an_interrupted_deletion_finishes_it,
    a_gateway_without_a_directory_refuses_a_deactivated_user,
);

async fn start_with_directory(database: &Database, more_rules: &str) -> Gateway {
    let rules = rules(database).replace("[consent]", "[consent, directory]");
    Gateway::start(&format!("{rules}\n{more_rules}")).await
}

async fn deactivating_an_owner_suspends_the_consents(database: Database) {
    let gateway = start_with_directory(&database, "").await;
    let app = Caller::new(&gateway, service("app"));
    share(&gateway, "ann").await;
    share(&gateway, "bob").await;

    run_ok(&gateway.folder, &["user", "deactivate", "ann"]);

    app.expect(READ_NOTES, CONSENT_REQUIRED).await;
    app.expect("GET /bob/notes", "200").await;
    if !database.is_sqlite() {
        let in_view = "SELECT DISTINCT owner FROM grantway_active_consents";
        assert_eq!(database.query_strings(in_view).await, ["bob"]);
    }

    run_ok(&gateway.folder, &["user", "activate", "ann"]);

    app.expect(READ_NOTES, "200").await;
}

async fn deleting_a_user_ends_the_consents_on_both_sides(database: Database) {
    let gateway = start_with_directory(&database, "").await;
    let run = |args: &[&str]| gateway.folder.run(args);
    share(&gateway, "ann").await;
    share(&gateway, "bob").await;
    let to_ann =
        json!({ "owner": "bob", "grantee": { "user": "ann" }, "access": { "Notes": ["read"] } });
    let bob = Caller::new(&gateway, owner("bob"));
    bob.send("POST /_grantway/consents", to_ann, 201).await;

    run(&["user", "delete", "ann"]).expect(0, &["has ended 2 consents"]);

    let app = Caller::new(&gateway, service("app"));
    app.expect(READ_NOTES, CONSENT_REQUIRED).await;
    let active = run(&["consent", "list", "--status", "active", "--json"]).json();
    assert_eq!(each(&active, "owner"), ["bob"]);
}

async fn deleting_a_tenant_ends_its_consents(database: Database) {
    let gateway = start_with_directory(&database, "owners: { by: tenant }").await;
    let run = |args: &[&str]| gateway.folder.run(args);
    run(&["tenant", "add", "Acme", "--id", "acme"]).expect(0, &[]);
    let claims = json!({ "tenant": "acme", "azp": "own", "scope": "owner.consent:manage" });
    let terms =
        json!({ "owner": "acme", "grantee": { "client": "app" }, "access": { "Notes": ["read"] } });
    let staff = Caller::new(&gateway, token(claims));
    staff.send("POST /_grantway/consents", terms, 201).await;
    let app = Caller::new(&gateway, service("app"));

    // A person with the tenant's id is somebody else.
    run(&["user", "delete", "acme"]).expect(0, &["has ended 0 consents"]);
    app.expect("GET /acme/notes", "200").await;

    run(&["tenant", "delete", "acme"]).expect(0, &["has ended 1 consent"]);
    app.expect("GET /acme/notes", CONSENT_REQUIRED).await;
}

async fn repeating_an_interrupted_deletion_finishes_it(database: Database) {
    let gateway = start_with_directory(&database, "").await;
    let run = |args: &[&str]| gateway.folder.run(args);
    gateway
        .folder
        .write("in.csv", "owner,user,access\nbob,ann,Notes: read");
    run(&["consent", "import", "in.csv"]).expect(0, &[]);
    run(&["user", "deactivate", "ann"]).expect(0, &[]);
    database
        .run("UPDATE directory SET body = replace(body, 'inactive', 'deleted')")
        .await;
    if !database.is_sqlite() {
        let in_view = "SELECT count(*) FROM grantway_active_consents";
        assert_eq!(database.query_i64(in_view).await, 0);
    }

    run(&["user", "delete", "ann"]).expect(1, &["there is no user"]);

    assert_eq!(
        each(&run(&["consent", "list", "--json"]).json(), "status"),
        ["revoked"]
    );
}

async fn a_gateway_without_a_directory_refuses_a_deactivated_user(database: Database) {
    let with_directory = start_with_directory(&database, "").await;
    let without = Gateway::start(&rules(&database)).await;
    let eve = Caller::new(&without, owner("eve"));
    eve.expect("GET /eve/notes", "200").await;

    run_ok(&with_directory.folder, &["user", "deactivate", "eve"]);

    eve.expect("GET /eve/notes", "401 invalid_token").await;
}
