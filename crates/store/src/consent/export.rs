//! Exporting all consents, and the tombstones of those that were erased.

use std::io;

use serde::Serialize;

use super::{Consent, ImportLine, Tombstone};
use crate::Store;
use crate::db::{Numbered, Transaction, sql};
use crate::error::{Error, Result};
use crate::job::last_work_on_jobs;
use crate::names::Names;

const ROWS_PER_QUERY: i64 = 2000;

/// One line of an export.
#[derive(Debug, Clone, Serialize)]
#[serde(untagged)]
pub enum ExportLine {
    Erasure(Tombstone),
    Consent(Box<ImportLine>),
}

impl Store {
    /// Passes every line to `write`, as the database was at one instant.
    ///
    /// The erasures come first, so that a file that was cut short has lost none of them. The
    /// consents follow, oldest first.
    pub async fn export(&self, mut write: impl FnMut(ExportLine) -> io::Result<()>) -> Result<()> {
        let mut write = |line| write(line).map_err(Error::ExportWrite);
        let mut snapshot = self.snapshot_between_jobs().await?;
        let names = Names::load(&mut snapshot).await?;
        let now = self.now();

        let mut last_key = String::new();
        loop {
            let query = sql!(
                "SELECT * FROM erased_consents WHERE id > ? ORDER BY id LIMIT ?",
                last_key.as_str(),
                ROWS_PER_QUERY,
            );
            let batch: Vec<Tombstone> = query.fetch_all(&mut snapshot).await?;
            let Some(last) = batch.last() else {
                break;
            };

            last_key = last.erased.clone();
            for tombstone in batch {
                write(ExportLine::Erasure(tombstone))?;
            }
        }

        let mut last_row: i64 = 0;
        loop {
            let query = sql!(
                "SELECT * FROM consents WHERE n > ? ORDER BY n LIMIT ?",
                last_row,
                ROWS_PER_QUERY,
            );
            let batch: Vec<Numbered<Consent>> = query.fetch_all(&mut snapshot).await?;
            if batch.is_empty() {
                return snapshot.commit().await;
            }

            for row in batch {
                last_row = row.number;
                let line = ImportLine::exported(row.item.with_status_at(now), &names);
                write(ExportLine::Consent(Box::new(line)))?;
            }
        }
    }

    /// A snapshot that holds no half of an import or an erasure.
    async fn snapshot_between_jobs(&self) -> Result<Transaction> {
        loop {
            let mut snapshot = self.database().begin_snapshot().await?;
            if last_work_on_jobs(&mut snapshot).await?.is_none() {
                return Ok(snapshot);
            }

            snapshot.commit().await?;
            self.finish_jobs().await?;
        }
    }
}
