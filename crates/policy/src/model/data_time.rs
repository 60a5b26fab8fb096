//! The times that data and queries are marked with.

use jiff::civil::Date;
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};

/// The first and the last instant that a text stands for.
#[derive(Debug, Clone, Copy)]
pub(crate) struct TimeSpan {
    pub(crate) first: Timestamp,
    pub(crate) last: Timestamp,
}

impl TimeSpan {
    /// Reads an RFC 3339 time, a date in `zone`, or seconds since 1970.
    ///
    /// It takes no other spelling, since a backend might read another time into one.
    pub(crate) fn parse(text: &str, zone: &TimeZone) -> Option<Self> {
        match text.as_bytes() {
            [_, _, _, _, b'-', _, _, b'-', _, _] => Self::of_day(text.parse().ok()?, zone),
            [
                _,
                _,
                _,
                _,
                b'-',
                _,
                _,
                b'-',
                _,
                _,
                _,
                _,
                _,
                b':',
                _,
                _,
                b':',
                rest @ ..,
            ] => {
                let has_annotation = rest.contains(&b'[');
                if has_annotation {
                    return None;
                }
                text.parse().ok().map(Self::of_instant)
            }
            _ => parse_seconds(text).map(Self::of_instant),
        }
    }

    fn of_instant(time: Timestamp) -> Self {
        Self {
            first: time,
            last: time,
        }
    }

    /// A day has 23 or 25 hours when the clocks change.
    fn of_day(day: Date, zone: &TimeZone) -> Option<Self> {
        let next_day = zone.to_timestamp(day.tomorrow().ok()?.into()).ok()?;

        Some(Self {
            first: zone.to_timestamp(day.into()).ok()?,
            last: next_day.checked_sub(SignedDuration::from_nanos(1)).ok()?,
        })
    }
}

/// A shorter number may be a year or a date such as `20250131`, and a longer one milliseconds.
fn parse_seconds(text: &str) -> Option<Timestamp> {
    let is_number = text.bytes().all(|byte| byte.is_ascii_digit()) && !text.starts_with('0');
    if !is_number || !(9..=10).contains(&text.len()) {
        return None;
    }

    Timestamp::from_second(text.parse().ok()?).ok()
}
