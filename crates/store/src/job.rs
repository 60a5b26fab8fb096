//! Long work, such as an import, done in short turns so that requests and revocations go on.

use std::time::Duration;

use crate::Store;
use crate::db::{Connection, Pool, Pooled, Role, Sql, sql};
use crate::error::Result;
use crate::replication::Change;

/// How many rows one statement of a job changes.
pub(crate) const ROWS_PER_TURN: i64 = 250;

/// Long enough for each writer that waits for the lock to take it.
const PAUSE: Duration = Duration::from_millis(2);

/// How long SQLite's write-ahead log may grow during a job: 32 MB.
const MAX_LOG_PAGES: i64 = 8000;

/// A stored job that nobody has worked on for this long has lost its process.
pub(crate) const ABANDONED_AFTER: Duration = Duration::from_secs(2);

/// What a job writes need not be flushed to disk at once, because it would be done again.
pub(crate) struct Job<'a> {
    store: &'a Store,
    /// Only on SQLite, where such a connection has settings of its own.
    own_pool: Option<Pool>,
    /// Only on SQLite, for [`Self::limit_write_ahead_log`].
    checkpoint_pool: Option<Pool>,
    has_had_turn: bool,
}

impl<'a> Job<'a> {
    pub(crate) fn new(store: &'a Store) -> Self {
        let sqlite_pool = |role| {
            store
                .is_sqlite()
                .then(|| store.database().dedicated_pool(role))
        };
        Self {
            store,
            own_pool: sqlite_pool(Role::Bulk),
            checkpoint_pool: sqlite_pool(Role::Task),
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
            self.limit_write_ahead_log().await?;
        }

        self.has_had_turn = true;
        Ok(())
    }

    /// SQLite reuses its log only once all of it is copied, and beside other writers that moment
    /// never comes by itself. So the job copies most of it, and keeps them out for the rest.
    async fn limit_write_ahead_log(&self) -> Result<()> {
        let Some(pool) = &self.checkpoint_pool else {
            return Ok(());
        };
        let mut connection = pool.connection().await?;

        let mut log = checkpoint(&mut connection, "PRAGMA wal_checkpoint(NOOP)").await?;
        if log.pages < MAX_LOG_PAGES {
            return Ok(());
        }

        // The second pass takes what others wrote during the first.
        for _ in 0..2 {
            checkpoint(&mut connection, "PRAGMA wal_checkpoint(PASSIVE)").await?;
        }
        log = checkpoint(&mut connection, "PRAGMA wal_checkpoint(NOOP)").await?;

        // If much is left, a long reader such as a backup is in the way, or another copier.
        if log.pages - log.copied < MAX_LOG_PAGES / 8 {
            let restart = "PRAGMA busy_timeout = 50; PRAGMA wal_checkpoint(RESTART)";
            connection.run_script(restart).await?;
        }
        Ok(())
    }
}

struct WriteAheadLog {
    pages: i64,
    copied: i64,
}

async fn checkpoint(connection: &mut Connection, pragma: &'static str) -> Result<WriteAheadLog> {
    let row: Option<(i64, i64, i64)> = sql!(pragma).fetch_optional(connection).await?;
    let (_is_busy, pages, copied) = row.unwrap_or_default();
    Ok(WriteAheadLog { pages, copied })
}

impl Store {
    /// Finishes the imports and erasures that have begun, whoever began them.
    pub async fn finish_jobs(&self) -> Result<()> {
        let mut job = Job::new(self);
        job.finish_erasures().await?;
        job.finish_imports().await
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
