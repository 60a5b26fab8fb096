//! The `rate_limit` setting. The requests are counted elsewhere, since that needs a clock.

use std::fmt;
use std::time::Duration;

use grantway_config::{Diagnostic, PlainOr, Spanned};

use crate::compile::syntax::{self, CountedPer};

/// All the routes that inherit one setting share its counts.
#[derive(Debug)]
#[non_exhaustive]
pub struct RateLimit {
    /// Says where the setting stands, and stays the same across reloads.
    pub id: Box<str>,
    /// The time that one request uses up.
    pub interval: Duration,
    /// How many requests may come at once.
    pub burst: u32,
    pub per: CountedPer,
    rate: Box<str>,
}

impl RateLimit {
    /// `None` for `false`, which drops an inherited limit.
    pub(crate) fn compile(
        written: &Spanned<PlainOr<String, syntax::RateLimit>>,
        place: &str,
    ) -> Result<Option<Self>, Diagnostic> {
        let (rate, per, burst) = match &written.value {
            PlainOr::Plain(text) if text == "false" => return Ok(None),
            PlainOr::Plain(rate) => (rate, CountedPer::Client, None),
            PlainOr::Map(limit) => (&limit.rate, limit.per, limit.burst),
        };

        let Some((count, period)) = parse_rate(rate) else {
            return Err(Diagnostic::error("expected a rate")
                .at(written.span)
                .help("write `10/s`, `100/min`, `1000/h` or `5000/day`"));
        };

        Ok(Some(Self {
            id: format!("{place} {rate}").into(),
            interval: period / count,
            burst: burst.map_or(count, Into::into),
            per,
            rate: rate.as_str().into(),
        }))
    }
}

fn parse_rate(text: &str) -> Option<(u32, Duration)> {
    let (count, unit) = text.split_once('/')?;
    let count = count.trim().parse().ok().filter(|count| *count > 0)?;

    let seconds = match unit.trim() {
        "s" | "sec" | "second" => 1,
        "min" | "minute" => 60,
        "h" | "hour" => 3600,
        "d" | "day" => 86_400,
        _ => return None,
    };
    Some((count, Duration::from_secs(seconds)))
}

impl fmt::Display for RateLimit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let per = match self.per {
            CountedPer::Client => "client",
            CountedPer::Subject => "subject",
            CountedPer::Consent => "consent",
        };
        write!(f, "{} per {per}", self.rate)
    }
}
