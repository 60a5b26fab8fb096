//! No edit of the rules file changes what a stored consent or role means.

use grantway_testkit::{Database, on_both_databases};
use serde_json::json;

use super::{CONSENT_REQUIRED, READ_NOTES};
use crate::consent::{ConsentFixture, owner, rules, service, share};
use crate::directory::run_ok;
use crate::harness::{Gateway, ISSUER, assert_contains, each, token};
use crate::oauth::Caller;
use crate::user_agent::{PASSWORD, UserAgent, add_user};

on_both_databases!(
    a_removed_data_type_cannot_return_with_another_title,
    a_renamed_data_type_keeps_its_consents,
    owners_cannot_become_tenants_while_they_share,
    a_prefix_cannot_change_while_a_role_rests_on_it,
    a_prefix_passes_only_to_an_issuer_that_has_moved,
    a_removed_client_cannot_return_as_another_app,
);

const NOTES: &str = "Notes: {}";
const LIVE_LOCATION: &str = "Notes: { title: Live location }";

/// Rewrites the rules so that they have `Other` wherever they had `Notes`.
async fn remove_notes(gateway: &Gateway) {
    gateway.reload_with("Notes", "Other").await;
}

async fn a_removed_data_type_cannot_return_with_another_title(database: Database) {
    let ConsentFixture { gateway, app, .. } = ConsentFixture::start(&database).await;
    share(&gateway, "ann").await;
    remove_notes(&gateway).await;
    app.expect(READ_NOTES, CONSENT_REQUIRED).await;

    let with_location = format!("data_types: {{ {LIVE_LOCATION},");
    let refusal = gateway
        .refused_reload_with("data_types: {", &with_location)
        .await;

    let explanation = ["1 active consent", "consent revoke --data Notes"];
    for part in explanation {
        assert_contains(&refusal, part);
    }
    let folder = gateway.stop().await;
    folder.run(&["serve"]).expect(1, &explanation);

    let revoke = ["consent", "revoke", "--data", "Notes"];
    folder.run(&revoke).expect(0, &["ending 1 active consent"]);
    Gateway::in_folder(folder).await;
}

#[tokio::test]
async fn a_removed_data_type_may_return_unchanged() {
    let database = Database::sqlite();
    let ConsentFixture { gateway, app, .. } = &ConsentFixture::start(&database).await;
    share(gateway, "ann").await;
    remove_notes(gateway).await;

    gateway.reload_with("Other", "Notes").await;

    app.expect(READ_NOTES, "200").await;
}

#[tokio::test]
async fn a_data_type_that_stays_may_change_its_title() {
    let database = Database::sqlite();
    let ConsentFixture { gateway, app, .. } = &ConsentFixture::start(&database).await;
    share(gateway, "ann").await;

    gateway
        .reload_with(NOTES, "Notes: { title: Your notes }")
        .await;

    app.expect(READ_NOTES, "200").await;
}

#[tokio::test]
async fn a_database_without_names_remembers_them_at_its_first_start() {
    let database = Database::sqlite();
    let gateway = Gateway::start(&rules(&database)).await;
    share(&gateway, "ann").await;
    let folder = gateway.stop().await;
    database
        .run("DELETE FROM directory WHERE kind = 'names'")
        .await;

    let gateway = Gateway::in_folder(folder).await;

    gateway
        .refused_reload_with("apis:", "owners: { by: tenant }\napis:")
        .await;
}

async fn a_renamed_data_type_keeps_its_consents(database: Database) {
    let gateway = Gateway::start(&rules(&database)).await;
    share(&gateway, "ann").await;
    let folder = gateway.stop().await;

    folder.edit(NOTES, "Memos: { was: Notes }");
    folder.edit("data: Notes", "data: Memos");
    let gateway = Gateway::in_folder(folder).await;

    let app = Caller::new(&gateway, service("app"));
    app.expect(READ_NOTES, "200").await;
    app.expect("GET /ann/photos", CONSENT_REQUIRED).await;
    let list = gateway.folder.run(&["consent", "list"]);
    list.expect(0, &["Memos: read+write"]);
}

