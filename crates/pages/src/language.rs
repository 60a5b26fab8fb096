//! Translations, from one message file for each language.

use std::collections::HashMap;
use std::fmt::Display;
use std::sync::LazyLock;

use grantway_config::Source;
use http::{HeaderMap, header};
use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::TimeZone;

/// Translated texts, by message key.
type Messages = HashMap<String, String>;

struct MessageFile {
    code: &'static str,
    yaml: &'static str,
}

/// The first language is the fallback.
const FILES: [MessageFile; 3] = [
    MessageFile {
        code: "en",
        yaml: include_str!("../messages/en.yaml"),
    },
    MessageFile {
        code: "fr",
        yaml: include_str!("../messages/fr.yaml"),
    },
    MessageFile {
        code: "de",
        yaml: include_str!("../messages/de.yaml"),
    },
];

static MESSAGES: LazyLock<[Messages; 3]> = LazyLock::new(|| FILES.map(MessageFile::parse));

impl MessageFile {
    /// Errors can be ignored here: a test checks that every file parses and has every message.
    fn parse(self) -> Messages {
        Source::new("", self.yaml)
            .parse(&|_| None)
            .and_then(|root| root.read())
            .unwrap_or_default()
    }
}

/// One of the languages that the pages are translated into. The default is English.
#[derive(Debug, Clone, Copy, Default)]
pub struct Language {
    /// The position in `FILES` and `MESSAGES`.
    index: usize,
}

/// An entry of `Accept-Language`.
struct Preference {
    language: Language,
    weight: f32,
}

impl Preference {
    /// Parses an entry such as `de-CH;q=0.8`. Returns `None` if it is malformed, has the weight
    /// zero, or names a language without a translation.
    fn parse(entry: &str) -> Option<Self> {
        let (tag, parameter) = entry.split_once(';').unwrap_or((entry, "q=1"));

        let primary_tag = tag.trim().split('-').next()?;
        let language = Language::from_code(primary_tag)?;
        let weight: f32 = parameter.trim().strip_prefix("q=")?.parse().ok()?;

        if weight > 0.0 {
            Some(Self { language, weight })
        } else {
            None
        }
    }
}

impl Language {
    /// Chooses the language with the highest weight in `Accept-Language`. The first wins a tie.
    pub fn negotiate(headers: &HeaderMap) -> Self {
        let accepted = headers
            .get(header::ACCEPT_LANGUAGE)
            .and_then(|value| value.to_str().ok())
            .unwrap_or_default();

        let mut best = Preference {
            language: Self::default(),
            weight: 0.0,
        };
        for preference in accepted.split(',').filter_map(Preference::parse) {
            if preference.weight > best.weight {
                best = preference;
            }
        }

        best.language
    }

    pub fn from_code(code: &str) -> Option<Self> {
        let index = FILES
            .iter()
            .position(|file| file.code.eq_ignore_ascii_case(code))?;

        Some(Self { index })
    }

    /// The language tag, such as `en`.
    pub fn code(self) -> &'static str {
        FILES.get(self.index).map_or("en", |file| file.code)
    }

    /// Returns the message for `key`, or an empty string if there is none.
    pub fn text(self, key: &str) -> &'static str {
        MESSAGES
            .get(self.index)
            .and_then(|messages| messages.get(key))
            .map_or("", String::as_str)
    }

    /// Returns the message for `key`, with `value` in place of its `{}`.
    pub fn format(self, key: &str, value: impl Display) -> String {
        self.text(key).replacen("{}", &value.to_string(), 1)
    }

    /// Returns the message `KEY.one` or `KEY.many`, with `number` in place of its `{}`.
    pub fn plural(self, key: &str, number: i64) -> String {
        let plural_form = if number == 1 { "one" } else { "many" };
        self.format(&format!("{key}.{plural_form}"), self.format_number(number))
    }

    /// Writes a number with this language's thousands separator.
    fn format_number(self, number: i64) -> String {
        let digits = number.to_string();
        let groups: Vec<_> = digits
            .as_bytes()
            .rchunks(3)
            .rev()
            .map(String::from_utf8_lossy)
            .collect();

        groups.join(self.text("thousands"))
    }

    /// Writes a date with the name of its month.
    pub fn format_date(self, date: Date) -> String {
        let day = match date.day() {
            1 => self.text("first-day").to_owned(),
            day => day.to_string(),
        };

        let month_index = usize::from(date.month().unsigned_abs().saturating_sub(1));
        let month = self.text("months").split(' ').nth(month_index);

        self.text("date")
            .replace("{day}", &day)
            .replace("{month}", month.unwrap_or_default())
            .replace("{year}", &date.year().to_string())
    }

    /// Writes the date on which `time` falls in `zone`.
    pub fn format_date_in(self, time: Timestamp, zone: &TimeZone) -> String {
        self.format_date(zone.to_datetime(time).date())
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    /// Each message's key, with the number of its placeholders.
    fn placeholders(messages: &Messages) -> BTreeSet<(&str, usize)> {
        messages
            .iter()
            .map(|(key, text)| (key.as_str(), text.matches('{').count()))
            .collect()
    }

    #[test]
    fn every_language_has_every_message_with_its_placeholders() {
        let english = placeholders(&MESSAGES[0]);
        assert!(!english.is_empty());

        for messages in &MESSAGES[1..] {
            let translated = placeholders(messages);
            assert_eq!(translated.symmetric_difference(&english).next(), None);
        }
    }

    #[test]
    fn the_best_accepted_language_is_chosen() {
        for (accepted, expected) in [
            ("de-CH,fr", "de"),
            ("da, FR;q=0.8, en;q=0.7", "fr"),
            ("de;q=0, fr;q=x, *", "en"),
            ("", "en"),
        ] {
            let mut headers = HeaderMap::new();
            headers.insert(header::ACCEPT_LANGUAGE, accepted.parse().unwrap());

            assert_eq!(Language::negotiate(&headers).code(), expected);
        }
    }

    #[test]
    fn a_date_is_written_in_the_language() {
        let german = Language::from_code("de").unwrap();
        assert_eq!(
            german.format_date(Date::constant(2030, 3, 1)),
            "1. März 2030"
        );
    }
}
