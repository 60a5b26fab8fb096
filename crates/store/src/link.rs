//! Calls that give up on a link to the database that has gone silent.

use std::time::Duration;

use sqlx::{Any, AnyConnection, Connection, Transaction};

use crate::error::{Error, Result};

/// Such a link gives no error. This is longer than any wait for a lock, and than all but the largest statements.
const SILENCE: Duration = Duration::from_secs(12);
const PING: Duration = Duration::from_secs(1);

pub(crate) fn is_sqlite(connection: &AnyConnection) -> bool {
    connection.backend_name() == "SQLite"
}

/// Gives up on a call that `is_remote` and gets no answer. Its connection must not be used again, unless it is the pool's.
pub(crate) async fn unless_silent<T>(
    is_remote: bool,
    call: impl Future<Output = sqlx::Result<T>>,
) -> Result<T> {
    if !is_remote {
        return Ok(call.await?);
    }
    Ok(tokio::time::timeout(SILENCE, call)
        .await
        .map_err(|_| Error::silent())??)
}

pub(crate) async fn commit(transaction: Transaction<'_, Any>) -> Result<()> {
    unless_silent(!is_sqlite(&transaction), transaction.commit()).await
}

/// The pool's own check would wait for good on a silent link.
pub(crate) async fn is_alive(connection: &mut AnyConnection) -> sqlx::Result<bool> {
    if !is_sqlite(connection) {
        tokio::time::timeout(PING, connection.ping())
            .await
            .map_err(std::io::Error::from)??;
    }
    Ok(true)
}
