//! Keeps SQLite's write-ahead log short during long work, so that no request's commit has to.

use crate::Store;
use crate::db::{Connection, Pool, Role, sql};
use crate::error::Result;

/// 32 MB.
const MAX_PAGES: i64 = 8000;

pub(crate) struct WriteAheadLog {
    /// `None` on PostgreSQL.
    pool: Option<Pool>,
}

struct Length {
    pages: i64,
    copied: i64,
}

impl WriteAheadLog {
    pub(crate) fn of(store: &Store) -> Self {
        let pool = || store.database().dedicated_pool(Role::Task);
        Self {
            pool: store.is_sqlite().then(pool),
        }
    }

    /// SQLite reuses its log only once all of it is copied, and beside other writers that moment
    /// never comes by itself. So this copies most of it, and keeps them out for the rest.
    pub(crate) async fn limit(&self) -> Result<()> {
        let Some(pool) = &self.pool else {
            return Ok(());
        };
        let mut connection = pool.connection().await?;

        let mut log = checkpoint(&mut connection, "PRAGMA wal_checkpoint(NOOP)").await?;
        if log.pages < MAX_PAGES {
            return Ok(());
        }

        // The second pass takes what others wrote during the first.
        for _ in 0..2 {
            checkpoint(&mut connection, "PRAGMA wal_checkpoint(PASSIVE)").await?;
        }
        log = checkpoint(&mut connection, "PRAGMA wal_checkpoint(NOOP)").await?;

        // If much is left, a long reader such as a backup is in the way, or another copier.
        if log.pages - log.copied < MAX_PAGES / 8 {
            let restart = "PRAGMA busy_timeout = 50; PRAGMA wal_checkpoint(RESTART)";
            connection.run_script(restart).await?;
        }
        Ok(())
    }
}

async fn checkpoint(connection: &mut Connection, pragma: &'static str) -> Result<Length> {
    let row: Option<(i64, i64, i64)> = sql!(pragma).fetch_optional(connection).await?;
    let (_is_busy, pages, copied) = row.unwrap_or_default();
    Ok(Length { pages, copied })
}
