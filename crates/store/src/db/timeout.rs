//! Timeouts for calls to PostgreSQL.
//!
//! A connection whose network or server has stopped responding gives no error, so a call on it
//! would wait forever. SQLite runs in this process and needs no timeout.

use std::io;
use std::time::Duration;

use sqlx::{Any, AnyConnection, Connection, Transaction};
use tokio::time::timeout;

use super::is_sqlite;
use crate::error::{Error, Result};

/// Longer than any wait for a lock, and than all but the largest statements.
const CALL_TIMEOUT: Duration = Duration::from_secs(12);
const PING_TIMEOUT: Duration = Duration::from_secs(1);

/// Gives up on a call that gets no response.
///
/// After that, a dedicated connection must not be used again. The pool tests its own.
pub(super) async fn with_timeout<T>(call: impl Future<Output = sqlx::Result<T>>) -> Result<T> {
    match timeout(CALL_TIMEOUT, call).await {
        Ok(result) => Ok(result?),
        Err(_) => Err(Error::Timeout),
    }
}

pub(crate) async fn commit(transaction: Transaction<'_, Any>) -> Result<()> {
    if is_sqlite(&transaction) {
        return Ok(transaction.commit().await?);
    }
    with_timeout(transaction.commit()).await
}

/// Fails if the connection no longer works.
pub(crate) async fn ping(connection: &mut AnyConnection) -> sqlx::Result<()> {
    if is_sqlite(connection) {
        return Ok(());
    }
    timeout(PING_TIMEOUT, connection.ping())
        .await
        .map_err(io::Error::from)?
}
