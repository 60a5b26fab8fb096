//! Why the store did not do what was asked.

use grantway_policy::{Code, Denial};

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The request's own fault. Nothing was changed.
    #[error(transparent)]
    Refused(#[from] Denial),
    #[error("this request is no longer pending")]
    NotPending,
    #[error("the database is from a newer release of Grantway (format {0}), and was left as it is")]
    Newer(i64),
    #[error("the database failed: {}", told(.0))]
    Database(#[from] sqlx::Error),
    #[error("{0}")]
    Other(String),
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// Without the line of PostgreSQL's own source, which sqlx adds.
fn told(error: &sqlx::Error) -> String {
    error
        .as_database_error()
        .map_or_else(|| error.to_string(), |error| error.message().into())
}

/// Whether another process held a lock: SQLite's `SQLITE_BUSY` in its four forms, or PostgreSQL's `lock_not_available`.
pub(crate) fn is_locked(error: &sqlx::Error) -> bool {
    let code = error.as_database_error().and_then(|error| error.code());
    matches!(code.as_deref(), Some("5" | "261" | "517" | "773" | "55P03"))
}

impl Error {
    pub(crate) fn conflict(why: &'static str) -> Self {
        Denial::new(Code::Conflict, why).into()
    }

    pub(crate) fn silent() -> Self {
        Self::Other("the database does not answer".into())
    }

    pub(crate) fn unreadable(what: &str) -> Self {
        Self::Other(format!("the database holds {what} that cannot be read"))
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
