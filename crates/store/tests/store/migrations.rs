//! Opening and migrating a database.

use std::time::Duration;

use futures_util::future::join_all;
use grantway_store::{Actor, Error, Store};
use grantway_testkit::{Database, eventually, on_both_databases};

use crate::support::{
    all_consents, allows, count_rows, file_contents, grant, location, open, start_node, terms,
};

const MIGRATE_TO_999: &str = "
    INSERT INTO _sqlx_migrations (version, description, success, checksum, execution_time)
    SELECT 999, 'newer', success, checksum, 0
    FROM _sqlx_migrations
    WHERE version = 1";

on_both_databases!(
    a_database_from_a_newer_release_is_refused_untouched,
    changes_fail_once_a_newer_release_has_migrated,
    a_node_stops_deciding_once_a_newer_release_has_migrated,
    many_processes_can_create_a_database_at_once,
);

async fn a_database_from_a_newer_release_is_refused_untouched(database: Database) {
    let store = open(&database).await;
    grant(&store, terms("ann")).await;
    store.close().await;
    database.run(MIGRATE_TO_999).await;
    let file_before = file_contents(&database);

    let error = Store::open(&location(&database)).await.err();

    assert!(matches!(error, Some(Error::NewerFormat(999))), "{error:?}");
    assert!(file_contents(&database) == file_before, "the file changed");

    database
        .run("DELETE FROM _sqlx_migrations WHERE version = 999")
        .await;
    let consents = all_consents(&open(&database).await).await;
    assert_eq!(consents.len(), 1, "the consent must still be there");
}

async fn changes_fail_once_a_newer_release_has_migrated(database: Database) {
    let store = open(&database).await;
    let consent = grant(&store, terms("ann")).await;

    database.run(MIGRATE_TO_999).await;

    let result = store.revoke(&consent.id, &Actor::default()).await;
    assert!(matches!(result, Err(Error::NewerFormat(999))), "{result:?}");
}

async fn a_node_stops_deciding_once_a_newer_release_has_migrated(database: Database) {
    let node = start_node(&database).await;

    database.run(MIGRATE_TO_999).await;

    eventually("the node stops deciding", async || {
        allows(&node, "ann").is_err()
    })
    .await;
}

async fn many_processes_can_create_a_database_at_once(database: Database) {
    for attempt in 0..5 {
        let database = database.another().await;

        let stores = join_all((0..8).map(|_| open(&database))).await;
        for store in stores {
            store.close().await;
        }

        let rows = count_rows(&database, "state").await;
        assert_eq!(
            rows, 1,
            "attempt {attempt}: the first migration must run once"
        );
    }
}

#[tokio::test]
#[ignore = "needs a PostgreSQL at GRANTWAY_TEST_POSTGRES; scripts/test starts one"]
async fn an_up_to_date_database_opens_while_another_process_holds_the_migration_lock() {
    let database = Database::postgres().await;
    open(&database).await.close().await;

    let lock = format!(
        "SELECT pg_advisory_lock({})",
        i64::from_be_bytes(*b"grantway")
    );
    let frozen_process = database.connect_postgres().await;
    frozen_process.batch_execute(&lock).await.unwrap();

    Store::open(&location(&database))
        .await
        .expect("opening must not wait for the lock");
}

#[tokio::test]
async fn creating_a_database_waits_for_another_writer() {
    assert_opens_after_another_writer(&Database::sqlite()).await;
}

#[tokio::test]
async fn switching_to_wal_mode_waits_for_another_writer() {
    let database = Database::sqlite();
    open(&database).await.close().await;
    database.run("PRAGMA journal_mode = DELETE").await;

    assert_opens_after_another_writer(&database).await;
}

async fn assert_opens_after_another_writer(database: &Database) {
    let writer = database.connect_sqlite();
    writer.execute_batch("BEGIN IMMEDIATE").unwrap();
    let commit_later = async {
        tokio::time::sleep(Duration::from_millis(300)).await;
        writer.execute_batch("COMMIT").unwrap();
    };

    let (store, ()) = tokio::join!(open(database), commit_later);

    grant(&store, terms("ann")).await;
    assert_eq!(database.query_strings("PRAGMA journal_mode").await, ["wal"]);
}
