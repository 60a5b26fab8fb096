//! The `consent` and `backup` commands, and how `explain` and `test` treat consents and items.

use grantway_testkit::{Database, merge, on_both_databases};
use serde_json::{Value, json};

use crate::consent::{ConsentFixture, rules, service, share};
use crate::harness::{CommandOutput, Folder, Gateway, OPEN, each};
use crate::oauth::Caller;

on_both_databases!(
    one_invalid_line_fails_the_whole_import,
    an_import_takes_effect_on_a_running_server,
    an_export_never_overwrites_a_file,
    an_import_does_not_restore_what_was_revoked_or_erased,
    a_live_sqlite_database_is_backed_up_and_postgres_is_left_to_pg_dump,
);

/// One line of an import file, which lets `app` read the owner's notes.
fn consent_line(owner: &str, changes: Value) -> String {
    let consent = json!({
        "owner": owner,
        "grantee": { "client": "app" },
        "access": { "Notes": ["read"] },
    });
    merge(consent, changes).to_string()
}

/// Ann's consent `c1` and one of Bob's, with a byte order mark, CRLF endings and a blank line.
fn valid_import_file() -> String {
    let ann = consent_line("ann", json!({ "id": "c1" }));
    let bob = consent_line("bob", json!({}));
    format!("\u{feff}{ann}\r\n\r\n{bob}\r\n")
}

fn consent_command(folder: &Folder, args: &[&str]) -> CommandOutput {
    folder.run(&[&["consent"], args].concat())
}

fn import(folder: &Folder, content: &str) -> CommandOutput {
    folder.write("in.jsonl", content);
    consent_command(folder, &["import", "in.jsonl"])
}

async fn one_invalid_line_fails_the_whole_import(database: Database) {
    let gateway = Gateway::start(&rules(&database)).await;
    let with = |member: &str, value: &str| consent_line("cem", json!({ member: value }));

    for (invalid_line, error) in [
        (
            consent_line("cem", json!({ "access": { "Nots": ["read"] } })),
            "line 4: `access` names the unknown data type `Nots`",
        ),
        (with("status", "gone"), "line 4: `status` is not valid"),
        (
            consent_line("ann", json!({})),
            "line 4: it is active for the same owner and grantee as line 1",
        ),
        (
            with("created_at", "2999-01-01T00:00:00Z"),
            "line 4: it was created in the future",
        ),
        (
            with("ended_at", "9999-12-31T00:00:00Z"),
            "line 4: it ended in the future",
        ),
        (
            with("expires_at", "2999-01-01"),
            "line 4: `expires_at` is not valid: it is not a time such as",
        ),
        ("{".into(), "line 4: it is not valid"),
    ] {
        let content = valid_import_file() + &invalid_line;
        import(&gateway.folder, &content).expect(1, &[error, "nothing was imported"]);
    }

    assert_eq!(consent_command(&gateway.folder, &["export"]).text, "");
}

async fn an_import_takes_effect_on_a_running_server(database: Database) {
    let fixture = ConsentFixture::start(&database).await;
    let folder = &fixture.gateway.folder;

    import(folder, &valid_import_file()).expect(0, &["imported 2 consents"]);

    fixture.app.expect("GET /bob/notes", "200").await;
    let row = "c1  ann    client:app  active  never          Notes: read";
    consent_command(folder, &["list", "--owner", "ann"]).expect(0, &[row]);
}

async fn an_export_never_overwrites_a_file(database: Database) {
    let gateway = Gateway::start(&rules(&database)).await;
    let export = || consent_command(&gateway.folder, &["export", "out.jsonl"]);

    export().expect(0, &[]);
    export().expect(1, &["exists"]);
}

async fn an_import_does_not_restore_what_was_revoked_or_erased(database: Database) {
    let ConsentFixture { gateway, app, .. } = &ConsentFixture::start(&database).await;
    let consent = |args: &[&str]| consent_command(&gateway.folder, args);
    import(&gateway.folder, &valid_import_file()).expect(0, &[]);
    app.expect("GET /bob/notes", "200").await;
    consent(&["export", "out.jsonl"]).expect(0, &[]);

    consent(&["revoke", "c1"]).expect(0, &["revoked"]);
    consent(&["revoke", "c9"]).expect(1, &["there is no consent `c9`"]);
    consent(&["erase", "bob"]).expect(0, &["erased 1 consent, 0 requests and 2 log records"]);
    consent(&["import", "out.jsonl"]).expect(0, &["imported 0 consents; 2 left out"]);

    app.expect("GET /ann/notes", "403 consent_required").await;
    app.expect("GET /bob/notes", "403 consent_required").await;
    let remaining = consent(&["list", "--json"]).json();
    assert_eq!(each(&remaining, "status"), ["revoked"]);
}

