//! The store's keys in the rules file. Their doc comments become the JSON Schema's descriptions.

use std::fmt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use grantway_config::{Diagnostic, Fields, Spanned, Time};
use schemars::JsonSchema;
use serde::Deserialize;
use sqlx::any::AnyConnectOptions;

const DEFAULT_FILE: &str = "grantway.db";

#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Section {
    /// `sqlite:FILE` or `postgres://…`. It is opened only if something needs it.
    /// Default: `sqlite:grantway.db`.
    database: Option<Spanned<String>>,
    access_log: AccessLog,
}

#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct AccessLog {
    /// How long records are kept. Default: forever.
    retention: Option<Spanned<Time>>,
}

/// The store's validated settings.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Settings {
    pub location: Location,
    /// How long the access log keeps its records. `None` keeps them forever.
    pub retention: Option<Duration>,
}

impl Settings {
    /// Reads the store's keys. The path of an SQLite file is relative to `folder`.
    pub fn load(file: &mut Fields, folder: &Path) -> Result<Self, Diagnostic> {
        let section: Section = file.section()?;

        let retention = section.access_log.retention;
        if let Some(retention) = &retention
            && retention.0.is_zero()
        {
            return Err(Diagnostic::error("this would erase every record at once")
                .at(retention.entry)
                .help("to keep the log forever, remove the key"));
        }

        let location = match section.database {
            None => Location::Sqlite(folder.join(DEFAULT_FILE)),
            Some(url) => Location::parse(&url, folder).ok_or_else(|| {
                Diagnostic::error("expected the address of a database")
                    .at(url.span)
                    .help("write `sqlite:grantway.db` or `postgres://user:password@host/name`")
            })?,
        };

        Ok(Self {
            location,
            retention: retention.map(|time| time.0),
        })
    }
}

/// Where the database is.
#[derive(Clone, PartialEq, Eq)]
pub enum Location {
    Sqlite(PathBuf),
    /// A connection URL.
    Postgres(String),
}

impl Location {
    /// Parses `sqlite:FILE`, where the file is relative to `folder`, or `postgres://…`.
    pub fn parse(url: &str, folder: &Path) -> Option<Self> {
        let (scheme, rest) = url.split_once(':')?;
        match scheme {
            "sqlite" => Self::parse_sqlite(rest, folder),
            "postgres" | "postgresql" if url.parse::<AnyConnectOptions>().is_ok() => {
                Some(Self::Postgres(url.into()))
            }
            _ => None,
        }
    }

    /// Accepts only a plain file: neither `:memory:` nor a path with options.
    fn parse_sqlite(path: &str, folder: &Path) -> Option<Self> {
        let path = path.strip_prefix("//").unwrap_or(path);
        if path.is_empty() || path.starts_with(':') || path.contains('?') {
            return None;
        }
        Some(Self::Sqlite(folder.join(path)))
    }

    /// True for an SQLite file that does not exist yet.
    pub fn is_missing(&self) -> bool {
        matches!(self, Self::Sqlite(path) if !path.exists())
    }
}

/// Never shows a PostgreSQL URL, which may hold a password.
impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Sqlite(path) => write!(f, "`{}`", path.display()),
            Self::Postgres(_) => f.write_str("the PostgreSQL database"),
        }
    }
}

impl fmt::Debug for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
