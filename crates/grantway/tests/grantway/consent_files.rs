//! The forms in which consents are imported and exported, and `consent revoke` on many at once.

use grantway_testkit::{Database, on_both_databases};
use serde_json::{Value, json};

use crate::consent::{ConsentFixture, rules, share};
use crate::harness::{CommandOutput, Folder, assert_lacks, each};

on_both_databases!(
    every_form_of_export_imports_again_unchanged,
    revoke_selects_by_owner_client_and_data,
);

/// The `consent` command on one database.
struct Consents {
    folder: Folder,
    _database: Database,
}

impl Consents {
    fn on(database: Database) -> Self {
        Self {
            folder: Folder::with_rules(&rules(&database)),
            _database: database,
        }
    }

    fn run(&self, args: &[&str]) -> CommandOutput {
        self.folder.run(&[&["consent"], args].concat())
    }

    fn output(&self, args: &[&str]) -> String {
        self.run(args).expect(0, &[]).text
    }

    fn import(&self, content: impl AsRef<[u8]>) -> CommandOutput {
        self.folder.write("in", content);
        self.run(&["import", "in"])
    }

    fn active(&self) -> Value {
        self.run(&["list", "--status", "active", "--json"]).json()
    }
}

const THREE_CONSENTS: &str = "owner,client,access
ann,app,Notes: read
ann,lab,Photos: read
bob,app,Photos: read";

async fn every_form_of_export_imports_again_unchanged(database: Database) {
    let copies = [
        database.another().await,
        database.another().await,
        database.another().await,
    ];
    let source = Consents::on(database);
    let awkward = json!({
        "owner": "=1+1",
        "grantee": { "user": "Zoë; \"Z\"" },
        "access": { "Notes": ["read", "write"], "Photos": ["delete"] },
        "purpose": "'quoted",
        "statement": "two\nlines, \u{202e} and \\u{41}",
        "expires_at": "2090-01-31T12:00:00.123Z",
    });
    source.import(awkward.to_string()).expect(0, &[]);
    source.import(THREE_CONSENTS).expect(0, &[]);
    source.output(&["revoke", "--client", "lab"]);
    let sorted_export = |consents: &Consents| {
        let mut lines = Vec::from_iter(consents.output(&["export"]).lines().map(String::from));
        lines.sort();
        lines
    };

    let forms = [
        &["export"][..],
        &["export", "--format", "csv"],
        &["list", "--json"],
    ];
    for (args, copy) in forms.into_iter().zip(copies) {
        let copy = Consents::on(copy);

        copy.import(source.output(args))
            .expect(0, &["imported 4 consents"]);

        assert_eq!(sorted_export(&copy), sorted_export(&source), "{args:?}");
    }
}

#[test]
fn an_erasure_since_the_backup_is_applied_again_after_a_restore() {
    for format in ["jsonl", "csv"] {
        let live = Consents::on(Database::sqlite());
        live.import(THREE_CONSENTS).expect(0, &[]);
        live.folder.run(&["backup", "copy.db"]).expect(0, &[]);
        live.output(&["erase", "ann"]);
        let export = live.output(&["export", "--format", format]);

        let backup = format!("sqlite:{}", live.folder.path("copy.db").display());
        let restored = Consents::on(Database::at(backup));
        restored.import(&export).expect(0, &["1 owner erased"]);

        let remaining = restored.run(&["list", "--json"]).json();
        assert_eq!(each(&remaining, "owner"), ["bob"], "{format}");
        assert_lacks(&export, "ann");
    }
}

#[test]
fn csv_is_taken_as_spreadsheets_save_it() {
    let tabs = "\u{feff}owner\tclient\taccess\texpires_at\r\nZoë\tapp\tNotes: read\t2090-01-31\r\n";
    let files: [Vec<u8>; 5] = [
        "owner,grantee,access,expires_at\nZoë,client:app,Notes: read,2090-01-31".into(),
        "\u{feff}Owner,Client,Access,Expires at,,\r\nZoë ,app,Notes: Read,1/31/2090,,\r\n,,,,,\r\n".into(),
        b"Consents, spring;;;\r\n;;;\r\nowner;client;access;expires_at\r\nZo\xeb;app;Notes: read;31.01.2090\r\n".into(),
        "sep=;\rowner;client;access;expires_at\r\"Zoë\";\"app\";\"Notes: read\";2090-01-31 00:00".into(),
        tabs.encode_utf16().flat_map(u16::to_le_bytes).collect(),
    ];

    for file in files {
        let consents = Consents::on(Database::sqlite());

        consents.import(&file).expect(0, &["imported 1 consent"]);

        let consent = &consents.active()[0];
        let terms = ["owner", "grantee", "access", "expires_at"].map(|member| &consent[member]);
        let expected =
            json!(["Zoë", { "client": "app" }, { "Notes": ["read"] }, "2090-01-31T00:00:00Z"]);
        assert_eq!(json!(terms), expected, "{}", String::from_utf8_lossy(&file));
    }
}