async fn a_live_sqlite_database_is_backed_up_and_postgres_is_left_to_pg_dump(database: Database) {
    let gateway = Gateway::start(&rules(&database)).await;
    share(&gateway, "ann").await;

    let backup = gateway.folder.run(&["backup", "copy.db"]);

    if !database.is_sqlite() {
        backup.expect(1, &["pg_dump"]);
        return;
    }
    backup.expect(0, &["wrote copy.db"]);

    let path = gateway.folder.path("copy.db");
    let copy = Database::at(format!("sqlite:{}", path.display()));
    let restored = Gateway::start(&rules(&copy)).await;
    let app = Caller::new(&restored, service("app"));
    app.expect("GET /ann/notes", "200").await;
}

#[test]
fn a_command_fails_when_the_rules_use_no_database() {
    let folder = Folder::with_rules(OPEN);

    let added = folder.run(&["role", "add", "a", "b"]);

    added.expect(1, &["uses a database"]);
}

#[test]
fn a_backup_fails_when_the_database_file_is_missing() {
    let folder = Folder::with_rules("apis: [roles]");

    let backup = folder.run(&["backup", "x"]);

    backup.expect(1, &["`grantway.db` does not exist"]);
}

#[test]
fn an_unreachable_database_is_reported_without_its_password() {
    let folder = Folder::with_rules("apis: [roles]\ndatabase: postgres://u:hunter2@127.0.0.1:1/x");

    let served = folder.run(&["serve"]);

    let served = served.expect(1, &["cannot open the PostgreSQL database"]);
    assert!(!served.text.contains("hunter2"), "{}", served.text);
}

const EXPLAIN_RULES: &str = "data_types: { Notes: {} }
routes:
  data: Notes
  /:o: { consent: o }
  /all: { consent: { item: /o }, items: { response: '', id: /id } }";

/// Explains a GET by the client `app`.
fn explain(folder: &Folder, args: &[&str]) -> CommandOutput {
    let command = ["explain", "--claims", r#"{"sub":"app","azp":"app"}"#, "GET"];
    folder.run(&[&command, args].concat())
}

/// A folder whose database holds Ann's consent `c1`, which expires in 2090.
fn folder_with_stored_consent() -> Folder {
    let folder = Folder::with_rules(EXPLAIN_RULES);
    let changes = json!({ "id": "c1", "expires_at": "2090-01-01T00:00:00Z" });
    import(&folder, &consent_line("ann", changes)).expect(0, &[]);
    folder
}

#[test]
fn explain_simulates_a_consent_without_creating_a_database() {
    let folder = Folder::with_rules(EXPLAIN_RULES);
    let consent = consent_line("ann", json!({}));

    let without_consent = explain(&folder, &["/ann"]);
    let with_consent = explain(&folder, &["/ann", "--consent", &consent]);

    let reason = "`ann` has no active consent that lets `client:app` read `Notes`";
    without_consent.expect(1, &["403 consent_required", reason]);
    with_consent.expect(0, &["allowed"]);
    assert!(!folder.path("grantway.db").exists(), "created a database");
}

#[test]
fn explain_uses_a_stored_consent_until_it_expires() {
    let folder = folder_with_stored_consent();

    explain(&folder, &["/ann"]).expect(0, &["by consent `c1`"]);
    explain(&folder, &["/ann", "--at", "2090-01-01"]).expect(1, &["consent_required"]);
}

#[test]
fn explain_decides_each_item_of_a_response() {
    let folder = folder_with_stored_consent();
    let response = r#"[{"id":7,"o":"ann"},{"o":"bob"}]"#;

    let without_response = explain(&folder, &["/all"]);
    let with_response = explain(&folder, &["/all", "--reply", response]);

    without_response.expect(0, &["allowed so far"]);
    let lines = [
        "keeping 1 of 2 items",
        "item 0   passes (7)",
        "item 1   fails: `bob` has no",
    ];
    with_response.expect(0, &lines);
}

#[test]
fn policy_tests_ignore_stored_consents() {
    let folder = folder_with_stored_consent();
    let tests = "callers: { app: { sub: app, azp: app } }
cases: { request: GET /all, reply: [{ o: ann }], expect: { app: { keeps: [0] } } }";
    folder.write("grantway.test.yaml", tests);

    let tested = folder.run(&["test"]);

    tested.expect(1, &["`app` gets `keeps: []`, not `keeps: [0]`"]);
}
