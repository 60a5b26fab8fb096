//! Backups of an SQLite file.

use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;

use grantway_store::{Error, Location, Store};
use tempfile::TempDir;

use crate::support::{all_consents, grant, terms};

/// A store and a path for its backup. Both names hold characters that are special in a URL.
struct Files {
    store: Store,
    original: PathBuf,
    backup: PathBuf,
    _folder: TempDir,
}

impl Files {
    async fn new() -> Self {
        let folder = TempDir::new().unwrap();
        let original = folder.path().join("a b?c#%41é.db");
        let location = Location::Sqlite(original.clone());

        Self {
            store: Store::open(&location).await.unwrap(),
            original,
            backup: folder.path().join("file:copy?.db"),
            _folder: folder,
        }
    }
}

#[tokio::test]
async fn a_backup_opens_with_the_same_consents() {
    let files = Files::new().await;
    let consent = grant(&files.store, terms("ann")).await;

    files.store.back_up(&files.backup).await.unwrap();

    let location = Location::Sqlite(files.backup.clone());
    let restored = Store::open(&location).await.unwrap();
    assert_eq!(all_consents(&restored).await, [consent]);
}

#[tokio::test]
async fn only_the_owner_can_read_the_file_and_its_backup() {
    let files = Files::new().await;

    files.store.back_up(&files.backup).await.unwrap();

    for path in [&files.original, &files.backup] {
        let mode = path.metadata().unwrap().permissions().mode();
        assert_eq!(mode & 0o777, 0o600, "the mode of {path:?}");
    }
}

#[tokio::test]
async fn a_backup_never_replaces_a_file() {
    let files = Files::new().await;
    files.store.back_up(&files.backup).await.unwrap();

    for path in [&files.original, &files.backup] {
        let result = files.store.back_up(path).await;

        assert!(
            matches!(result, Err(Error::BackupWrite { .. })),
            "{path:?}: {result:?}"
        );
        assert!(path.exists(), "the refused backup deleted {path:?}");
    }
}
