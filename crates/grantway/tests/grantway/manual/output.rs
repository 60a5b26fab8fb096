//! Compares the output that a page shows with the real output.
//!
//! The two must have the same words and punctuation. Only whitespace and generated values, such as
//! ids, times and secrets, may differ. A shown word that ends in `…` stands for any word.

use std::collections::HashMap;

/// The length of 32 bytes in base64url, as in a key id.
const RANDOM_VALUE_LENGTH: usize = 43;

#[derive(Default)]
pub struct OutputMatcher {
    /// The real value of each id that the page has shown. It must stay the same throughout a page.
    real_ids: HashMap<String, String>,
}

impl OutputMatcher {
    pub fn matches(&mut self, shown: &str, real: &str) -> bool {
        let shown = tokens(shown);
        let real = tokens(real);

        shown.len() == real.len()
            && std::iter::zip(shown, real).all(|(shown, real)| self.token_matches(shown, real))
    }

    /// Replaces the ids that the page has shown with their real values.
    pub fn with_real_ids(&self, text: &str) -> String {
        let mut text = text.to_owned();
        for (shown, real) in &self.real_ids {
            text = text.replace(shown, real);
        }
        text
    }

    fn token_matches(&mut self, shown: &str, real: &str) -> bool {
        if is_id(shown) && is_id(real) {
            let known = self.real_ids.entry(shown.into()).or_insert(real.into());
            return known == real;
        }

        shown == real || shown.ends_with('…') || (is_time(shown) && is_time(real))
    }
}

/// Splits text into words and single punctuation marks, and drops the whitespace.
fn tokens(text: &str) -> Vec<&str> {
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while let Some(first) = rest.chars().next() {
        let length = if first.is_alphanumeric() || "-_".contains(first) {
            rest.find(|c| !is_inside_word(c)).unwrap_or(rest.len())
        } else {
            first.len_utf8()
        };

        let (token, after) = rest.split_at(length);
        tokens.push(token);
        rest = after.trim_start();
    }
    tokens
}

fn is_inside_word(c: char) -> bool {
    c.is_alphanumeric() || "-_.:…".contains(c)
}

fn is_id(word: &str) -> bool {
    let is_uuid = word.split('-').map(str::len).eq([8, 4, 4, 4, 12]);
    is_uuid || word.len() == RANDOM_VALUE_LENGTH
}

fn is_time(word: &str) -> bool {
    word.parse::<jiff::Timestamp>().is_ok()
}

#[test]
fn only_whitespace_and_generated_values_may_differ() {
    let shown_id = "00000000-0000-0000-0000-000000000000";
    let real_id = "11111111-1111-1111-1111-111111111111";
    let other_id = "22222222-2222-2222-2222-222222222222";
    let mut matcher = OutputMatcher::default();

    assert!(matcher.matches(r#"{ "a": ["eyJ…"] }"#, r#"{"a":["eyJh.b.c"]}"#));
    assert!(matcher.matches("2026-01-01T00:00:00Z", "2030-02-03T04:05:06.789Z"));
    assert!(matcher.matches(shown_id, real_id));

    assert!(!matcher.matches(shown_id, other_id));
    assert!(!matcher.matches(r#"{"status": 403}"#, r#"{"status": 401}"#));
    assert!(!matcher.matches("", "error"));
}
