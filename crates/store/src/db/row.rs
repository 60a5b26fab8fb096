//! Decoding rows and their columns.

use std::sync::Arc;

use grantway_policy::Grantee;
use jiff::Timestamp;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Value;
use crate::error::{Error, Result};

/// A row of a query's result.
pub(crate) struct Row {
    columns: Arc<[String]>,
    values: Vec<Value>,
}

/// A type that one column can be read as.
pub(crate) trait FromValue: Sized {
    /// `None` if the value has another type.
    fn from_value(value: &Value) -> Option<Self>;
}

impl FromValue for i64 {
    fn from_value(value: &Value) -> Option<Self> {
        match value {
            Value::Integer(number) => *number,
            Value::Text(_) => None,
        }
    }
}

impl FromValue for String {
    fn from_value(value: &Value) -> Option<Self> {
        match value {
            Value::Integer(_) => None,
            Value::Text(text) => text.clone(),
        }
    }
}

impl<T: FromValue> FromValue for Option<T> {
    fn from_value(value: &Value) -> Option<Self> {
        match value {
            Value::Integer(None) | Value::Text(None) => Some(None),
            _ => T::from_value(value).map(Some),
        }
    }
}

/// A type that a query can return.
pub(crate) trait FromRow: Sized {
    fn from_row(row: &Row) -> Result<Self>;
}

macro_rules! from_first_column {
    ($($type:ty),*) => {$(
        impl FromRow for $type {
            fn from_row(row: &Row) -> Result<Self> {
                row.at(0)
            }
        }
    )*};
}

from_first_column!(i64, Option<i64>, String, Option<String>);

impl<A: FromValue, B: FromValue> FromRow for (A, B) {
    fn from_row(row: &Row) -> Result<Self> {
        Ok((row.at(0)?, row.at(1)?))
    }
}

impl<A: FromValue, B: FromValue, C: FromValue> FromRow for (A, B, C) {
    fn from_row(row: &Row) -> Result<Self> {
        Ok((row.at(0)?, row.at(1)?, row.at(2)?))
    }
}

impl Row {
    pub(super) fn new(columns: Arc<[String]>, values: Vec<Value>) -> Self {
        Self { columns, values }
    }

    pub(super) fn at<T: FromValue>(&self, index: usize) -> Result<T> {
        let value = self.values.get(index).and_then(T::from_value);
        value.ok_or_else(|| Error::unreadable("a row"))
    }

    pub(crate) fn get<T: FromValue>(&self, name: &str) -> Result<T> {
        let index = self.columns.iter().position(|column| column == name);
        self.at(index.ok_or_else(|| Error::unreadable("a row"))?)
    }
}

/// Each of these returns `None` for a `NULL`.
impl Row {
    pub(crate) fn text(&self, name: &str) -> Result<Option<String>> {
        self.get(name)
    }

    pub(crate) fn time(&self, name: &str) -> Result<Option<Timestamp>> {
        let Some(milliseconds) = self.get(name)? else {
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
