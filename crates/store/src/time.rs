//! Parsing the times that callers write.

use jiff::Timestamp;
use jiff::civil::date;
use jiff::fmt::temporal::Pieces;
use serde::{Deserialize, Deserializer, de};

/// 9999-12-30T22:00:00Z, the last second that a [`Timestamp`] holds.
pub(crate) const LATEST: Timestamp = Timestamp::constant(253_402_207_200, 0);

/// The text is not an RFC 3339 time. The message is meant to follow the name of a field.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("is not a time such as 2030-01-31T12:00:00Z")]
pub struct InvalidTime;

/// Parses an RFC 3339 time.
///
/// Many systems write 9999-12-31 for "no end". That is later than a [`Timestamp`] can hold, so it
/// is read as the latest one.
pub fn parse(text: &str) -> Result<Timestamp, InvalidTime> {
    match text.parse() {
        Ok(time) => Ok(time),
        Err(_) if is_beyond_latest(text) => Ok(LATEST),
        Err(_) => Err(InvalidTime),
    }
}

fn is_beyond_latest(text: &str) -> bool {
    let Ok(pieces) = Pieces::parse(text) else {
        return false;
    };
    pieces.date() >= date(9999, 12, 29) && pieces.time().is_some() && pieces.offset().is_some()
}

/// [`parse`] for an optional field, in the form that serde's `deserialize_with` takes.
pub fn optional<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Timestamp>, D::Error> {
    let Some(text) = Option::<String>::deserialize(deserializer)? else {
        return Ok(None);
    };
    parse(&text)
        .map(Some)
        .map_err(|error| de::Error::custom(format_args!("it {error}")))
}
