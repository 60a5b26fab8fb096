//! The store's errors.

use std::io;
use std::path::PathBuf;

use grantway_policy::{Code, Denial};
use sqlx::migrate::MigrateError;

use crate::MoveError;
use crate::directory::ReusedPermissionId;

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

    /// The SQLite file could not be created.
    #[error(transparent)]
    CreateFile(io::Error),

    #[error("another process has kept it locked for a minute, perhaps to migrate it")]
    Locked,

    #[error("cannot migrate the database: {0}")]
    Migration(#[source] Box<MigrateError>),

    #[error("the database is from a newer release of Grantway (format {0}), and was left as it is")]
    NewerFormat(i64),

    #[error("the database is read-only; `database` must name the primary")]
    ReadOnly,

    #[error("the database failed: {}", database_message(.0))]
    Database(#[from] sqlx::Error),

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

/// The database's own message, without the line of PostgreSQL's source code that sqlx adds.
fn database_message(error: &sqlx::Error) -> String {
    match error.as_database_error() {
        Some(error) => error.message().into(),
        None => error.to_string(),
    }
}

fn list(ids: &[ReusedPermissionId]) -> String {
    let descriptions: Vec<_> = ids.iter().map(ToString::to_string).collect();
    descriptions.join("; ")
}