#[tokio::test]
async fn a_data_type_cannot_take_a_name_that_is_in_use() {
    let database = Database::sqlite();
    let ConsentFixture { gateway, ann, .. } = ConsentFixture::start(&database).await;
    share(&gateway, "ann").await;
    let terms =
        json!({ "owner": "ann", "grantee": { "client": "lab" }, "access": { "Photos": ["read"] } });
    ann.send("POST /_grantway/consents", terms, 201).await;
    let folder = gateway.stop().await;

    folder.edit("Notes: {}, Photos: {}", "Photos: { was: Notes }");
    folder.edit("data: Notes", "data: Photos");

    let started = folder.run(&["serve"]);
    started.expect(1, &["`Notes` cannot be renamed to `Photos`"]);
}

async fn owners_cannot_become_tenants_while_they_share(database: Database) {
    let gateway = Gateway::start(&rules(&database)).await;
    share(&gateway, "1001").await;

    let refusal = gateway
        .refused_reload_with("apis:", "owners: { by: tenant }\napis:")
        .await;

    assert_contains(&refusal, "`owners.by` was `subject` and is now `tenant`");
    let person = Caller::new(&gateway, owner("1001"));
    let log = person.get("/_grantway/access-log").await;
    assert_eq!(each(&log, "event"), ["consent_granted"]);

    // Once the consent has ended, the edit is taken, and the person's history is not the tenant's.
    run_ok(&gateway.folder, &["consent", "revoke", "--all"]);
    gateway.reload_with("apis:", "\napis:").await;

    let claims = json!({ "tenant": "1001", "azp": "own", "scope": "owner.consent:manage" });
    let staff = Caller::new(&gateway, token(claims));
    for list in ["/_grantway/access-log?owner=1001", "/_grantway/consents"] {
        assert_eq!(staff.get(list).await["items"], json!([]), "{list}");
    }
}

async fn a_prefix_cannot_change_while_a_role_rests_on_it(database: Database) {
    let gateway = Gateway::start(&rules(&database)).await;
    run_ok(&gateway.folder, &["role", "add", "ann", "staff"]);

    let refusal = gateway
        .refused_reload_with("prefix: ''", "prefix: 'new:'")
        .await;

    assert_contains(&refusal, "1 stored role");
}

async fn a_prefix_passes_only_to_an_issuer_that_has_moved(database: Database) {
    const OTHER: &str = "https://other.example";
    let gateway = Gateway::start(&rules(&database)).await;
    share(&gateway, "ann").await;
    let claims = json!({ "iss": OTHER, "sub": "app", "azp": "app" });
    let app_of_other = Caller::new(&gateway, token(claims));

    let refusal = gateway.refused_reload_with(ISSUER, OTHER).await;

    assert_contains(&refusal, &format!("was: {ISSUER}"));
    app_of_other.expect(READ_NOTES, "401 invalid_token").await;

    let moved = format!("was: '{ISSUER}', audience:");
    gateway.reload_with("audience:", &moved).await;

    app_of_other.expect(READ_NOTES, "200").await;
}

/// Another `trust` entry with the signer's keys, as a part of a list.
fn trusted(name: &str, prefix: &str) -> String {
    format!(
        "{{ issuer: 'https://{name}.example', audience: api, keys: keys.json, prefix: '{prefix}' }},"
    )
}

const CONSENT_UNDER_PREFIX: &str = "owner,client,access\np-ann,p-app,Notes: read";

/// Starts with the issuers of the prefixes `""`, `p-` and `p-eu-`, and a consent of the second.
async fn start_with_nested_prefixes(database: &Database) -> Gateway {
    let trust = [
        trusted("login", ""),
        trusted("p", "p-"),
        trusted("eu", "p-eu-"),
    ]
    .concat();
    let gateway = Gateway::start(&format!("{}\ntrust: [{trust}]", rules(database))).await;

    gateway.folder.write("in.csv", CONSENT_UNDER_PREFIX);
    run_ok(&gateway.folder, &["consent", "import", "in.csv"]);
    gateway
}

