//! Names, durations and sizes.

use std::fmt;
use std::ops::Deref;
use std::str::FromStr;
use std::time::Duration;

use bytesize::ByteSize;
use schemars::json_schema;
use serde::Deserialize;

const KIB: usize = 1024;
const MIB: usize = 1024 * KIB;

/// Text that names something. It is never empty, and an unquoted number keeps its digits.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Deserialize)]
#[serde(try_from = "String")]
pub struct Name(pub String);

#[derive(Debug, thiserror::Error)]
pub enum InvalidName {
    #[error(
        "this value is empty\n\
         an empty name matches nothing: give one, or remove the key"
    )]
    Empty,
    #[error("this value starts or ends with white space\nremove it")]
    SurroundingWhitespace,
}

impl TryFrom<String> for Name {
    type Error = InvalidName;

    fn try_from(text: String) -> Result<Self, InvalidName> {
        if text.is_empty() {
            return Err(InvalidName::Empty);
        }
        if text.trim() != text {
            return Err(InvalidName::SurroundingWhitespace);
        }

        Ok(Self(text))
    }
}

impl Deref for Name {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

inline_schema!(Name, |_| {
    json_schema!({ "type": ["string", "number"], "minLength": 1 })
});

/// A duration, such as `10s` or `5m`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(try_from = "String")]
pub struct Time(pub Duration);

#[derive(Debug, thiserror::Error)]
#[error(
    "expected a length of time\n\
     write a number and a unit, as in `500ms`, `10s`, `5m`, `2h` or `30d`"
)]
pub struct InvalidTime;

impl Time {
    /// About 100 years: short enough that adding it to a clock cannot overflow.
    const MAX: Self = Self::seconds(100 * 366 * 86_400);

    pub const fn seconds(seconds: u64) -> Self {
        Self(Duration::from_secs(seconds))
    }
}

impl TryFrom<String> for Time {
    type Error = InvalidTime;

    fn try_from(text: String) -> Result<Self, InvalidTime> {
        // `M` means months to the parser, but minutes to most people who type it.
        if text.contains('M') {
            return Err(InvalidTime);
        }

        // The parser knows `month` and `months`, but not `mo`.
        let text = text.replace("month", "mo").replace("mo", "month");

        match humantime::parse_duration(&text) {
            Ok(duration) if Self(duration) <= Self::MAX => Ok(Self(duration)),
            _ => Err(InvalidTime),
        }
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        humantime::format_duration(self.0).fmt(f)
    }
}

inline_schema!(Time, |_| {
    json_schema!({ "type": ["string", "integer"], "examples": ["10s", "5m"] })
});

/// A duration that may well be months long, so that a bare `m` need not mean minutes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct Period {
    pub duration: Duration,
    pub is_ambiguous: bool,
}

impl TryFrom<String> for Period {
    type Error = InvalidTime;

    fn try_from(text: String) -> Result<Self, InvalidTime> {
        let units: Vec<&str> = text.split(|c: char| !c.is_alphabetic()).collect();

        // After hours, as in `1h30m`, it can only be minutes.
        let mut before_hours = units.iter().take_while(|unit| !unit.starts_with('h'));
        let is_ambiguous = before_hours.any(|unit| *unit == "m");

        Ok(Self {
            duration: Time::try_from(text)?.0,
            is_ambiguous,
        })
    }
}

inline_schema!(Period, |_| {
    json_schema!({ "type": ["string", "integer"], "examples": ["400d", "6mo"] })
});

/// A number of bytes, such as `64KiB`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct Size(pub usize);

#[derive(Debug, thiserror::Error)]
#[error(
    "expected a size from 1 byte to 1 GiB\n\
     write a number and a unit, as in `64KiB` or `8MiB`"
)]
pub struct InvalidSize;

impl Size {
    const MAX: Self = Self::mib(1024);

    pub const fn kib(count: usize) -> Self {
        Self(count * KIB)
    }

    pub const fn mib(count: usize) -> Self {
        Self(count * MIB)
    }
}

impl FromStr for Size {
    type Err = InvalidSize;

    fn from_str(text: &str) -> Result<Self, InvalidSize> {
        let size: ByteSize = text.parse().map_err(|_| InvalidSize)?;

        match usize::try_from(size.as_u64()) {
            Ok(bytes) if (1..=Self::MAX.0).contains(&bytes) => Ok(Self(bytes)),
            _ => Err(InvalidSize),
        }
    }
}

impl TryFrom<String> for Size {
    type Error = InvalidSize;

    fn try_from(text: String) -> Result<Self, InvalidSize> {
        text.parse()
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            bytes if bytes % MIB == 0 => write!(f, "{} MiB", bytes / MIB),
            bytes if bytes % KIB == 0 => write!(f, "{} KiB", bytes / KIB),
            bytes => write!(f, "{bytes} bytes"),
        }
    }
}

inline_schema!(Size, |_| {
    json_schema!({ "type": ["string", "integer"], "examples": ["64KiB", "8MiB"] })
});
