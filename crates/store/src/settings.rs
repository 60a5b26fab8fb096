//! The store's keys in the file. The doc comments on them are the JSON Schema's descriptions.

use std::fmt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use grantway_config::{Diagnostic, Fields, Spanned, Time};
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Section {
    /// `sqlite:FILE` or `postgres://…`. It is opened only if something needs it. Default: `sqlite:grantway.db`.
    database: Option<Spanned<String>>,
    access_log: AccessLog,
}

#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct AccessLog {
    /// How long records are kept. Default: for good.
    retention: Option<Spanned<Time>>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Settings {
    pub location: Location,
    pub retention: Option<Duration>,
}

#[derive(Clone, PartialEq, Eq)]
pub enum Location {
    Sqlite(PathBuf),
    Postgres(String),
}

impl Settings {
    pub fn load(file: &mut Fields, folder: &Path) -> Result<Self, Diagnostic> {
        let Section {
            database,
            access_log,
        } = file.section()?;
        if let Some(zero) = access_log
            .retention
            .as_ref()
            .filter(|time| time.0.is_zero())
        {
            let error = Diagnostic::error("this would erase every record at once").at(zero.entry);
            return Err(error.help("to keep the log for good, remove the key"));
        }
        let location = match database {
            None => Location::Sqlite(folder.join("grantway.db")),
            Some(url) => Location::parse(&url, folder).ok_or_else(|| {
                Diagnostic::error("expected the address of a database")
                    .at(url.span)
                    .help("write `sqlite:grantway.db` or `postgres://user:password@host/name`")
            })?,
        };
        Ok(Self {
            location,
            retention: access_log.retention.map(|time| time.0),
        })
    }
}

impl Location {
    pub fn parse(url: &str, folder: &Path) -> Option<Self> {
        match url.split_once(':')? {
            ("sqlite", path) => {
                let path = path.strip_prefix("//").unwrap_or(path);
                (!path.is_empty() && !path.starts_with(':') && !path.contains('?'))
                    .then(|| Self::Sqlite(folder.join(path)))
            }
            ("postgres" | "postgresql", _) => url
                .parse::<sqlx::any::AnyConnectOptions>()
                .ok()
                .map(|_| Self::Postgres(url.into())),
            _ => None,
        }
    }

    /// Whether opening it would first have to create it.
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