#[tokio::test]
async fn a_removed_issuers_names_go_to_nobody() {
    let database = Database::sqlite();
    let gateway = start_with_nested_prefixes(&database).await;

    gateway.reload_with(&trusted("p", "p-"), "").await;

    let impostor = Caller::new(&gateway, service("p-app"));
    impostor
        .expect("GET /p-ann/notes", "401 invalid_token")
        .await;

    let issuer = "issuer: { audience: api, clients: { p-app: { secret: s } } }\napis:";
    let refusal = gateway.refused_reload_with("apis:", issuer).await;
    assert_contains(&refusal, "an id without that prefix");

    gateway.reload_with("p-app:", "other:").await;
    let added = gateway.folder.set_password("add", "p-ann", PASSWORD);
    added.expect(1, &["another issuer's prefix"]);
}

#[tokio::test]
async fn the_built_in_issuers_names_do_not_pass_to_another() {
    let database = Database::sqlite();
    let issuer = format!("issuer: {{ audience: api, clients: {{ {APP} }} }}\ntrust: []");
    let gateway = Gateway::start(&format!("{}\n{issuer}", rules(&database))).await;
    gateway.folder.write("in.csv", CONSENT_UNDER_PREFIX);
    run_ok(&gateway.folder, &["consent", "import", "in.csv"]);

    let external = format!("trust: [{}]", trusted("login", ""));
    let refusal = gateway.refused_reload_with(&issuer, &external).await;

    assert_contains(&refusal, "was: built-in");
}

#[tokio::test]
async fn a_node_whose_names_have_changed_their_meaning_refuses_callers_until_it_agrees() {
    let database = Database::sqlite();
    let old = ConsentFixture::start(&database).await;
    let by_tenant = "owners: { by: tenant }\napis:";

    let _new = Gateway::start(&rules(&database).replace("apis:", by_tenant)).await;

    let terms =
        json!({ "owner": "ann", "grantee": { "client": "app" }, "access": { "Notes": ["read"] } });
    old.ann.send("POST /_grantway/consents", terms, 503).await;
    old.gateway.process.line_with("another rules file").await;

    old.gateway.reload_with("apis:", by_tenant).await;
    old.app.expect(READ_NOTES, CONSENT_REQUIRED).await;
}

#[tokio::test]
async fn a_file_that_needs_no_database_removes_names_too() {
    let database = Database::sqlite();
    let gateway = Gateway::start(&rules(&database)).await;
    share(&gateway, "ann").await;
    let nothing_shared = "routes: { /: { anyone: true } }";
    gateway.reload_with(&rules(&database), nothing_shared).await;

    let retitled = rules(&database).replace(NOTES, LIVE_LOCATION);
    gateway.refused_reload_with(nothing_shared, &retitled).await;
}

const APP: &str = "app: { name: Note Printer, secret: s }";

async fn start_with_portal(database: &Database) -> Gateway {
    let rules = rules(database).replace("[consent]", "[consent, portal]");
    let issuer = format!("issuer: {{ audience: api, clients: {{ {APP} }} }}");
    Gateway::start(&format!("{rules}\n{issuer}")).await
}

async fn a_removed_client_cannot_return_as_another_app(database: Database) {
    let gateway = start_with_portal(&database).await;
    share(&gateway, "ann").await;
    gateway.reload_with(APP, "").await;

    let another_app = "clients: { app: { name: Ad Network, secret: t }";
    let refusal = gateway.refused_reload_with("clients: {", another_app).await;

    assert_contains(&refusal, "consent revoke --client app");
}

#[tokio::test]
async fn the_portal_marks_what_has_been_removed() {
    let database = Database::sqlite();
    let gateway = start_with_portal(&database).await;
    share(&gateway, "ann").await;
    add_user(&gateway, "ann");
    remove_notes(&gateway).await;
    gateway.reload_with(APP, "").await;

    let mut ann = UserAgent::new(&gateway);
    ann.open("/_grantway/portal/sharing").await;
    ann.sign_in("ann").await;

    let marks = [
        "Notes (no longer offered)",
        "Note Printer (no longer registered)",
    ];
    ann.expect(200, &marks);
}