#[test]
fn a_cell_that_could_be_misread_is_named() {
    let consents = Consents::on(Database::sqlite());

    for (last_column, row, error) in [
        (
            "purpose",
            "#N/A,app,Notes: read,",
            "`owner` is the error of a formula",
        ),
        ("status", "ann,app,Notes: read", "the file may be cut short"),
        (
            "expires_at",
            "ann,app,Notes: read,02/03/2090",
            "line 2: `expires_at` could be 2090-02-03 or 2090-03-02",
        ),
        (
            "expires",
            "ann,app,Notes: read,2090-01-31",
            "line 1: `expires` is not a known column",
        ),
        (
            "purpose",
            "5.71313E+17,app,Notes: read,",
            "line 2: `owner` is a number that the spreadsheet has rounded",
        ),
        (
            "purpose",
            "ann,app,Notes: read,Print,2090-01-31",
            "line 2: `cell 5` is under no column's name",
        ),
        (
            "purpose",
            "ann,app,Notes,",
            "line 2: `access` is not a list",
        ),
    ] {
        let file = format!("owner,client,access,{last_column}\n{row}");

        consents
            .import(file)
            .expect(1, &[error, "nothing was imported"]);
    }
}

#[test]
fn an_undated_line_brings_back_no_erased_owner_with_any_grantee() {
    let consents = Consents::on(Database::sqlite());
    consents.import(THREE_CONSENTS).expect(0, &[]);
    consents.output(&["erase", "ann"]);

    let imported = consents.import("owner,client,access\nann,new,Notes: read");

    imported.expect(0, &["imported 0 consents; 1 left out"]);
}

#[test]
fn a_dated_revocation_ends_a_consent_that_was_imported_without_a_date() {
    let consents = Consents::on(Database::sqlite());
    consents.import(THREE_CONSENTS).expect(0, &[]);

    let header = "owner,client,access,status,created_at,ended_at";
    let file = format!("{header}\nbob,app,Photos: read,revoked,2025-01-01,2025-06-01");
    consents.import(file).expect(0, &["1 revoked"]);

    assert_eq!(each(&consents.active(), "owner"), ["ann", "ann"]);
}

#[tokio::test]
async fn an_undated_line_does_not_widen_what_the_owner_chose() {
    let database = Database::sqlite();
    let ConsentFixture { gateway, app, .. } = &ConsentFixture::start(&database).await;
    share(gateway, "ann").await;
    gateway
        .folder
        .write("in.csv", "owner,client,access\nann,app,Photos: read");

    let imported = gateway.folder.run(&["consent", "import", "in.csv"]);

    imported.expect(0, &["1 left out"]);
    app.expect("GET /ann/photos", "403 consent_required").await;
}

#[test]
fn an_export_from_before_a_type_was_removed_still_imports() {
    let consents = Consents::on(Database::sqlite());
    consents.import(THREE_CONSENTS).expect(0, &[]);
    let export = consents.output(&["export"]);

    consents.folder.edit("Photos", "Other");

    consents.import(export).expect(0, &["3 here already"]);
}

async fn revoke_selects_by_owner_client_and_data(database: Database) {
    let consents = Consents::on(database);
    consents.import(THREE_CONSENTS).expect(0, &[]);

    for (flag, value, count) in [
        ("--owner", "ann", 2),
        ("--client", "lab", 1),
        ("--data", "Photos", 2),
        ("--data", "Photo", 0),
        ("--user", "app", 0),
    ] {
        let dry_run = consents.run(&["revoke", "--dry-run", flag, value]);
        dry_run.expect(0, &[&format!("would end {count} active")]);
    }
    assert_eq!(each(&consents.active(), "owner").len(), 3);

    let revoked = consents.run(&["revoke", "--client", "app", "--data", "Photos"]);

    revoked.expect(0, &["revoked 1 consent"]);
    assert_eq!(each(&consents.active(), "owner"), ["ann", "ann"]);
    consents.run(&["revoke"]).expect(2, &[]);
}
