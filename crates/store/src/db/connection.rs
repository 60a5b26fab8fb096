//! One connection to either database.

use std::time::Duration;

use futures_util::stream::BoxStream;
use futures_util::{StreamExt, TryStreamExt};
use tokio::time::timeout;

use super::{Row, Value, postgres, sqlite};
use crate::error::{Error, Result};

/// Longer than any wait for a lock, and than all but the largest statements.
const CALL_TIMEOUT: Duration = Duration::from_secs(12);
const PING_TIMEOUT: Duration = Duration::from_secs(1);

/// What a connection is for, which decides its settings.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    /// Its commits survive a power cut.
    General,
    /// For a node's own tasks. On SQLite, its commits survive a killed process, which saves an
    /// `fsync`. On PostgreSQL, it must reach the primary.
    Task,
    /// Like [`Self::Task`], for a long job that writes much.
    Bulk,
}

/// How long a call to PostgreSQL may take.
///
/// A connection whose network or server has stopped responding gives no error, so a call on it
/// would wait forever. SQLite runs in this process and needs no timeout.
#[derive(Clone, Copy)]
pub(super) enum Deadline {
    Usual,
    None,
}

#[derive(Clone)]
pub(super) enum Driver {
    Sqlite(sqlite::Session),
    Postgres(postgres::Session),
}

pub(crate) struct Connection {
    driver: Driver,
    /// False once a call has failed or was cancelled, which leaves the state unknown.
    pub(super) is_sound: bool,
    pub(super) is_in_transaction: bool,
}

impl Connection {
    pub(super) fn new(driver: Driver) -> Self {
        Self {
            driver,
            is_sound: true,
            is_in_transaction: false,
        }
    }

    /// Another handle on the same session, for when this one is about to be dropped.
    pub(super) fn share(&self) -> Self {
        Self::new(self.driver.clone())
    }

    pub(crate) fn is_sqlite(&self) -> bool {
        matches!(self.driver, Driver::Sqlite(_))
    }

    /// Runs statements that have no values to bind.
    pub(crate) async fn run_script(&mut self, script: &str) -> Result<()> {
        self.run_script_within(script, Deadline::Usual).await
    }

    /// Like [`Self::run_script`], for statements that may take minutes.
    pub(crate) async fn run_long_script(&mut self, script: &str) -> Result<()> {
        self.run_script_within(script, Deadline::None).await
    }

    async fn run_script_within(&mut self, script: &str, deadline: Deadline) -> Result<()> {
        let was_sound = std::mem::take(&mut self.is_sound);
        match &self.driver {
            Driver::Sqlite(session) => session.run_script(script.into()).await?,
            Driver::Postgres(session) => within(deadline, session.run_script(script)).await?,
        }

        self.is_sound = was_sound;
        Ok(())
    }

    /// Returns the number of rows that the statement changed.
    pub(super) async fn execute(
        &mut self,
        text: String,
        values: Vec<Value>,
        deadline: Deadline,
    ) -> Result<u64> {
        let was_sound = std::mem::take(&mut self.is_sound);
        let changed = match &self.driver {
            Driver::Sqlite(session) => session.execute(text, values).await?,
            Driver::Postgres(session) if self.is_in_transaction => {
                within(deadline, session.execute(&text, &values)).await?
            }
            Driver::Postgres(session) => {
                within(deadline, session.execute_and_commit(&text, &values)).await?
            }
        };

        self.is_sound = was_sound;
        Ok(changed)
    }

    pub(super) async fn fetch(
        &mut self,
        text: String,
        values: Vec<Value>,
        deadline: Deadline,
    ) -> Result<Vec<Row>> {
        let was_sound = std::mem::take(&mut self.is_sound);
        let rows = match &self.driver {
            Driver::Sqlite(session) => session.fetch(text, values).await?,
            Driver::Postgres(session) => {
                let fetch = async { session.stream(&text, &values).await?.try_collect().await };
                within(deadline, fetch).await?
            }
        };

        self.is_sound = was_sound;
        Ok(rows)
    }

    /// The rows of a query one by one, for a result that need not fit in memory.
    pub(crate) async fn stream(&mut self, text: String) -> Result<BoxStream<'static, Result<Row>>> {
        match &self.driver {
            Driver::Sqlite(session) => Ok(session.stream(text).await.boxed()),
            Driver::Postgres(session) => session.stream(&text, &[]).await,
        }
    }

    /// Whether the server still responds.
    pub(super) async fn ping(&mut self) -> bool {
        match &self.driver {
            Driver::Sqlite(_) => true,
            Driver::Postgres(session) => {
                matches!(timeout(PING_TIMEOUT, session.ping()).await, Ok(Ok(())))
            }
        }
    }

    pub(super) async fn close(self) {
        match self.driver {
            Driver::Sqlite(session) => session.close().await,
            Driver::Postgres(session) => {
                let _ = timeout(PING_TIMEOUT, session.close()).await;
            }
        }
    }
}

async fn within<T>(deadline: Deadline, call: impl Future<Output = Result<T>>) -> Result<T> {
    match deadline {
        Deadline::Usual => timeout(CALL_TIMEOUT, call)
            .await
            .unwrap_or(Err(Error::Timeout)),
        Deadline::None => call.await,
    }
}
