//! What users have stored opens whole: in every format there has been, and after a move to PostgreSQL.

use std::path::PathBuf;
use std::process::Command;

use grantway_testkit::{Database, on_both_databases, serve};
use serde_json::{Value, json};

use crate::harness::{Folder, Gateway, Ran, echo, file, repository, token};
use crate::visitor::{PASSWORD, Visitor};

const RULES: &str = "public_url: http://api.example
apis: [consent, portal]
issuer:
  audience: api
  token_lifetime: 100years
  signing: { secret: the-fixtures-keys-are-under-this-secret, rotate_every: 100years }
permissions: [{ id: 1, claim: view, since: 2026-01-01, kinds: farm }]
data_types: { A: {}, B: {} }
routes: { /data/:owner: { data: A, consent: owner }, /staff: { role: staff }, /tenant/:id: { tenant: id } }";

async fn on(database: &Database) -> Gateway {
    let folder = Folder::new();
    folder.write(
        "grantway.yaml",
        file(
            &format!("http://{}", serve(echo).await),
            &format!("{RULES}\ndatabase: '{}'", database.url),
        ),
    );
    Gateway::in_folder(folder).await
}

fn ann() -> String {
    token(json!({ "sub": "ann", "scope": "owner.consent:manage" }))
}

fn app(name: &str) -> String {
    token(json!({ "sub": name, "client_id": name }))
}

/// Puts something into every table, and gives the secrets that came of it.
async fn fill(gateway: &Gateway) -> Value {
    let run = |line: &str| {
        gateway
            .folder
            .run(&line.split(' ').collect::<Vec<_>>())
            .expect(0, &[])
            .text
            .trim()
            .to_owned()
    };
    let give = async |owner: &str, client: &str| {
        let terms = json!({ "owner": owner, "grantee": { "client": client }, "access": { "A": ["read"], "B": ["write"] },
            "purpose": "Käse, \"frisch\" \\ 'n' 🧀", "statement": "One\nTwo", "expires_at": "2999-01-01T00:00:00Z" });
        let owner = token(json!({ "sub": owner, "scope": "owner.consent:manage" }));
        gateway
            .call(&owner, "POST /_grantway/consents", terms)
            .await
            .1["id"]
            .as_str()
            .unwrap()
            .to_owned()
    };
    run(&format!("consent revoke {}", give("ann", "old").await));
    let (_, _) = (give("ann", "app").await, give("gone", "app").await);
    run("consent erase gone");
    gateway
        .call(
            &app("new"),
            "POST /_grantway/consent-requests",
            json!({ "owner": "ann", "access": { "B": ["read"] } }),
        )
        .await;
    for client in ["app", "old", "old"] {
        gateway.tries(&app(client), "GET /data/ann").await;
    }
    run("role add bob staff");
    run("tenant add Acme --id acme --kind farm");
    run(&format!(
        "user-role assign acme ann {}",
        run("user-role add Viewer view --kind farm")
    ));
    gateway
        .folder
        .set_password("add", "ann", PASSWORD)
        .expect(0, &[]);
    Visitor::of(gateway)
        .open("/_grantway/portal")
        .await
        .sign_in("ann")
        .await
        .expect(200, &[]);
    let client: Value = serde_json::from_str(&run("client add acme")).unwrap();
    json!({ "id": client["client_id"], "secret": client["client_secret"], "token": gateway.token_for(&client).await })
}

/// All that the commands and calls show.
async fn shown(gateway: &Gateway) -> Value {
    let listed = |what: &str| {
        gateway
            .folder
            .run(&what.split(' ').chain(["--json"]).collect::<Vec<_>>())
            .json()
    };
    json!({
        "log": gateway.all_pages(&ann(), "/_grantway/access-log").await,
        "requests": gateway.all_pages(&ann(), "/_grantway/consent-requests").await.as_array().unwrap().iter()
            .map(|request| [&request["id"], &request["status"], &request["access"]]).collect::<Vec<_>>(),
        "consents": listed("consent list"),
        "directory": (["tenant list", "client list", "user list", "user-role list", "key list", "audit-log"].map(listed)),
    })
}

/// A later release may show more members, and never less or otherwise.
fn holds(now: &Value, then: &Value) -> bool {
    match (now, then) {
        (Value::Object(now), Value::Object(then)) => then
            .iter()
            .all(|(name, then)| now.get(name).is_some_and(|now| holds(now, then))),
        (Value::Array(now), Value::Array(then)) => {
            now.len() == then.len() && now.iter().zip(then).all(|(now, then)| holds(now, then))
        }
        _ => now == then,
    }
}

