//! Stored data stays intact: in every format there has been, and after a move to PostgreSQL.

mod sample_data;

use std::path::{Path, PathBuf};
use std::process::Command;

use grantway_testkit::{Database, on_both_databases};
use serde_json::Value;

use self::sample_data::{assert_intact, populate, start_gateway};
use crate::harness::{CommandOutput, Folder, repository};

on_both_databases!(every_format_opens_intact, a_new_database_outlives_a_restart);

fn newest_format() -> usize {
    let migrations = repository().join("crates/store/migrations");
    std::fs::read_dir(migrations).unwrap().count()
}

/// The SQL dump of a format, for this kind of database. Its expectations are beside it, as JSON.
fn fixture_path(format: usize, database: &Database) -> PathBuf {
    let (kind, _) = database.url.split_once(':').unwrap();
    repository().join(format!("crates/grantway/tests/formats/{format}-{kind}.sql"))
}

pub fn fixture(format: usize, database: &Database) -> String {
    std::fs::read_to_string(fixture_path(format, database)).unwrap()
}

async fn every_format_opens_intact(template: Database) {
    for format in 1..=newest_format() {
        let path = fixture_path(format, &template);
        println!("opening {}", path.display());
        let expected = std::fs::read_to_string(path.with_extension("json")).unwrap();
        let database = template.another().await;
        database.run(&fixture(format, &template)).await;

        let gateway = start_gateway(&database).await;

        assert_intact(&gateway, &serde_json::from_str(&expected).unwrap()).await;
    }
}

/// Under `scripts/fixture`, this also writes the newest format's fixture if it has none.
async fn a_new_database_outlives_a_restart(database: Database) {
    let gateway = start_gateway(&database).await;
    let expected = populate(&gateway).await;
    gateway.stop().await;

    let path = fixture_path(newest_format(), &database);
    if std::env::var_os("WRITE_FIXTURES").is_some() && !path.exists() {
        write_fixture(&path, &database, &expected);
    }

    let restarted = start_gateway(&database).await;
    assert_intact(&restarted, &expected).await;
}

fn write_fixture(path: &Path, database: &Database, expected: &Value) {
    let dump = CommandOutput::of(dump_command(database))
        .expect(0, &[])
        .text;

    let mut statements = String::new();
    for line in dump.lines() {
        let is_psql_command = line.starts_with('\\');
        let is_pg_dump_comment = !database.is_sqlite() && line.starts_with("--");
        if !line.is_empty() && !is_psql_command && !is_pg_dump_comment {
            statements.push_str(line);
            statements.push('\n');
        }
    }

    std::fs::write(path, statements).unwrap();
    std::fs::write(path.with_extension("json"), format!("{expected}\n")).unwrap();
}

fn dump_command(database: &Database) -> Command {
    const SQLITE_DUMP: &str =
        r"import sqlite3, sys; print(*sqlite3.connect(sys.argv[1]).iterdump(), sep='\n')";

    let (program, args) = match database.url.strip_prefix("sqlite:") {
        Some(file) => ("python3", ["-c", SQLITE_DUMP, file]),
        None => ("pg_dump", ["--inserts", "--no-owner", &database.url]),
    };

    let mut command = Command::new(program);
    command.args(args);
    command
}

fn migrate(folder: &Folder, target_url: &str) -> CommandOutput {
    folder.run(&["migrate", "--to", target_url])
}

/// Asserts that a move to anything but an empty, faithful PostgreSQL fails and copies nothing.
async fn assert_bad_targets_are_rejected(folder: &Folder) {
    migrate(folder, "sqlite:other.db").expect(1, &["to PostgreSQL only"]);

    let target = Database::postgres().await;
    start_gateway(&target).await.stop().await;
    migrate(folder, &target.url).expect(1, &["is not empty"]);

    let corrupt_copied_roles = "
        TRUNCATE directory, audit_log;
        CREATE FUNCTION corrupt() RETURNS trigger LANGUAGE plpgsql
            AS 'BEGIN NEW.role := ''admin''; RETURN NEW; END';
        CREATE TRIGGER corrupt BEFORE INSERT ON roles FOR EACH ROW EXECUTE FUNCTION corrupt()";
    target.run(corrupt_copied_roles).await;
    migrate(folder, &target.url).expect(1, &["`roles` differs"]);
    assert_eq!(target.query_i64("SELECT count(*) FROM consents").await, 0);
}

#[tokio::test]
#[ignore = "needs a PostgreSQL at GRANTWAY_TEST_POSTGRES; scripts/test starts one"]
async fn everything_moves_to_postgres_or_nothing_does() {
    let source = Database::sqlite();
    let target = Database::postgres().await;
    let gateway = start_gateway(&source).await;
    let expected = populate(&gateway).await;

    migrate(&gateway.folder, &target.url).expect(1, &["stop it first"]);
    let folder = gateway.stop().await;
    // Fills the tables that are still empty, one with a number that a float cannot hold.
    let hourly_use =
        "INSERT INTO use_by_hour VALUES ('ann', 'client:app', 1, 9007199254740993, 3600001)";
    source.run(hourly_use).await;
    let others = "
        INSERT INTO authorization_tenants VALUES ('acme', 'f');
        INSERT INTO contact_tenants VALUES ('acme', 'bob');
        INSERT INTO sent_mails VALUES ('ann', 'id', 'request', 'client:new', 99999999999999)";
    source.run(others).await;
    assert_bad_targets_are_rejected(&folder).await;

    let moved = migrate(&folder, &target.url);

    let report = moved.expect(0, &["copied and verified", "tickets: 3 rows"]);
    let report = report.text;
    assert!(
        !report.contains(" 0 rows"),
        "a table is untested:\n{report}"
    );
    assert_intact(&start_gateway(&target).await, &expected).await;

    // The source is read-only from now on.
    let run = |args: &[&str]| folder.run(args);
    run(&["serve"]).expect(1, &["has moved to PostgreSQL"]);
    run(&["role", "add", "ann", "late"]).expect(1, &["has moved to PostgreSQL"]);
    run(&["consent", "export"]).expect(0, &["ann"]);
}
