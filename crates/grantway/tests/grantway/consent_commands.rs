//! `consent`, `backup`, and what `explain` makes of consents and items.

use grantway_testkit::{Database, on_both_databases};
use serde_json::Value;

use crate::consent::{rules, service, share};
use crate::harness::{Folder, Gateway, OPEN, each};

fn line(owner: &str, more: &str) -> String {
    format!(
        r#"{{"owner":"{owner}","grantee":{{"client":"app"}},"access":{{"Notes":["read"]}}{more}}}"#
    )
}

async fn commands_work_beside_a_running_server(database: Database) {
    let (gateway, app) = (Gateway::start(&rules(&database)).await, service("app"));
    let consent = |args: &[&str]| gateway.folder.run(&[&["consent"], args].concat());
    let good = format!(
        "\u{feff}{}\r\n\r\n{}\r\n",
        line("ann", r#","id":"c1""#),
        line("bob", "")
    );
    for (last, expected) in [
        (
            line("cem", "").replace("Notes", "Nots"),
            "line 4: `access` names the unknown data type `Nots`",
        ),
        (
            line("cem", r#","status":"gone""#),
            "line 4: `status` is not valid",
        ),
        (
            line("ann", ""),
            "line 4: it is active for the same owner and grantee as line 1",
        ),
        (
            line("cem", r#","created_at":"2999-01-01T00:00:00Z""#),
            "line 4: it was created in the future",
        ),
        (
            line("cem", r#","ended_at":"9999-12-31T00:00:00Z""#),
            "line 4: it ended in the future",
        ),
        (
            line("cem", r#","expires_at":"2999-01-01""#),
            "line 4: `expires_at` is not a time such as",
        ),
        ("{".into(), "line 4: it is not valid"),
    ] {
        gateway.folder.write("in.jsonl", format!("{good}{last}"));
        consent(&["import", "in.jsonl"]).expect(1, &[expected, "nothing was imported"]);
    }
    assert_eq!(consent(&["export"]).text, "");
    gateway.folder.write("in.jsonl", good);
    consent(&["import", "in.jsonl"]).expect(0, &["imported 2 consents"]);
    assert_eq!(gateway.tries(&app, "GET /bob/notes").await, "200");
    consent(&["list", "--owner", "ann"]).expect(
        0,
        &["c1  ann    client:app  active  never          Notes: read"],
    );
    consent(&["export", "out.jsonl"]).expect(0, &[]);
    consent(&["export", "out.jsonl"]).expect(1, &["exists"]);

    consent(&["revoke", "c1"]).expect(0, &["revoked"]);
    consent(&["revoke", "c9"]).expect(1, &["there is no consent `c9`"]);
    consent(&["erase", "bob"]).expect(0, &["erased 1 consent, 0 requests and 2 log records"]);
    consent(&["import", "out.jsonl"]).expect(0, &["imported 0 consents; 2 left out"]);
    assert_eq!(
        [
            gateway.tries(&app, "GET /ann/notes").await,
            gateway.tries(&app, "GET /bob/notes").await
        ],
        ["403 consent_required"; 2]
    );
    assert_eq!(
        each(
            &serde_json::from_str::<Value>(&consent(&["list", "--json"]).text).unwrap(),
            "status"
        ),
        ["revoked"]
    );
}

async fn a_backup_of_a_live_file_serves_as_it_is(database: Database) {
    let gateway = Gateway::start(&rules(&database)).await;
    share(&gateway, "ann").await;
    let ran = gateway.folder.run(&["backup", "copy.db"]);
    if !database.is_sqlite() {
        return drop(ran.expect(1, &["pg_dump"]));
    }
    ran.expect(0, &["wrote copy.db"]);
    let restored = Gateway::start(&rules(&database).replace(
        &database.url,
        &format!("sqlite:{}", gateway.folder.path("copy.db").display()),
    ))
    .await;
    assert_eq!(
        restored.tries(&service("app"), "GET /ann/notes").await,
        "200"
    );
}

on_both_databases!(
    commands_work_beside_a_running_server,
    a_backup_of_a_live_file_serves_as_it_is
);

#[test]
fn a_command_says_when_there_is_no_database() {
    Folder::with_rules(OPEN)
        .run(&["role", "add", "a", "b"])
        .expect(1, &["uses a database"]);
    Folder::with_rules("apis: [roles]")
        .run(&["backup", "x"])
        .expect(1, &["`grantway.db` does not exist"]);
    let unreachable =
        Folder::with_rules("apis: [roles]\ndatabase: postgres://u:hunter2@127.0.0.1:1/x")
            .run(&["serve"]);
    assert!(
        !unreachable
            .expect(1, &["cannot open the PostgreSQL database"])
            .text
            .contains("hunter2")
    );
}

#[test]
fn explain_counts_stored_and_supposed_consents_and_each_item() {
    let folder = Folder::with_rules(
        "data_types: { Notes: {} }\nroutes: { data: Notes, /:o: { consent: o }, /all: { consent: { item: /o }, items: { response: '', id: /id } } }",
    );
    let explain = |args: &[&str]| {
        folder.run(
            &[
                &["explain", "--claims", r#"{"sub":"app","azp":"app"}"#, "GET"],
                args,
            ]
            .concat(),
        )
    };
    explain(&["/ann"]).expect(
        1,
        &[
            "403 consent_required",
            "`ann` has no active consent that lets `client:app` read `Notes`",
        ],
    );
    explain(&["/ann", "--consent", &line("ann", "")]).expect(0, &["allowed"]);
    assert!(!folder.path("grantway.db").exists());

    folder.write(
        "in.jsonl",
        line("ann", r#","id":"c1","expires_at":"2090-01-01T00:00:00Z""#),
    );
    folder
        .run(&["consent", "import", "in.jsonl"])
        .expect(0, &[]);
    explain(&["/ann"]).expect(0, &["by consent `c1`"]);
    explain(&["/ann", "--at", "2090-01-01"]).expect(1, &["consent_required"]);
    explain(&["/all"]).expect(0, &["allowed so far"]);
    explain(&["/all", "--reply", r#"[{"id":7,"o":"ann"},{"o":"bob"}]"#]).expect(
        0,
        &[
            "keeping 1 of 2 items",
            "item 0   passes (7)",
            "item 1   fails: `bob` has no",
        ],
    );
    folder.write("grantway.test.yaml", "callers: { app: { sub: app, azp: app } }\ncases: { request: GET /all, reply: [{ o: ann }], expect: { app: { keeps: [0] } } }");
    folder
        .run(&["test"])
        .expect(1, &["`app` gets `keeps: []`, not `keeps: [0]`"]);
}
