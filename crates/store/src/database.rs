//! Connections to SQLite or PostgreSQL.

use std::fs::File;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::time::{Duration, Instant};

use percent_encoding::{NON_ALPHANUMERIC, percent_encode};
use sqlx::any::{AnyConnectOptions, AnyPoolOptions};
use sqlx::pool::PoolConnection;
use sqlx::{Any, AnyConnection, AnyPool, ConnectOptions, Connection, Transaction};

use crate::error::{Error, Result, is_locked};
use crate::format::migrate;
use crate::link::{is_alive, is_sqlite, unless_silent};
use crate::settings::Location;
use crate::sql::sql;

/// How long a call waits for a connection, or for another process's write.
const PATIENCE: Duration = Duration::from_secs(10);
/// How long a start waits for other processes, which may be migrating.
const OPENING: Duration = Duration::from_secs(60);

/// A process that is frozen or cut off in the middle of a change must not keep the others from making theirs.
const BEGIN_CHANGE: &str =
    "BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL idle_in_transaction_session_timeout = '4s'";

#[derive(Debug)]
pub(crate) struct Database {
    pub(crate) location: Location,
    options: AnyConnectOptions,
    pool: AnyPool,
}

/// What a commit survives.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Survives {
    PowerCut,
    /// Enough for the access log, and it spares SQLite an `fsync`.
    KilledProcess,
}

impl Database {
    /// Creates or migrates it as needed.
    pub(crate) async fn open(location: &Location) -> Result<Self> {
        sqlx::any::install_default_drivers();
        let url = match location {
            Location::Postgres(url) => url.clone(),
            Location::Sqlite(path) => {
                create_private(path, false).map_err(|error| Error::Other(error.to_string()))?;
                format!(
                    "sqlite:{}",
                    percent_encode(path.as_os_str().as_encoded_bytes(), NON_ALPHANUMERIC)
                )
            }
        };
        let options = url
            .parse::<AnyConnectOptions>()?
            .disable_statement_logging();
        let deadline = Instant::now() + OPENING;
        while let Err(error) = set_up(&options).await {
            if !matches!(&error, Error::Database(cause) if is_locked(cause)) {
                return Err(error);
            }
            if Instant::now() > deadline {
                return Err(Error::Other(
                    "another process has kept it locked for a minute, perhaps to migrate it".into(),
                ));
            }
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
        Ok(Self {
            location: location.clone(),
            pool: pool(&options, 10, Survives::PowerCut),
            options,
        })
    }

    pub(crate) async fn connection(&self) -> Result<PoolConnection<Any>> {
        Ok(self.pool.acquire().await?)
    }

    /// A connection of its own, for a task that must not queue behind others.
    pub(crate) async fn dedicated(&self, survives: Survives) -> Result<AnyConnection> {
        let mut connection = connect(&self.options).await?;
        unless_silent(true, prepare(&mut connection, survives)).await?;
        // A standby may lag, and a view that followed it would still allow what the primary has revoked.
        if !is_sqlite(&connection)
            && sql!("SELECT current_setting('transaction_read_only')")
                .first::<String>(&mut connection)
                .await?
                .as_deref()
                != Some("off")
        {
            return Err(Error::Other(
                "the database is read-only; `database` must name the primary".into(),
            ));
        }
        Ok(connection)
    }

    pub(crate) async fn begin(&self) -> Result<Transaction<'static, Any>> {
        // A deferred SQLite transaction that has read cannot wait for the write lock; it fails.
        Ok(match self.location {
            Location::Sqlite(_) => self.pool.begin_with("BEGIN IMMEDIATE").await?,
            Location::Postgres(_) => {
                unless_silent(true, self.pool.begin_with(BEGIN_CHANGE)).await?
            }
        })
    }

