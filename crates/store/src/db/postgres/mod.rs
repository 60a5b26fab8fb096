//! PostgreSQL: its URLs, finding the primary, TLS, and sessions.

mod connector;
mod error;
mod parameters;
mod password_file;
mod session;
mod tls;
mod url;

pub(super) use connector::Connector;
pub use error::{PostgresError, UrlError};
pub(super) use session::{FLUSH_COMMIT, Session};
pub use url::PostgresUrl;
