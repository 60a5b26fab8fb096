//! The store's errors.

use std::io;
use std::path::PathBuf;

use grantway_policy::{Code, Denial};
use rusqlite::ErrorCode;

use crate::directory::ReusedPermissionId;
use crate::names::NameConflict;
use crate::{ImportConflict, MoveError, PostgresError};

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// Why the store did not do what was asked.
///
/// Each message includes its cause, so displaying the error is enough.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The request is invalid, or conflicts with what is stored. Nothing was changed.
    #[error(transparent)]
    Refused(#[from] Denial),

    #[error("this request is no longer pending")]
    NotPending,

    #[error(
        "a permission's id is reused, and all who held the old one would gain the new: {}. \
         Use a new id",
        list(.0)
    )]
    PermissionIdsReused(Vec<ReusedPermissionId>),

    #[error("{}", describe_conflicts(.0))]
    NamesConflict(Vec<NameConflict>),

    /// A line of a file cannot be imported. Nothing was.
    #[error(transparent)]
    Import(#[from] ImportConflict),

    #[error("the import stood still for over a minute, and was discarded")]
    ImportDiscarded,

    /// The SQLite file could not be created or looked at.
    #[error(transparent)]
    DatabaseFile(io::Error),

    #[error(
        "the database's file was replaced or deleted while it was in use: \
         stop every process that uses it, and start again"
    )]
    FileReplaced,

    #[error("another process has kept it locked for a minute, perhaps to migrate it")]
    Locked,

    #[error("cannot migrate the database: {0}")]
    Migration(#[source] Box<Self>),

    #[error("the database is from a newer release of Grantway (format {0}), and was left as it is")]
    NewerFormat(i64),

    #[error(
        "the table `_sqlx_migrations` holds another application's migrations: \
         give Grantway a database or a schema of its own"
    )]
    ForeignMigrations,

    #[error(
        "the database's encoding is {0}, which cannot hold every name: \
         use one that was created with `ENCODING 'UTF8'`"
    )]
    Encoding(String),

    #[error("the database failed: {0}")]
    Sqlite(#[from] rusqlite::Error),

    #[error("the database failed: {0}")]
    Postgres(#[from] PostgresError),

    #[error("all connections to the database are in use (`database_connections`)")]
    ConnectionsInUse,

    #[error("the database has been closed")]
    Closed,

    #[error("the database does not answer")]
    Timeout,

    #[error("the database holds {what} that cannot be read")]
    Unreadable { what: &'static str },

    #[error("previous changes are still waiting for the database")]
    ChangeQueueTimeout,

    #[error("the access log cannot be written")]
    AccessLogUnavailable,

    #[error("the system's random number generator failed")]
    RandomUnavailable,

    #[error("this copies SQLite files only; for PostgreSQL, use `pg_dump`")]
    BackupNeedsSqlite,

    #[error("cannot write `{}`: {source}", path.display())]
    BackupWrite { path: PathBuf, source: io::Error },

    /// The output of an export could not be written.
    #[error(transparent)]
    ExportWrite(io::Error),

    #[error(transparent)]
    Move(#[from] MoveError),
}

impl Error {
    pub(crate) fn conflict(detail: &'static str) -> Self {
        Denial::new(Code::Conflict, detail).into()
    }

    pub(crate) fn unreadable(what: &'static str) -> Self {
        Self::Unreadable { what }
    }

    /// True if a statement failed because another process held a lock.
    pub(crate) fn is_lock_timeout(&self) -> bool {
        match self {
            Self::Sqlite(error) => error.sqlite_error_code() == Some(ErrorCode::DatabaseBusy),
            Self::Postgres(error) => error.is_lock_timeout(),
            Self::Migration(cause) => cause.is_lock_timeout(),
            _ => false,
        }
    }
}

impl From<tokio_postgres::Error> for Error {
    fn from(error: tokio_postgres::Error) -> Self {
        Self::Postgres(error.into())
    }
}

impl From<Error> for Denial {
    fn from(error: Error) -> Self {
        match error {
            Error::Refused(denial) => denial,
            Error::NotPending => Self::new(Code::Conflict, error.to_string()),
            other => Self::store_unavailable().because(other),
        }
    }
}

fn describe_conflicts(conflicts: &[NameConflict]) -> String {
    let descriptions: Vec<_> = conflicts.iter().map(ToString::to_string).collect();
    descriptions.join(" Also, ")
}

fn list(ids: &[ReusedPermissionId]) -> String {
    let descriptions: Vec<_> = ids.iter().map(ToString::to_string).collect();
    descriptions.join("; ")
}