    /// All its reads see the same instant.
    pub(crate) async fn begin_reading(&self) -> Result<Transaction<'static, Any>> {
        Ok(match self.location {
            Location::Sqlite(_) => self.pool.begin().await?,
            Location::Postgres(_) => {
                self.pool
                    .begin_with("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")
                    .await?
            }
        })
    }

    /// Writes a consistent copy of a live SQLite database to a new file.
    pub(crate) async fn back_up(&self, target: &Path) -> Result<()> {
        let failed = |error: std::io::Error| {
            Error::Other(format!("cannot write `{}`: {error}", target.display()))
        };
        let (Location::Sqlite(_), Some(name)) = (
            &self.location,
            std::path::absolute(target)
                .map_err(failed)?
                .to_str()
                .map(String::from),
        ) else {
            return Err(Error::Other(
                "this copies SQLite files only; for PostgreSQL, use `pg_dump`".into(),
            ));
        };
        let file = create_private(target, true).map_err(failed)?;
        let copied = async {
            sql!("VACUUM INTO ?", name)
                .run(&mut *self.connection().await?)
                .await
        }
        .await;
        let outcome = copied.and_then(|_| file.iter().try_for_each(File::sync_all).map_err(failed));
        if outcome.is_err() {
            // Half a backup is worse than none. The error to report is the first.
            let _ = std::fs::remove_file(target);
        }
        outcome
    }

    pub(crate) async fn close(&self) {
        self.pool.close().await;
    }
}

/// Only its owner may read it. An existing file is not opened: closing it would drop SQLite's locks on it.
fn create_private(path: &Path, must_be_new: bool) -> std::io::Result<Option<File>> {
    match File::options()
        .write(true)
        .create_new(true)
        .mode(0o600)
        .open(path)
    {
        Err(error) if error.kind() == std::io::ErrorKind::AlreadyExists && !must_be_new => Ok(None),
        created => created.map(Some),
    }
}

/// Safe to repeat. SQLite does not wait for the lock that the switch to WAL needs: it fails at once.
async fn set_up(options: &AnyConnectOptions) -> Result<()> {
    let mut connection = connect(options).await?;
    let mut outcome = migrate(&mut connection).await;
    if outcome.is_ok() && is_sqlite(&connection) {
        let switched = sqlx::raw_sql("PRAGMA journal_mode = WAL")
            .execute(&mut connection)
            .await;
        outcome = switched.map(drop).map_err(Error::from);
    }
    let closed = connection.close().await;
    outcome.and(closed.map_err(Error::from))
}

async fn connect(options: &AnyConnectOptions) -> Result<AnyConnection> {
    let connecting = tokio::time::timeout(PATIENCE, options.connect());
    Ok(connecting.await.map_err(|_| Error::silent())??)
}

fn pool(options: &AnyConnectOptions, size: u32, survives: Survives) -> AnyPool {
    let pool = AnyPoolOptions::new()
        .max_connections(size)
        .acquire_timeout(PATIENCE)
        .test_before_acquire(false);
    pool.after_connect(move |connection, _| Box::pin(prepare(connection, survives)))
        .before_acquire(|connection, _| Box::pin(is_alive(connection)))
        .after_release(|connection, _| Box::pin(is_alive(connection)))
        .connect_lazy_with(options.clone())
}

async fn prepare(connection: &mut AnyConnection, survives: Survives) -> sqlx::Result<()> {
    let settings = match (is_sqlite(connection), survives) {
        (true, Survives::PowerCut) => "PRAGMA busy_timeout = 10000; PRAGMA synchronous = FULL; PRAGMA secure_delete = ON",
        (true, Survives::KilledProcess) => {
            "PRAGMA busy_timeout = 10000; PRAGMA synchronous = NORMAL; PRAGMA secure_delete = FAST;
             PRAGMA cache_size = -16000; PRAGMA wal_autocheckpoint = 16000"
        }
        // Whatever the server's default, a commit is on its disk before it is answered.
        (false, _) => {
            "SET lock_timeout = '10s';
             SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'"
        }
    };
    sqlx::raw_sql(settings).execute(connection).await.map(drop)
}
