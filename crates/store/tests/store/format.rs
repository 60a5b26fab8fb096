//! Migrations and backups.

use std::os::unix::fs::PermissionsExt;
use std::time::Duration;

use futures_util::future::join_all;
use grantway_store::{Actor, Error, Filter, Location, Node, Store};
use grantway_testkit::{Database, eventually, on_both_databases};
use sqlx::migrate::Migrate;
use sqlx::{AnyConnection, Connection};

use crate::{grant, location, open, shares, terms};

const NEWER: &str = "INSERT INTO _sqlx_migrations (version, description, success, checksum, execution_time)
                     SELECT 999, 'newer', success, checksum, 0 FROM _sqlx_migrations WHERE version = 1";

async fn a_database_from_a_newer_release_is_refused_untouched(database: Database) {
    let store = open(&database).await;
    grant(&store, terms("ann")).await;
    store.close().await;
    database.run(NEWER).await;
    let file = || {
        database
            .url
            .strip_prefix("sqlite:")
            .map(|path| std::fs::read(path).unwrap())
    };
    let before = file();
    assert!(matches!(
        Store::open(&location(&database)).await,
        Err(Error::NewerFormat(999))
    ));
    assert!(file() == before);
    database
        .run("DELETE FROM _sqlx_migrations WHERE version = 999")
        .await;
    assert_eq!(
        open(&database)
            .await
            .consents(&Filter::default(), None, 9)
            .await
            .unwrap()
            .items
            .len(),
        1
    );
}

async fn a_running_node_stops_using_a_database_that_a_newer_release_has_migrated(
    database: Database,
) {
    let node = Node::start(open(&database).await).await.unwrap();
    let consent = grant(node.store(), terms("ann")).await;
    database.run(NEWER).await;
    assert!(matches!(
        node.store().revoke(&consent.id, &Actor::default()).await,
        Err(Error::NewerFormat(999))
    ));
    eventually("the node stops deciding", async || {
        shares(&node, "ann").is_none()
    })
    .await;
}

async fn many_that_open_a_new_database_at_once_all_get_it(database: Database) {
    for _ in 0..5 {
        let database = database.another().await;
        for store in join_all((0..8).map(|_| open(&database))).await {
            store.close().await;
        }
        assert_eq!(database.number("SELECT count(*) FROM state").await, 1);
    }
}

on_both_databases!(
    many_that_open_a_new_database_at_once_all_get_it,
    a_database_from_a_newer_release_is_refused_untouched,
    a_running_node_stops_using_a_database_that_a_newer_release_has_migrated
);

#[tokio::test]
#[ignore = "needs a PostgreSQL at GRANTWAY_TEST_POSTGRES; scripts/test starts one"]
async fn a_database_that_is_up_to_date_opens_while_another_process_holds_the_migration_lock() {
    let database = Database::postgres().await;
    open(&database).await.close().await;
    let mut frozen = AnyConnection::connect(&database.url).await.unwrap();
    frozen.lock().await.unwrap();
    assert!(Store::open(&location(&database)).await.is_ok());
}

#[tokio::test]
async fn a_file_that_another_process_is_writing_opens_once_that_is_done() {
    let (new, migrated) = (Database::sqlite(), Database::sqlite());
    open(&migrated).await.close().await;
    migrated.run("PRAGMA journal_mode = DELETE").await;
    for database in [new, migrated] {
        let mut other = AnyConnection::connect(&format!("{}?mode=rwc", database.url))
            .await
            .unwrap();
        let writing = other.begin_with("BEGIN IMMEDIATE").await.unwrap();
        let finish = async {
            tokio::time::sleep(Duration::from_millis(300)).await;
            writing.commit().await.unwrap();
        };
        let (store, ()) = tokio::join!(open(&database), finish);
        grant(&store, terms("ann")).await;
        assert_eq!(database.texts("PRAGMA journal_mode").await, ["wal"]);
    }
}

#[tokio::test]
async fn a_file_and_its_backup_are_private_whatever_their_names() {
    let folder = tempfile::TempDir::new().unwrap();
    let [file, copy] = ["a b?c#%41é.db", "file:copy?.db"].map(|name| folder.path().join(name));
    let store = Store::open(&Location::Sqlite(file.clone())).await.unwrap();
    let consent = grant(&store, terms("ann")).await;
    store.back_up(&copy).await.unwrap();
    assert!(store.back_up(&copy).await.is_err() && store.back_up(&file).await.is_err());
    assert_eq!(
        [&file, &copy].map(|path| path.metadata().unwrap().permissions().mode() & 0o777),
        [0o600; 2]
    );
    let restored = Store::open(&Location::Sqlite(copy)).await.unwrap();
    assert_eq!(
        restored
            .consents(&Filter::default(), None, 9)
            .await
            .unwrap()
            .items,
        [consent]
    );
}
