//! Times as callers write them.

use jiff::Timestamp;
use jiff::civil::date;
use jiff::fmt::temporal::Pieces;
use serde::{Deserialize, Deserializer, de};

/// 9999-12-30T22:00:00Z, the last second that a [`Timestamp`] holds.
const LATEST: Timestamp = Timestamp::constant(253_402_207_200, 0);

/// Many systems write 9999-12-31 for "no end", so a time past [`LATEST`] reads as that.
pub fn parse(text: &str) -> Result<Timestamp, &'static str> {
    let is_too_late = |pieces: Pieces<'_>| {
        pieces.date() >= date(9999, 12, 29) && pieces.time().is_some() && pieces.offset().is_some()
    };
    match text.parse::<Timestamp>() {
        Ok(time) => Ok(time),
        Err(_) if Pieces::parse(text).is_ok_and(is_too_late) => Ok(LATEST),
        Err(_) => Err("is not a time such as 2030-01-31T12:00:00Z"),
    }
}

/// [`parse`], for serde's `deserialize_with`.
pub fn optional<'de, D: Deserializer<'de>>(from: D) -> Result<Option<Timestamp>, D::Error> {
    Option::<String>::deserialize(from)?
        .map(|text| parse(&text).map_err(de::Error::custom))
        .transpose()
}
