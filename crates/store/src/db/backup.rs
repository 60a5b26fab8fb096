//! Backups of an SQLite database.

use std::fs::File;
use std::io;
use std::path::Path;

use super::sql::sql;
use super::sqlite::create_private_file;
use crate::Store;
use crate::error::{Error, Result};

impl Store {
    /// Writes a consistent copy of an SQLite database to a new file. The database may be in use.
    pub async fn back_up(&self, target: &Path) -> Result<()> {
        if !self.is_sqlite() {
            return Err(Error::BackupNeedsSqlite);
        }

        let name = absolute_name(target).map_err(|error| write_error(target, error))?;
        let file = create_private_file(target).map_err(|error| write_error(target, error))?;

        let result = self.copy_into(target, name, &file).await;
        if result.is_err() {
            // A partial backup is worse than none. The error to report is the first one.
            let _ = std::fs::remove_file(target);
        }
        result
    }

    async fn copy_into(&self, target: &Path, name: String, file: &File) -> Result<()> {
        let mut connection = self.connection().await?;
        sql!("VACUUM INTO ?", name).execute(&mut connection).await?;

        file.sync_all().map_err(|error| write_error(target, error))
    }
}

/// SQLite would read a relative name that starts with `file:` as a URI.
fn absolute_name(path: &Path) -> io::Result<String> {
    let absolute = std::path::absolute(path)?;
    match absolute.to_str() {
        Some(name) => Ok(name.into()),
        None => Err(io::ErrorKind::InvalidFilename.into()),
    }
}

fn write_error(target: &Path, source: io::Error) -> Error {
    Error::BackupWrite {
        path: target.into(),
        source,
    }
}
