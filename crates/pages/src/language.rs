//! The words of the pages, from one message file for each language.

use std::collections::HashMap;
use std::fmt::Display;
use std::sync::LazyLock;

use grantway_config::Source;
use http::{HeaderMap, header};
use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::TimeZone;

type Messages = HashMap<String, String>;

/// The first is the fallback.
const FILES: [(&str, &str); 3] = [
    ("en", include_str!("../messages/en.yaml")),
    ("fr", include_str!("../messages/fr.yaml")),
    ("de", include_str!("../messages/de.yaml")),
];

/// A test holds the files against each other, so none of them is unreadable or lacks a message.
static MESSAGES: LazyLock<[Messages; 3]> = LazyLock::new(|| {
    FILES.map(|(_, text)| {
        Source::new("", text)
            .parse(&|_| None)
            .and_then(|root| root.read())
            .unwrap_or_default()
    })
});

#[derive(Debug, Clone, Copy, Default)]
pub struct Language(usize);

impl Language {
    /// The best of those in `Accept-Language`.
    pub fn of(headers: &HeaderMap) -> Self {
        let offered = |range: &str| {
            let (tag, weight) =
                range
                    .split_once(';')
                    .map_or((range, Some(1.0)), |(tag, weight)| {
                        (
                            tag,
                            weight
                                .trim()
                                .strip_prefix("q=")
                                .and_then(|weight| weight.parse::<f32>().ok()),
                        )
                    });
            let primary = tag.trim().split('-').next()?;
            Some((
                FILES
                    .iter()
                    .position(|(code, _)| code.eq_ignore_ascii_case(primary))?,
                weight.filter(|weight| *weight > 0.0)?,
            ))
        };
        let ranges = headers
            .get(header::ACCEPT_LANGUAGE)
            .and_then(|value| value.to_str().ok())
            .unwrap_or_default();
        ranges
            .rsplit(',')
            .filter_map(offered)
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .map_or(Self(0), |(position, _)| Self(position))
    }

    pub fn code(self) -> &'static str {
        FILES.get(self.0).map_or("en", |(code, _)| code)
    }

    pub fn say(self, key: &str) -> &'static str {
        MESSAGES
            .get(self.0)
            .and_then(|messages| messages.get(key))
            .map_or("", String::as_str)
    }

    /// With `value` in the place of `{}`.
    pub fn with(self, key: &str, value: impl Display) -> String {
        self.say(key).replacen("{}", &value.to_string(), 1)
    }

    /// Takes `KEY.one` or `KEY.many`.
    pub fn count(self, key: &str, number: i64) -> String {
        let digits = number.to_string();
        let groups: Vec<_> = digits
            .as_bytes()
            .rchunks(3)
            .rev()
            .map(String::from_utf8_lossy)
            .collect();
        self.with(
            &format!("{key}.{}", if number == 1 { "one" } else { "many" }),
            groups.join(self.say("thousands")),
        )
    }

    pub fn day(self, date: Date) -> String {
        let month = self
            .say("months")
            .split(' ')
            .nth(date.month().unsigned_abs().saturating_sub(1).into())
            .unwrap_or_default();
        self.say("date")
            .replace(
                "{day}",
                &if date.day() == 1 {
                    self.say("first-day").into()
                } else {
                    date.day().to_string()
                },
            )
            .replace("{month}", month)
            .replace("{year}", &date.year().to_string())
    }

    pub fn date(self, at: Timestamp, zone: &TimeZone) -> String {
        self.day(zone.to_datetime(at).date())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_language_has_every_message_with_its_placeholders() {
        let shape = |messages: &Messages| {
            messages
                .iter()
                .map(|(key, text)| (key.clone(), text.matches('{').count()))
                .collect::<std::collections::BTreeSet<_>>()
        };
        assert!(!MESSAGES[0].is_empty());
        for messages in &MESSAGES[1..] {
            assert_eq!(
                shape(messages)
                    .symmetric_difference(&shape(&MESSAGES[0]))
                    .next(),
                None
            );
        }
    }

    #[test]
    fn the_best_offered_language_is_chosen() {
        for (accepted, code) in [
            ("de-CH,fr", "de"),
            ("da, FR;q=0.8, en;q=0.7", "fr"),
            ("de;q=0, fr;q=x, *", "en"),
            ("", "en"),
        ] {
            assert_eq!(
                Language::of(&HeaderMap::from_iter([(
                    header::ACCEPT_LANGUAGE,
                    accepted.parse().unwrap()
                )]))
                .code(),
                code
            );
        }
        assert_eq!(Language(2).day(Date::constant(2030, 3, 1)), "1. März 2030");
    }
}
