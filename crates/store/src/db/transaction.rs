//! Transactions.

use std::ops::{Deref, DerefMut};

use super::postgres::FLUSH_COMMIT;
use super::{Connection, Pooled};
use crate::error::Result;

/// Takes the write lock at once. A deferred transaction that has already read cannot wait for the
/// lock: it fails.
const SQLITE_BEGIN_WRITE: &str = "BEGIN IMMEDIATE";

/// The second timeout keeps a process that freezes or is cut off during a write from blocking the
/// others. Settings are local, because a pooler may give each transaction another session.
const POSTGRES_BEGIN_WRITE: &str = "
    BEGIN ISOLATION LEVEL READ COMMITTED;
    SET LOCAL lock_timeout = '10s';
    SET LOCAL idle_in_transaction_session_timeout = '4s'";

const POSTGRES_BEGIN_SNAPSHOT: &str = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY";

/// Dropping it rolls it back.
pub(crate) struct Transaction(Pooled);

impl Transaction {
    pub(super) async fn begin_write(connection: Pooled) -> Result<Self> {
        if connection.is_sqlite() {
            return Self::begin(connection, SQLITE_BEGIN_WRITE).await;
        }
        Self::begin(
            connection,
            &format!("{POSTGRES_BEGIN_WRITE}; {FLUSH_COMMIT}"),
        )
        .await
    }

    /// Begins a transaction whose reads all see the database as of one instant.
    pub(super) async fn begin_snapshot(connection: Pooled) -> Result<Self> {
        if connection.is_sqlite() {
            return Self::begin(connection, "BEGIN").await;
        }
        Self::begin(connection, POSTGRES_BEGIN_SNAPSHOT).await
    }

    async fn begin(mut connection: Pooled, script: &str) -> Result<Self> {
        connection.is_in_transaction = true;
        connection.run_script(script).await?;
        Ok(Self(connection))
    }

    pub(crate) async fn commit(mut self) -> Result<()> {
        self.run_script("COMMIT").await?;
        self.is_in_transaction = false;
        Ok(())
    }
}

impl Deref for Transaction {
    type Target = Connection;

    fn deref(&self) -> &Connection {
        &self.0
    }
}

impl DerefMut for Transaction {
    fn deref_mut(&mut self) -> &mut Connection {
        &mut self.0
    }
}
