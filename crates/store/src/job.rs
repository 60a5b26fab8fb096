//! Long work, such as an import, done in short turns so that requests and revocations go on.

use std::time::Duration;

use crate::Store;
use crate::db::{Connection, Pool, Pooled, Role, Sql, sql};
use crate::error::Result;
use crate::replication::Change;
use crate::write_ahead_log::WriteAheadLog;

/// How many rows one statement of a job changes.
pub(crate) const ROWS_PER_TURN: i64 = 250;

/// Long enough for each writer that waits for the lock to take it.
const PAUSE: Duration = Duration::from_millis(2);

/// A stored job that nobody has worked on for this long has lost its process.
pub(crate) const ABANDONED_AFTER: Duration = Duration::from_secs(2);

/// What a job writes need not be flushed to disk at once, because it would be done again.
pub(crate) struct Job<'a> {
    store: &'a Store,
    /// Only on SQLite, where such a connection has settings of its own.
    own_pool: Option<Pool>,
    write_ahead_log: WriteAheadLog,
    has_had_turn: bool,
}

impl<'a> Job<'a> {
    pub(crate) fn new(store: &'a Store) -> Self {
        let own_pool = || store.database().dedicated_pool(Role::Bulk);
        Self {
            store,
            own_pool: store.is_sqlite().then(own_pool),
            write_ahead_log: WriteAheadLog::of(store),
            has_had_turn: false,
        }
    }

    pub(crate) fn store(&self) -> &'a Store {
        self.store
    }

    /// A connection to read with.
    pub(crate) async fn connection(&self) -> Result<Pooled> {
        self.pool().connection().await
    }

    pub(crate) async fn begin_change(&mut self) -> Result<Change<'a>> {
        self.let_others_in().await?;
        self.store.begin_change_in(self.pool()).await
    }

    /// `None` if the query finds no work. Reading first spares an idle database a write lock.
    pub(crate) async fn begin_change_if_any(&mut self, work: &Sql) -> Result<Option<Change<'a>>> {
        if !work
            .clone()
            .has_rows(&mut *self.store.connection().await?)
            .await?
        {
            return Ok(None);
        }
        self.begin_change().await.map(Some)
    }

    /// Runs one statement as a turn, and returns the number of rows that it changed.
    pub(crate) async fn execute(&mut self, statement: Sql) -> Result<u64> {
        self.let_others_in().await?;
        statement.execute(&mut *self.connection().await?).await
    }

    /// Repeats a statement that changes a few rows until it finds none, and returns their number.
    pub(crate) async fn repeat(&mut self, statement: Sql) -> Result<u64> {
        let mut total = 0;
        loop {
            match self.execute(statement.clone()).await? {
                0 => return Ok(total),
                changed => total += changed,
            }
        }
    }

    fn pool(&self) -> &Pool {
        self.own_pool
            .as_ref()
            .unwrap_or(self.store.database().pool())
    }

    async fn let_others_in(&mut self) -> Result<()> {
        if self.has_had_turn {
            tokio::time::sleep(PAUSE).await;
            self.write_ahead_log.limit().await?;
        }

        self.has_had_turn = true;
        Ok(())
    }
}

impl Store {
    /// Finishes the imports, erasures and changes of status that have begun, whoever began them.
    pub async fn finish_jobs(&self) -> Result<()> {
        let mut job = Job::new(self);
        job.finish_erasures().await?;
        job.finish_imports().await?;
        self.finish_status_changes().await
    }

    /// Finishes the imports and erasures whose process has stopped, and leaves the others to theirs.
    ///
    /// It may take a moment to tell the two apart.
    pub async fn finish_abandoned_jobs(&self) -> Result<()> {
        let Some(touched_at) = self.last_work_on_jobs().await? else {
            return Ok(());
        };

        tokio::time::sleep(ABANDONED_AFTER).await;
        if self.last_work_on_jobs().await? == Some(touched_at) {
            self.finish_jobs().await?;
        }
        Ok(())
    }

    async fn last_work_on_jobs(&self) -> Result<Option<i64>> {
        last_work_on_jobs(&mut *self.connection().await?).await
    }
}

/// When an unfinished import or erasure was last worked on. `None` if there is none.
pub(crate) async fn last_work_on_jobs(connection: &mut Connection) -> Result<Option<i64>> {
    let query = sql!(
        "SELECT max(touched_at)
         FROM (
             SELECT touched_at FROM erasures
             UNION ALL
             SELECT touched_at
             FROM imports
             WHERE is_accepted = 1 AND EXISTS (SELECT n FROM import_batches WHERE import = imports.n)
         ) AS unfinished"
    );
    Ok(query.fetch_optional(connection).await?.flatten())
}
