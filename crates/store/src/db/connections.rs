//! Opening the database, and its connections and transactions.

use std::fs::File;
use std::io;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::time::{Duration, Instant};

use percent_encoding::{NON_ALPHANUMERIC, percent_encode};
use sqlx::any::{AnyConnectOptions, AnyPoolOptions};
use sqlx::pool::PoolConnection;
use sqlx::{Any, AnyConnection, AnyPool, ConnectOptions, Connection, Transaction};

use super::migrations::migrate;
use super::sql::sql;
use super::timeout::{ping, with_timeout};
use crate::Location;
use crate::error::{Error, Result};

const POOL_SIZE: u32 = 10;

/// How long a call waits for a new or pooled connection.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

/// How long opening waits for other processes, which may be migrating the database.
const OPEN_TIMEOUT: Duration = Duration::from_secs(60);
const OPEN_RETRY_DELAY: Duration = Duration::from_millis(20);

/// Takes the write lock at once. A deferred transaction that has already read cannot wait for the
/// lock: it fails.
pub(crate) const SQLITE_BEGIN_WRITE: &str = "BEGIN IMMEDIATE";

/// The timeout keeps a process that freezes or is cut off during a write from blocking the others.
const POSTGRES_BEGIN_WRITE: &str = "
    BEGIN ISOLATION LEVEL READ COMMITTED;
    SET LOCAL idle_in_transaction_session_timeout = '4s'";

const POSTGRES_BEGIN_SNAPSHOT: &str = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY";

const SQLITE_FULL_DURABILITY: &str = "
    PRAGMA busy_timeout = 10000;
    PRAGMA synchronous = FULL;
    PRAGMA secure_delete = ON";

const SQLITE_RELAXED_DURABILITY: &str = "
    PRAGMA busy_timeout = 10000;
    PRAGMA synchronous = NORMAL;
    PRAGMA secure_delete = ON;
    PRAGMA cache_size = -16000;
    PRAGMA wal_autocheckpoint = 16000";

/// Whatever the server's default is, a commit is on its disk before it is acknowledged.
const POSTGRES_SESSION: &str = "
    SET lock_timeout = '10s';
    SELECT set_config('synchronous_commit', 'on', false)
    WHERE current_setting('synchronous_commit') = 'off'";

/// What a commit to SQLite survives. On PostgreSQL, durability is always full.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Durability {
    /// Survives a power cut.
    Full,
    /// Survives a killed process. That is enough for the access log, and saves an `fsync`.
    Relaxed,
}

#[derive(Debug)]
pub(crate) struct Database {
    location: Location,
    options: AnyConnectOptions,
    pool: AnyPool,
}

impl Database {
    /// Opens the database, and creates or migrates it as needed.
    pub(crate) async fn open(location: &Location) -> Result<Self> {
        sqlx::any::install_default_drivers();
        if let Location::Sqlite(path) = location {
            create_if_missing(path).map_err(Error::CreateFile)?;
        }

        let options = connect_options(location)?;
        initialize_when_unlocked(&options).await?;

        Ok(Self {
            location: location.clone(),
            pool: new_pool(&options),
            options,
        })
    }

    pub(crate) fn location(&self) -> &Location {
        &self.location
    }

    pub(crate) async fn pooled_connection(&self) -> Result<PoolConnection<Any>> {
        Ok(self.pool.acquire().await?)
    }

    /// A connection outside the pool, for a task that must not queue behind others.
    pub(crate) async fn dedicated_connection(
        &self,
        durability: Durability,
    ) -> Result<AnyConnection> {
        let mut connection = connect(&self.options).await?;
        with_timeout(configure(&mut connection, durability)).await?;

        if !is_sqlite(&connection) {
            require_primary(&mut connection).await?;
        }
        Ok(connection)
    }

    /// Begins a transaction that will write.
    pub(crate) async fn begin_write(&self) -> Result<Transaction<'static, Any>> {
        match self.location {
            Location::Sqlite(_) => Ok(self.pool.begin_with(SQLITE_BEGIN_WRITE).await?),
            Location::Postgres(_) => with_timeout(self.pool.begin_with(POSTGRES_BEGIN_WRITE)).await,
        }
    }

    /// Begins a transaction whose reads all see the database as of one instant.
    pub(crate) async fn begin_snapshot(&self) -> Result<Transaction<'static, Any>> {
        match self.location {
            Location::Sqlite(_) => Ok(self.pool.begin().await?),
            Location::Postgres(_) => Ok(self.pool.begin_with(POSTGRES_BEGIN_SNAPSHOT).await?),
        }
    }

    pub(crate) async fn close(&self) {
        self.pool.close().await;
    }
}

