//! Erasing everything that is stored about an owner's consents.

use std::collections::BTreeSet;

use grantway_policy::Grantee;

use super::Pair;
use crate::db::{Connection, Sql, sql, upsert_rows};
use crate::error::{Error, Result};
use crate::replication::{Change, Edit};
use crate::{Store, check_name};

/// How many rows of each kind were erased.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct ErasureCounts {
    pub consents: u64,
    pub requests: u64,
    pub log_records: u64,
}

impl Store {
    /// Deletes an owner's consents, requests and access log.
    ///
    /// Only tombstones remain, so that a later import cannot bring the consents back: their ids,
    /// and a hash of each owner and grantee.
    pub async fn erase(&self, owner: &str) -> Result<ErasureCounts> {
        check_name("owner", owner)?;
        let mut change = self.begin_change().await?;
        change.end_and_tombstone_consents(owner).await?;

        let consents = sql!("DELETE FROM consents WHERE owner = ?", owner)
            .execute(change.connection())
            .await?;
        let requests = sql!("DELETE FROM requests WHERE owner = ?", owner)
            .execute(change.connection())
            .await?;
        let log_records = self
            .delete_log_statement(owner)
            .execute_without_timeout(change.connection())
            .await?;
        delete_usage(change.connection(), owner).await?;
        change.commit().await?;

        let late_log_records = self.finish_erasing(owner).await?;
        Ok(ErasureCounts {
            consents,
            requests,
            log_records: log_records + late_log_records,
        })
    }

    /// Deletes what the nodes logged before they applied the erasure, and returns how much.
    async fn finish_erasing(&self, owner: &str) -> Result<u64> {
        let mut connection = self.connection().await?;
        let delete_log = self.delete_log_statement(owner);
        let log_records = delete_log.execute(&mut connection).await?;
        delete_usage(&mut connection, owner).await?;

        // The write-ahead log still holds copies of the deleted rows.
        if self.is_sqlite() {
            connection
                .run_script("PRAGMA wal_checkpoint(TRUNCATE)")
                .await?;
        }
        Ok(log_records)
    }

    fn delete_log_statement(&self, owner: &str) -> Sql {
        if self.is_sqlite() {
            // On SQLite, only this view finds an owner's rows without a full scan.
            sql!(
                "DELETE FROM access_log WHERE n IN (SELECT n FROM owners_log WHERE owner = ?)",
                owner,
            )
        } else {
            sql!("DELETE FROM access_log WHERE owner = ?", owner)
        }
    }
}

async fn delete_usage(connection: &mut Connection, owner: &str) -> Result<()> {
    sql!("DELETE FROM use_by_hour WHERE owner = ?", owner)
        .execute(connection)
        .await?;
    Ok(())
}

impl Change<'_> {
    /// Removes the owner's consents from the views, and stores their tombstones.
    async fn end_and_tombstone_consents(&mut self, owner: &str) -> Result<()> {
        let consents: Vec<(String, String)> =
            sql!("SELECT id, grantee FROM consents WHERE owner = ?", owner)
                .fetch_all(self.connection())
                .await?;

        let mut tombstones = BTreeSet::new();
        for (id, grantee) in consents {
            let grantee = Grantee::parse(&grantee).ok_or_else(|| Error::unreadable("a grantee"))?;
            let pair = Pair::new(owner, grantee);

            self.publish(|| Edit::EndConsent { pair });
            tombstones.insert(id);
            tombstones.insert(pair.tombstone_id());
        }

        let rows = tombstones
            .into_iter()
            .map(|id| vec![id.into(), self.now.into()])
            .collect();
        upsert_rows(
            self.connection(),
            "INSERT INTO erased_consents (id, at)",
            rows,
            "ON CONFLICT (id) DO UPDATE SET at = excluded.at",
        )
        .await
    }
}
