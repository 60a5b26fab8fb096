//! The times that data and queries are marked with.

use jiff::civil::Date;
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};

use crate::compile::syntax::TimeFormat;

/// The first and the last instant that a text stands for.
#[derive(Debug, Clone, Copy)]
pub(crate) struct TimeSpan {
    pub(crate) first: Timestamp,
    pub(crate) last: Timestamp,
    /// The strictest that it fits.
    format: TimeFormat,
}

impl TimeSpan {
    /// Reads an RFC 3339 time, a date in `zone`, or seconds since 1970.
    ///
    /// It takes no other spelling, since a backend might read another time into one.
    pub(crate) fn parse(text: &str, zone: &TimeZone) -> Option<Self> {
        match text.as_bytes() {
            [_, _, _, _, b'-', _, _, b'-', _, _] => Self::of_day(text.parse().ok()?, zone),
            // A backend takes the second 60 for the next minute's first.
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
                separator,
                _,
                _,
                b':',
                _,
                _,
                b':',
                b'0'..=b'5',
                _,
                rest @ ..,
            ] => {
                let format = match (separator, without_fraction(rest)) {
                    (b'T', b"Z") => TimeFormat::Utc,
                    (_, [b'Z' | b'z'] | [b'+' | b'-', b'0' | b'1', ..])
                        if !rest.contains(&b'[') =>
                    {
                        TimeFormat::Rfc3339
                    }
                    _ => return None,
                };
                Some(Self::of_instant(text.parse().ok()?, format))
            }
            _ => Some(Self::of_instant(parse_seconds(text)?, TimeFormat::Seconds)),
        }
    }

    pub(crate) fn fits(self, format: TimeFormat) -> bool {
        self.format == format || self.loosest_format() == format
    }

    pub(crate) fn loosest_format(self) -> TimeFormat {
        match self.format {
            TimeFormat::Utc => TimeFormat::Rfc3339,
            other => other,
        }
    }

    /// PostgreSQL rounds what is finer than a microsecond, and so may reach the next.
    pub(crate) fn rounded_outwards(mut self) -> Option<Self> {
        if self.format != TimeFormat::Date && self.last.subsec_nanosecond() % 1000 != 0 {
            self.last = Timestamp::from_microsecond(self.last.as_microsecond() + 1).ok()?;
        }
        Some(self)
    }

    fn of_instant(time: Timestamp, format: TimeFormat) -> Self {
        Self {
            first: time,
            last: time,
            format,
        }
    }

    /// A day has 23 or 25 hours when the clocks change.
    fn of_day(day: Date, zone: &TimeZone) -> Option<Self> {
        let next_day = zone.to_timestamp(day.tomorrow().ok()?.into()).ok()?;

        Some(Self {
            first: zone.to_timestamp(day.into()).ok()?,
            last: next_day.checked_sub(SignedDuration::from_nanos(1)).ok()?,
            format: TimeFormat::Date,
        })
    }
}

fn without_fraction(rest: &[u8]) -> &[u8] {
    let Some(digits) = rest.strip_prefix(b".") else {
        return rest;
    };

    let count = digits
        .iter()
        .take_while(|byte| byte.is_ascii_digit())
        .count();
    digits.get(count..).unwrap_or_default()
}

/// A shorter number may be a year or a date such as `20250131`, and a longer one milliseconds.
fn parse_seconds(text: &str) -> Option<Timestamp> {
    let is_number = text.bytes().all(|byte| byte.is_ascii_digit()) && !text.starts_with('0');
    if !is_number || !(9..=10).contains(&text.len()) {
        return None;
    }

    Timestamp::from_second(text.parse().ok()?).ok()
}