pub(crate) fn is_sqlite(connection: &AnyConnection) -> bool {
    connection.backend_name() == "SQLite"
}

/// True if a statement failed because another process held a lock.
pub(super) fn is_lock_error(error: &sqlx::Error) -> bool {
    /// `SQLITE_BUSY` and its three extended forms.
    const SQLITE_BUSY: [&str; 4] = ["5", "261", "517", "773"];
    const POSTGRES_LOCK_NOT_AVAILABLE: &str = "55P03";

    let Some(code) = error.as_database_error().and_then(|error| error.code()) else {
        return false;
    };
    SQLITE_BUSY.contains(&&*code) || code == POSTGRES_LOCK_NOT_AVAILABLE
}

/// Creates a file that only its owner can read. Fails if it exists.
pub(super) fn create_private_file(path: &Path) -> io::Result<File> {
    File::options()
        .write(true)
        .create_new(true)
        .mode(0o600)
        .open(path)
}

/// Never opens an existing file, because closing it again would release SQLite's locks on it.
fn create_if_missing(path: &Path) -> io::Result<()> {
    match create_private_file(path) {
        Ok(_) => Ok(()),
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => Ok(()),
        Err(error) => Err(error),
    }
}

fn connect_options(location: &Location) -> Result<AnyConnectOptions> {
    let url = match location {
        Location::Postgres(url) => url.clone(),
        Location::Sqlite(path) => {
            let path = percent_encode(path.as_os_str().as_encoded_bytes(), NON_ALPHANUMERIC);
            format!("sqlite:{path}")
        }
    };

    let options: AnyConnectOptions = url.parse()?;
    Ok(options.disable_statement_logging())
}

/// Retries while another process holds a lock. SQLite does not wait for the lock that the switch
/// to WAL mode needs: it fails at once.
async fn initialize_when_unlocked(options: &AnyConnectOptions) -> Result<()> {
    let deadline = Instant::now() + OPEN_TIMEOUT;
    loop {
        match initialize(options).await {
            Err(Error::Database(error)) if is_lock_error(&error) => {}
            result => return result,
        }

        if Instant::now() > deadline {
            return Err(Error::Locked);
        }
        tokio::time::sleep(OPEN_RETRY_DELAY).await;
    }
}

/// Brings the database up to date. It is safe to repeat.
async fn initialize(options: &AnyConnectOptions) -> Result<()> {
    let mut connection = connect(options).await?;
    let migrated = migrate_and_enable_wal(&mut connection).await;
    let closed = connection.close().await;

    migrated?;
    Ok(closed?)
}

async fn migrate_and_enable_wal(connection: &mut AnyConnection) -> Result<()> {
    migrate(connection).await?;

    if is_sqlite(connection) {
        sqlx::raw_sql("PRAGMA journal_mode = WAL")
            .execute(connection)
            .await?;
    }
    Ok(())
}

async fn connect(options: &AnyConnectOptions) -> Result<AnyConnection> {
    match tokio::time::timeout(CONNECT_TIMEOUT, options.connect()).await {
        Ok(connection) => Ok(connection?),
        Err(_) => Err(Error::Timeout),
    }
}

fn new_pool(options: &AnyConnectOptions) -> AnyPool {
    AnyPoolOptions::new()
        .max_connections(POOL_SIZE)
        .acquire_timeout(CONNECT_TIMEOUT)
        .after_connect(|connection, _| Box::pin(configure(connection, Durability::Full)))
        // The pool's built-in test would wait forever for a server that has stopped responding.
        .test_before_acquire(false)
        .before_acquire(|connection, _| Box::pin(is_reusable(connection)))
        .after_release(|connection, _| Box::pin(is_reusable(connection)))
        .connect_lazy_with(options.clone())
}

/// An error makes the pool discard the connection.
async fn is_reusable(connection: &mut AnyConnection) -> sqlx::Result<bool> {
    ping(connection).await?;
    Ok(true)
}

async fn configure(connection: &mut AnyConnection, durability: Durability) -> sqlx::Result<()> {
    let settings = if is_sqlite(connection) {
        match durability {
            Durability::Full => SQLITE_FULL_DURABILITY,
            Durability::Relaxed => SQLITE_RELAXED_DURABILITY,
        }
    } else {
        POSTGRES_SESSION
    };

    sqlx::raw_sql(settings).execute(connection).await?;
    Ok(())
}

/// A standby may lag, and a view that followed it would still allow what the primary has revoked.
async fn require_primary(connection: &mut AnyConnection) -> Result<()> {
    let read_only: Option<String> = sql!("SELECT current_setting('transaction_read_only')")
        .fetch_optional(connection)
        .await?;

    if read_only.as_deref() != Some("off") {
        return Err(Error::ReadOnly);
    }
    Ok(())
}
