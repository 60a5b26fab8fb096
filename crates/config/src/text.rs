//! Keeps other people's text from acting on a terminal, a log viewer or a spreadsheet.

use std::borrow::Cow;

const FORMULA_STARTS: &str = "=+-@＝＋－＠";

/// In some locales a spreadsheet also starts a cell after these, regardless of quotes.
const CELL_SEPARATORS: &str = ";\t\r\n";

/// True for a character that controls a terminal, or reorders or breaks the text around it.
fn is_deceptive(c: char) -> bool {
    let is_layout = matches!(c, '\n' | '\r' | '\t');
    let reorders = matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');

    (c.is_control() && !is_layout) || reorders
}

/// Writes each such character as `\u202e`. In JSON, that stands for the same text.
pub fn escape_controls(text: &str) -> Cow<'_, str> {
    if !text.contains(is_deceptive) {
        return text.into();
    }

    let mut escaped = String::with_capacity(text.len());
    for c in text.chars() {
        if is_deceptive(c) {
            escaped.push_str(&format!("\\u{:04x}", u32::from(c)));
        } else {
            escaped.push(c);
        }
    }
    escaped.into()
}

/// Makes text safe as a cell of a CSV file. [`unescape_cell`] gives the text back.
///
/// Whatever a spreadsheet could run as a formula (CSV injection) gets an apostrophe before it.
pub fn escape_cell(text: &str) -> String {
    let mut guarded = String::with_capacity(text.len());

    for (rest, at_cell_start) in suffixes(text) {
        if at_cell_start && is_formula(rest) {
            guarded.push('\'');
        }

        if escaped_char(rest).is_some() {
            guarded.push_str("\\u005c");
        } else {
            guarded.extend(rest.chars().next());
        }
    }
    escape_controls(&guarded).into()
}

pub fn unescape_cell(cell: &str) -> String {
    let mut decoded = String::with_capacity(cell.len());
    let mut rest = cell;
    while let Some(first) = rest.chars().next() {
        let (c, length) = match escaped_char(rest) {
            Some(c) => (c, "\\u0000".len()),
            None => (first, first.len_utf8()),
        };
        decoded.push(c);
        rest = rest.get(length..).unwrap_or_default();
    }

    let is_guard = |rest: &str| rest.strip_prefix('\'').is_some_and(is_formula);
    suffixes(&decoded)
        .filter(|(rest, at_cell_start)| !(*at_cell_start && is_guard(rest)))
        .filter_map(|(rest, _)| rest.chars().next())
        .collect()
}

/// The text from each character on, and whether a spreadsheet could take that for a cell's start.
fn suffixes(text: &str) -> impl Iterator<Item = (&str, bool)> {
    let mut at_cell_start = true;

    text.char_indices().map(move |(index, c)| {
        let suffix = (text.get(index..).unwrap_or_default(), at_cell_start);

        if CELL_SEPARATORS.contains(c) {
            at_cell_start = true;
        } else if !c.is_whitespace() && c != '"' {
            at_cell_start = false;
        }
        suffix
    })
}

/// Apostrophes before a formula are guarded too, so that the one that is added can be told apart.
fn is_formula(text: &str) -> bool {
    let unquoted = text.trim_start_matches('\'');
    unquoted.starts_with(|c| FORMULA_STARTS.contains(c))
}

/// The character that the text starts with an escape of. `DOMAIN\u1234` holds none.
fn escaped_char(text: &str) -> Option<char> {
    let digits = text.strip_prefix("\\u")?.get(..4)?;
    let c = char::from_u32(u32::from_str_radix(digits, 16).ok()?)?;

    (is_deceptive(c) || c == '\\').then_some(c)
}

#[cfg(test)]
mod tests {
    use super::{escape_cell, escape_controls, unescape_cell};

    #[test]
    fn no_cell_starts_a_formula_and_each_comes_back() {
        for (text, escaped) in [
            ("=1+1", "'=1+1"),
            ("'=1", "''=1"),
            ("'quoted'", "'quoted'"),
            (" \t@SUM(A1)", " \t'@SUM(A1)"),
            ("/a;=cmd|x;\"-2", "/a;'=cmd|x;\"'-2"),
            ("＋1", "'＋1"),
            ("2030-01-01 a@b", "2030-01-01 a@b"),
            ("a\u{202e}b", r"a\u202eb"),
            (r"a\u202eb", r"a\u005cu202eb"),
            (r"DOMAIN\u1234", r"DOMAIN\u1234"),
        ] {
            assert_eq!(escape_cell(text), escaped);
            assert_eq!(unescape_cell(escaped), text);
        }
    }

    #[test]
    fn controls_are_escaped_and_other_scripts_are_not() {
        assert_eq!(
            escape_controls("\u{9b}2J\u{1b}\u{2066}"),
            r"\u009b2J\u001b\u2066"
        );
        assert_eq!(escape_controls("שלום\u{200f}\n👩‍🌾"), "שלום\u{200f}\n👩‍🌾");
    }
}
