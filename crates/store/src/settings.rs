//! The store's keys in the rules file. Their doc comments become the JSON Schema's descriptions.

use std::fmt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use grantway_config::{Diagnostic, Diagnostics, Fields, Period, Spanned};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::db::{DEFAULT_CONNECTIONS, MIN_CONNECTIONS};
use crate::{PostgresUrl, UrlError};

const DEFAULT_FILE: &str = "grantway.db";

#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Section {
    /// `sqlite:FILE` or `postgres://…`. It is opened only if something needs it.
    /// Default: `sqlite:grantway.db`.
    database: Option<Spanned<String>>,
    /// The most connections that one node opens to PostgreSQL. Default: 12.
    database_connections: Option<Spanned<u32>>,
    access_log: AccessLog,
}

#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct AccessLog {
    /// How long records are kept, as in `400d`, `6mo` or `1y`. Default: forever.
    retention: Option<Spanned<Period>>,
}

/// The store's validated settings.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Settings {
    pub location: Location,
    pub connections: u32,
    pub retention: Retention,
}

/// How long the access log keeps its records.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Retention {
    Forever,
    For(Duration),
    /// It was written with an `m` that may stand for months, so nothing is deleted.
    Ambiguous,
}

impl Retention {
    pub const AMBIGUITY: &str =
        "in `access_log.retention`, `m` could mean minutes or months, so nothing is deleted";
    pub const AMBIGUITY_HELP: &str = "write `min` for minutes, or `mo` for months";

    pub fn duration(self) -> Option<Duration> {
        match self {
            Self::For(duration) => Some(duration),
            Self::Forever | Self::Ambiguous => None,
        }
    }
}

impl Settings {
    /// Reads the store's keys. The path of an SQLite file is relative to `folder`.
    pub fn load(
        file: &mut Fields,
        folder: &Path,
        diagnostics: &mut Diagnostics,
    ) -> Result<Self, Diagnostic> {
        let section: Section = file.section()?;

        let location = match section.database {
            Some(url) => load_location(&url, folder, diagnostics)?,
            None => Location::Sqlite(folder.join(DEFAULT_FILE)),
        };

        Ok(Self {
            location,
            connections: load_connections(section.database_connections)?,
            retention: load_retention(section.access_log.retention, diagnostics)?,
        })
    }
}

fn load_location(
    url: &Spanned<String>,
    folder: &Path,
    diagnostics: &mut Diagnostics,
) -> Result<Location, Diagnostic> {
    let location = Location::parse(url, folder).map_err(|error| {
        let diagnostic = Diagnostic::error(error.to_string());
        match error {
            LocationError::Malformed => diagnostic
                .at(url.span)
                .help("write `sqlite:grantway.db` or `postgres://user:password@host/name`"),
            // With a position, the line would be shown, and its password with it.
            LocationError::Postgres(_) => diagnostic.help("it is the value of `database`"),
        }
    })?;

    if let Location::Postgres(postgres) = &location {
        for name in postgres.ignored_parameters() {
            let message = format!("the parameter `{name}` of `database` has no effect");
            diagnostics.push(Diagnostic::advice(message).help("remove it"));
        }
    }
    Ok(location)
}

fn load_retention(
    written: Option<Spanned<Period>>,
    diagnostics: &mut Diagnostics,
) -> Result<Retention, Diagnostic> {
    let Some(period) = written else {
        return Ok(Retention::Forever);
    };

    if period.duration.is_zero() {
        return Err(Diagnostic::error("this would erase every record at once")
            .at(period.entry)
            .help("to keep the log forever, remove the key"));
    }
    if period.is_ambiguous {
        let advice = Diagnostic::advice(Retention::AMBIGUITY).at(period.entry);
        diagnostics.push(advice.help(Retention::AMBIGUITY_HELP));
        return Ok(Retention::Ambiguous);
    }
    Ok(Retention::For(period.duration))
}

fn load_connections(written: Option<Spanned<u32>>) -> Result<u32, Diagnostic> {
    match written {
        None => Ok(DEFAULT_CONNECTIONS),
        Some(count) if count.value >= MIN_CONNECTIONS => Ok(count.value),
        Some(count) => Err(Diagnostic::error("this is too few")
            .at(count.entry)
            .help(format!("a node needs at least {MIN_CONNECTIONS}"))),
    }
}

/// Where the database is.
#[derive(Clone, PartialEq, Eq)]
pub enum Location {
    Sqlite(PathBuf),
    Postgres(Box<PostgresUrl>),
}

/// Why a text is not the address of a database.
#[derive(Debug, thiserror::Error)]
pub enum LocationError {
    #[error("expected the address of a database")]
    Malformed,

    #[error("this PostgreSQL URL cannot be used: {0}")]
    Postgres(#[from] UrlError),
}

impl Location {
    /// Parses `sqlite:FILE`, where the file is relative to `folder`, or `postgres://…`.
    pub fn parse(url: &str, folder: &Path) -> Result<Self, LocationError> {
        match url.split_once(':') {
            Some(("sqlite", path)) => {
                Self::parse_sqlite(path.trim_end(), folder).ok_or(LocationError::Malformed)
            }
            Some(("postgres" | "postgresql", rest)) => {
                let address = rest.strip_prefix("//").unwrap_or(rest);
                Ok(Self::Postgres(Box::new(PostgresUrl::parse(address)?)))
            }
            _ => Err(LocationError::Malformed),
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
