//! Decoding rows and their columns.

use grantway_policy::Grantee;
use jiff::Timestamp;
use serde::Serialize;
use serde::de::DeserializeOwned;
use sqlx::Row;
use sqlx::any::AnyRow;

use crate::error::{Error, Result};

/// A type that a query can return. Unlike sqlx's trait, it fails with the store's own error.
pub(crate) trait FromRow: Sized {
    fn from_row(row: &AnyRow) -> Result<Self>;
}

macro_rules! from_first_column {
    ($($type:ty),*) => {$(
        impl FromRow for $type {
            fn from_row(row: &AnyRow) -> Result<Self> {
                Ok(row.try_get(0)?)
            }
        }
    )*};
}

from_first_column!(i64, Option<i64>, String, Option<String>);

impl<A, B> FromRow for (A, B)
where
    Self: for<'r> sqlx::FromRow<'r, AnyRow>,
{
    fn from_row(row: &AnyRow) -> Result<Self> {
        Ok(sqlx::FromRow::from_row(row)?)
    }
}

impl<A, B, C> FromRow for (A, B, C)
where
    Self: for<'r> sqlx::FromRow<'r, AnyRow>,
{
    fn from_row(row: &AnyRow) -> Result<Self> {
        Ok(sqlx::FromRow::from_row(row)?)
    }
}

/// Decodes a row's columns by name. Each method returns `None` for a `NULL`.
pub(crate) struct Columns<'a>(pub(crate) &'a AnyRow);

impl Columns<'_> {
    pub(crate) fn text(&self, name: &str) -> Result<Option<String>> {
        Ok(self.0.try_get(name)?)
    }

    pub(crate) fn time(&self, name: &str) -> Result<Option<Timestamp>> {
        let Some(milliseconds) = self.0.try_get(name)? else {
            return Ok(None);
        };
        Timestamp::from_millisecond(milliseconds)
            .map(Some)
            .map_err(|_| Error::unreadable("a time"))
    }

    pub(crate) fn json<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>> {
        let Some(text) = self.text(name)? else {
            return Ok(None);
        };
        serde_json::from_str(&text)
            .map(Some)
            .map_err(|_| Error::unreadable("JSON"))
    }

    /// A column that holds the name of an enum's variant.
    pub(crate) fn variant<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>> {
        let Some(text) = self.text(name)? else {
            return Ok(None);
        };
        serde_json::from_value(text.into())
            .map(Some)
            .map_err(|_| Error::unreadable("a name"))
    }

    /// Also returns `None` for text that is not a grantee.
    pub(crate) fn grantee(&self, name: &str) -> Result<Option<Grantee>> {
        let text = self.text(name)?;
        Ok(text.as_deref().and_then(parse_grantee))
    }
}

/// The value of a column that must not be `NULL`.
pub(crate) fn required<T>(column: Result<Option<T>>) -> Result<T> {
    column?.ok_or_else(|| Error::unreadable("a row"))
}

/// Parses a grantee as it is stored: `client:ID` or `user:ID`.
pub(crate) fn parse_grantee(text: &str) -> Option<Grantee> {
    let borrowed = Grantee::parse(text)?;
    Some(borrowed.to())
}

/// Encodes a value for a JSON column. This cannot fail for the store's types, because all their
/// map keys are strings.
pub(crate) fn to_json(value: &impl Serialize) -> String {
    serde_json::to_string(value).unwrap_or_default()
}
