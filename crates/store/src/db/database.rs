//! Opening the database.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::connection::Driver;
use super::migrations::migrate;
use super::{Connection, Pool, Role, Transaction, postgres, sqlite};
use crate::Location;
use crate::error::{Error, Result};

/// A node's follower and its log writer have a connection each, so that they never queue.
const DEDICATED_CONNECTIONS: u32 = 2;
pub(crate) const MIN_CONNECTIONS: u32 = DEDICATED_CONNECTIONS + 1;
pub(crate) const DEFAULT_CONNECTIONS: u32 = 12;

/// How long opening waits for other processes, which may be migrating the database.
const OPEN_TIMEOUT: Duration = Duration::from_secs(60);
const OPEN_RETRY_DELAY: Duration = Duration::from_millis(20);

/// Opens connections.
pub(super) enum Connector {
    Sqlite(sqlite::DatabaseFile),
    Postgres(Box<postgres::Connector>),
}

impl Connector {
    pub(super) async fn connect(&self, role: Role) -> Result<Connection> {
        let driver = match self {
            Self::Sqlite(file) => Driver::Sqlite(sqlite::Session::open(file.path(), role).await?),
            Self::Postgres(connector) => Driver::Postgres(connector.connect(role).await?),
        };
        Ok(Connection::new(driver))
    }

    /// Fails if an SQLite file is no longer the one that was opened.
    pub(super) fn check_file(&self) -> Result<()> {
        match self {
            Self::Sqlite(file) => file.check(),
            Self::Postgres(_) => Ok(()),
        }
    }
}

pub(crate) struct Database {
    location: Location,
    connector: Arc<Connector>,
    pool: Pool,
}

impl Database {
    /// Opens the database, and creates or migrates it as needed.
    ///
    /// `connections` is how many a node may have open, in all.
    pub(crate) async fn open(location: &Location, connections: u32) -> Result<Self> {
        let connector = Arc::new(match location {
            Location::Sqlite(path) => Connector::Sqlite(sqlite::DatabaseFile::create(path)?),
            Location::Postgres(url) => Connector::Postgres(postgres::Connector::new(url).into()),
        });

        let pool_size = connections.max(MIN_CONNECTIONS) - DEDICATED_CONNECTIONS;
        let database = Self {
            location: location.clone(),
            pool: Pool::new(connector.clone(), Role::General, pool_size),
            connector,
        };

        database.initialize_when_unlocked().await?;
        Ok(database)
    }

    pub(crate) fn location(&self) -> &Location {
        &self.location
    }

    pub(crate) fn pool(&self) -> &Pool {
        &self.pool
    }

    /// A pool of one connection, for a task that must not queue behind others.
    pub(crate) fn dedicated_pool(&self, role: Role) -> Pool {
        Pool::new(self.connector.clone(), role, 1)
    }

    /// Begins a transaction whose reads all see the database as of one instant.
    pub(crate) async fn begin_snapshot(&self) -> Result<Transaction> {
        Transaction::begin_snapshot(self.pool.connection().await?).await
    }

    /// Retries while another process holds a lock. SQLite does not wait for the lock that the
    /// switch to WAL mode needs: it fails at once.
    async fn initialize_when_unlocked(&self) -> Result<()> {
        let deadline = Instant::now() + OPEN_TIMEOUT;
        loop {
            match self.initialize().await {
                Err(error) if error.is_lock_timeout() => {}
                result => return result,
            }

            if Instant::now() > deadline {
                return Err(Error::Locked);
            }
            tokio::time::sleep(OPEN_RETRY_DELAY).await;
        }
    }

    /// Brings the database up to date. It is safe to repeat.
    async fn initialize(&self) -> Result<()> {
        migrate(&self.pool).await?;

        if let Connector::Sqlite(file) = &*self.connector {
            // The write-ahead log appears with the first read in that mode.
            let mut connection = self.connector.connect(Role::General).await?;
            connection
                .run_script("PRAGMA journal_mode = WAL; SELECT seq FROM state")
                .await?;
            file.start_watching(connection)?;
        }
        Ok(())
    }

    /// SQLite then merges its write-ahead log into the database file, unless another process has
    /// that open.
    pub(crate) async fn close(&self) {
        self.pool.close().await;

        if let Connector::Sqlite(file) = &*self.connector {
            file.stop_watching().await;
        }
    }
}
