//! What can be wrong with a URL, and with a connection. No message quotes a parameter's value.

use std::error::Error;
use std::path::PathBuf;

use rustls::pki_types::pem;
use tokio_postgres::error::SqlState;

/// Why a `postgres://` URL cannot be used.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum UrlError {
    #[error("it is not UTF-8 once its `%` escapes are decoded")]
    Encoding,

    #[error("a host's port is not a number; in a password, write `/` as `%2F`")]
    Port,

    #[error("`{0}` needs one value, or one for each host")]
    CountMismatch(&'static str),

    #[error("`{name}` must be {expected}")]
    InvalidValue {
        name: &'static str,
        expected: &'static str,
    },

    #[error("it has the unknown parameter `{name}`: did you mean `{meant}`?")]
    Misspelled { name: String, meant: String },

    #[error("`{0}` is not supported, and the connection would be less safe than it asks for")]
    Unsupported(String),

    #[error("`sslrootcert=system` needs `sslmode=verify-full`")]
    WeakModeWithSystemRoots,

    #[error("`sslcert` and `sslkey` go together")]
    HalfAnIdentity,
}

/// Why PostgreSQL could not be reached, or refused a statement.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum PostgresError {
    #[error("{}", describe(.0))]
    Driver(#[from] tokio_postgres::Error),

    #[error("it does not answer")]
    ConnectTimeout,

    #[error("it is read-only; `database` must name the primary")]
    ReadOnly,

    #[error("no host is a primary that can be reached ({})", describe_hosts(.0))]
    NoPrimary(Vec<(String, PostgresError)>),

    #[error("cannot read `{parameter}` from `{}`: {source}", path.display())]
    Pem {
        parameter: &'static str,
        path: PathBuf,
        source: pem::Error,
    },

    #[error("cannot set up TLS: {0}")]
    Tls(#[from] rustls::Error),
}

impl PostgresError {
    pub(crate) fn is_lock_timeout(&self) -> bool {
        matches!(self, Self::Driver(error) if error.code() == Some(&SqlState::LOCK_NOT_AVAILABLE))
    }
}

/// The server's own message, without its detail, which may quote a row. Or else the whole chain of
/// causes, since the driver's message alone names none.
fn describe(error: &tokio_postgres::Error) -> String {
    if let Some(error) = error.as_db_error() {
        let message = error.message();
        return if *error.code() == SqlState::TOO_MANY_CONNECTIONS {
            format!("{message}; `database_connections` sets how many each node opens")
        } else {
            message.into()
        };
    }

    let causes = std::iter::successors(Some(error as &dyn Error), |&error| error.source());
    let messages: Vec<_> = causes.map(ToString::to_string).collect();
    messages.join(": ")
}

fn describe_hosts(failures: &[(String, PostgresError)]) -> String {
    let descriptions: Vec<_> = failures
        .iter()
        .map(|(host, error)| format!("{host}: {error}"))
        .collect();
    descriptions.join("; ")
}
