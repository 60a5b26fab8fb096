//! Migrations and backups.

use std::os::unix::fs::PermissionsExt;

use grantway_store::{Error, Filter, Location, Store};
use grantway_testkit::{Database, on_both_databases};

use crate::{grant, location, open, terms};

async fn a_database_from_a_newer_release_is_refused_untouched(database: Database) {
    let store = open(&database).await;
    grant(&store, terms("ann")).await;
    store.close().await;
    let newer = "INSERT INTO _sqlx_migrations (version, description, success, checksum, execution_time)
                 SELECT 999, 'newer', success, checksum, 0 FROM _sqlx_migrations WHERE version = 1";
    database.run(newer).await;
    let file = || database.url.strip_prefix("sqlite:").map(|path| std::fs::read(path).unwrap());
    let before = file();
    assert!(matches!(Store::open(&location(&database)).await, Err(Error::Newer(999))));
    assert!(file() == before);
    database.run("DELETE FROM _sqlx_migrations WHERE version = 999").await;
    assert_eq!(open(&database).await.consents(&Filter::default(), None, 9).await.unwrap().items.len(), 1);
}

on_both_databases!(a_database_from_a_newer_release_is_refused_untouched);

#[tokio::test]
async fn a_file_and_its_backup_are_private_whatever_their_names() {
    let folder = tempfile::TempDir::new().unwrap();
    let [file, copy] = ["a b?c#%41é.db", "file:copy?.db"].map(|name| folder.path().join(name));
    let store = Store::open(&Location::Sqlite(file.clone())).await.unwrap();
    let consent = grant(&store, terms("ann")).await;
    store.back_up(&copy).await.unwrap();
    assert!(store.back_up(&copy).await.is_err() && store.back_up(&file).await.is_err());
    assert_eq!([&file, &copy].map(|path| path.metadata().unwrap().permissions().mode() & 0o777), [0o600; 2]);
    let restored = Store::open(&Location::Sqlite(copy)).await.unwrap();
    assert_eq!(restored.consents(&Filter::default(), None, 9).await.unwrap().items, [consent]);
}