/// The first format has no directory, and so no `secrets`.
async fn is_whole(gateway: &Gateway, expected: &Value) {
    let now = shown(gateway).await;
    assert!(
        holds(&now, &expected["shown"]),
        "{now:#}\nis not\n{:#}",
        expected["shown"]
    );
    assert_eq!(gateway.tries(&app("app"), "GET /data/ann").await, "200");
    assert_eq!(
        gateway.tries(&app("old"), "GET /data/ann").await,
        "403 consent_required"
    );
    assert_eq!(
        gateway
            .tries(&token(json!({ "sub": "bob" })), "GET /staff")
            .await,
        "200"
    );
    gateway.folder.write(
        "back.jsonl",
        json!({ "owner": "gone", "grantee": { "client": "app" }, "access": { "A": ["read"] } })
            .to_string(),
    );
    gateway
        .folder
        .run(&["consent", "import", "back.jsonl"])
        .expect(0, &[]);
    assert_eq!(
        gateway.tries(&app("app"), "GET /data/gone").await,
        "403 consent_required",
        "an erasure is remembered"
    );
    let Some(secrets) = expected.get("secrets") else {
        return;
    };
    let [id, secret, old] = ["id", "secret", "token"].map(|name| secrets[name].as_str().unwrap());
    for token in [old, &gateway.token_of(id, secret).await] {
        assert_eq!(gateway.tries(token, "GET /tenant/acme").await, "200");
    }
    let mut ann = Visitor::of(gateway);
    ann.open("/_grantway/portal/requests")
        .await
        .sign_in("ann")
        .await
        .expect(200, &["<code>new</code>"]);
    gateway
        .folder
        .run(&["tenant", "add", "Another"])
        .expect(0, &[]);
}

fn newest_format() -> usize {
    std::fs::read_dir(repository().join("crates/store/migrations"))
        .unwrap()
        .count()
}

fn fixture(format: usize, database: &Database, extension: &str) -> PathBuf {
    let kind = database.url.split(':').next().unwrap();
    repository().join(format!(
        "crates/grantway/tests/formats/{format}-{kind}.{extension}"
    ))
}

async fn every_format_opens_whole(like: Database) {
    for format in 1..=newest_format() {
        let (database, read) = (like.another().await, |extension| {
            std::fs::read_to_string(fixture(format, &like, extension)).unwrap()
        });
        database.run(&read("sql")).await;
        is_whole(
            &on(&database).await,
            &serde_json::from_str(&read("json")).unwrap(),
        )
        .await;
    }
}

/// Under `scripts/fixture`, it also becomes the fixture of a format that has none.
async fn a_new_database_outlives_a_restart(database: Database) {
    let gateway = on(&database).await;
    let expected = json!({ "secrets": fill(&gateway).await, "shown": shown(&gateway).await });
    gateway.stop().await;
    let path = fixture(newest_format(), &database, "sql");
    if std::env::var_os("WRITE_FIXTURES").is_some() && !path.exists() {
        let mut dump = Command::new(if database.is_sqlite() {
            "python3"
        } else {
            "pg_dump"
        });
        match database.url.strip_prefix("sqlite:") {
            Some(file) => dump.args([
                "-c",
                "import sqlite3, sys; print(*sqlite3.connect(sys.argv[1]).iterdump(), sep='\\n')",
                file,
            ]),
            None => dump.args(["--inserts", "--no-owner", &database.url]),
        };
        let text = Ran::of(dump).expect(0, &[]).text;
        let statements = text.lines().filter(|line| {
            !line.is_empty()
                && !line.starts_with('\\')
                && (database.is_sqlite() || !line.starts_with("--"))
        });
        std::fs::write(
            &path,
            statements
                .map(|line| format!("{line}\n"))
                .collect::<String>(),
        )
        .unwrap();
        std::fs::write(path.with_extension("json"), format!("{expected}\n")).unwrap();
    }
    is_whole(&on(&database).await, &expected).await;
}

on_both_databases!(every_format_opens_whole, a_new_database_outlives_a_restart);

#[tokio::test]
#[ignore = "needs a PostgreSQL at GRANTWAY_TEST_POSTGRES; scripts/test starts one"]
async fn everything_moves_to_postgres_or_nothing_does() {
    let (source, target, faulty) = (
        Database::sqlite(),
        Database::postgres().await,
        Database::postgres().await,
    );
    let gateway = on(&source).await;
    let expected = json!({ "secrets": fill(&gateway).await, "shown": shown(&gateway).await });
    gateway
        .folder
        .run(&["migrate", "--to", &target.url])
        .expect(1, &["stop it first"]);
    let folder = gateway.stop().await;
    source
        .run("INSERT INTO use_by_hour VALUES ('ann', 'client:app', 1, 9007199254740993, 3600001)")
        .await;
    folder
        .run(&["migrate", "--to", "sqlite:other.db"])
        .expect(1, &["to PostgreSQL only"]);

    on(&faulty).await.stop().await;
    folder
        .run(&["migrate", "--to", &faulty.url])
        .expect(1, &["is not empty"]);
    let spoil = "TRUNCATE directory, audit_log;
        CREATE FUNCTION spoil() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW.role := ''admin''; RETURN NEW; END';
        CREATE TRIGGER spoil BEFORE INSERT ON roles FOR EACH ROW EXECUTE FUNCTION spoil()";
    faulty.run(spoil).await;
    folder
        .run(&["migrate", "--to", &faulty.url])
        .expect(1, &["`roles` differs"]);
    assert_eq!(faulty.number("SELECT count(*) FROM consents").await, 0);

    let moved = folder
        .run(&["migrate", "--to", &target.url])
        .expect(0, &["copied and verified", "tickets: 1 row"]);
    assert!(
        !moved.text.contains(" 0 rows"),
        "a table was not tried:\n{}",
        moved.text
    );
    is_whole(&on(&target).await, &expected).await;
    folder
        .run(&["serve"])
        .expect(1, &["has moved to PostgreSQL"]);
    folder
        .run(&["role", "add", "ann", "late"])
        .expect(1, &["has moved to PostgreSQL"]);
    folder.run(&["consent", "export"]).expect(0, &["ann"]);
}
