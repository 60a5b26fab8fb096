//! Times as spreadsheets write them. Without an offset they are in UTC, and a day alone is its start.

use jiff::Timestamp;
use jiff::civil::{Date, Time};
use jiff::tz::TimeZone;

const TIME_FORMATS: [&str; 4] = ["%H:%M", "%H:%M:%S%.f", "%I:%M %p", "%I:%M:%S %p"];

/// The messages are meant to follow the name of the column.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum InvalidDate {
    #[error("could be {0} or {1}: write it in one of these ways")]
    Ambiguous(Date, Date),

    #[error("is not a date such as 2030-01-31 or 2030-01-31T12:00:00Z")]
    Malformed,
}

pub(super) fn parse(cell: &str) -> Result<Timestamp, InvalidDate> {
    if let Ok(time) = grantway_store::time::parse(cell) {
        return Ok(time);
    }

    let (day, time) = cell.split_once([' ', 'T']).unwrap_or((cell, "00:00"));
    let local = parse_day(day)?.to_datetime(parse_time(time.trim())?);

    // Only a day at the very end of the year 9999 is out of range, and that stands for "never".
    Ok(TimeZone::UTC.to_timestamp(local).unwrap_or(Timestamp::MAX))
}

fn parse_day(text: &str) -> Result<Date, InvalidDate> {
    let parts: Vec<&str> = text.split(['-', '/', '.']).collect();

    let readings = match parts[..] {
        [year, month, day] if year.len() == 4 => [date(year, month, day), None],
        // With dots, the day comes first everywhere.
        [day, month, year] if text.contains('.') => [date(year, month, day), None],
        [first, second, year] => [date(year, first, second), date(year, second, first)],
        _ => [None, None],
    };

    match readings {
        [Some(one), Some(other)] if one != other => Err(InvalidDate::Ambiguous(one, other)),
        [Some(only), _] | [_, Some(only)] => Ok(only),
        [None, None] => Err(InvalidDate::Malformed),
    }
}

/// A year of two digits could be a day as well, and in either of two centuries.
fn date(year: &str, month: &str, day: &str) -> Option<Date> {
    if year.len() != 4 {
        return None;
    }
    Date::new(year.parse().ok()?, month.parse().ok()?, day.parse().ok()?).ok()
}

fn parse_time(text: &str) -> Result<Time, InvalidDate> {
    TIME_FORMATS
        .iter()
        .find_map(|format| Time::strptime(format, text).ok())
        .ok_or(InvalidDate::Malformed)
}

#[cfg(test)]
mod tests {
    use super::{InvalidDate, parse};

    #[test]
    fn a_date_that_has_one_reading_is_taken() {
        for (cell, expected) in [
            ("2030-01-31", "2030-01-31T00:00:00Z"),
            ("2030/1/31 9:05", "2030-01-31T09:05:00Z"),
            ("2030-01-31T12:00:00", "2030-01-31T12:00:00Z"),
            ("2030-01-31 12:00:00+02:00", "2030-01-31T10:00:00Z"),
            ("02.03.2030 23:59:59", "2030-03-02T23:59:59Z"),
            ("1/31/2030 1:30 PM", "2030-01-31T13:30:00Z"),
            ("31/01/2030", "2030-01-31T00:00:00Z"),
            ("03/03/2030", "2030-03-03T00:00:00Z"),
        ] {
            assert_eq!(parse(cell).unwrap().to_string(), expected, "{cell}");
        }
    }

    #[test]
    fn any_other_is_refused() {
        let message = parse("02/03/2030").unwrap_err().to_string();
        assert!(
            message.starts_with("could be 2030-02-03 or 2030-03-02"),
            "{message}"
        );

        for cell in [
            "31.01.30",
            "47514",
            "2030-02-30",
            "2030-01-31 noon",
            "########",
        ] {
            assert_eq!(parse(cell), Err(InvalidDate::Malformed), "{cell}");
        }
    }
}
