//! Splits a request's path into segments, and refuses what a backend could read differently.

use std::borrow::Cow;

use percent_encoding::percent_decode_str;

/// A path's segments, each percent-decoded once.
#[derive(Debug)]
pub(crate) struct Path<'a> {
    pub(crate) segments: Vec<Cow<'a, str>>,
    pub(crate) separators: Separators,
}

/// The characters that some backends take for structure and others for data.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Separators {
    pub(crate) slash: bool,
    pub(crate) semicolon: bool,
}

impl Separators {
    /// Why a path that holds these may not go where only `allowed` are.
    pub(crate) fn beyond(self, allowed: Self) -> Option<&'static str> {
        if self.slash && !allowed.slash {
            Some("the path holds `%2F`, which this route does not allow")
        } else if self.semicolon && !allowed.semicolon {
            Some("the path holds `;`, which this route does not allow")
        } else {
            None
        }
    }
}

impl<'a> Path<'a> {
    /// `raw` is the path after its first slash.
    pub(crate) fn parse(raw: &'a str) -> Result<Self, &'static str> {
        let mut path = Self {
            segments: Vec::with_capacity(8),
            separators: Separators::default(),
        };
        for raw in raw.split_terminator('/') {
            let segment = decode(raw)?;
            path.separators.slash |= segment.contains('/');
            path.separators.semicolon |= segment.contains(';');
            path.segments.push(segment);
        }
        Ok(path)
    }

    /// The segments as backends see them that cut at `;`, split at `%2F`, or do both in either order.
    pub(crate) fn other_readings(&self) -> Vec<Vec<&str>> {
        if self.separators == Separators::default() {
            return Vec::new();
        }
        fn split(segment: &str) -> impl Iterator<Item = &str> {
            segment.split('/')
        }
        let given = || self.segments.iter().map(AsRef::as_ref);
        let mut readings: Vec<Vec<&str>> = vec![
            given().map(before_semicolon).collect(),
            given().flat_map(split).collect(),
            given().map(before_semicolon).flat_map(split).collect(),
            given().flat_map(split).map(before_semicolon).collect(),
        ];
        readings
            .iter_mut()
            .for_each(|reading| reading.retain(|segment| !segment.is_empty()));
        readings
    }
}

fn before_semicolon(segment: &str) -> &str {
    segment
        .split_once(';')
        .map_or(segment, |(before, _)| before)
}

pub(crate) fn decode(raw: &str) -> Result<Cow<'_, str>, &'static str> {
    let ordinary = |byte: u8| byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'_');
    if raw.is_empty() {
        return Err("the path holds `//`");
    }
    if raw.bytes().all(ordinary) {
        return Ok(raw.into());
    }
    if raw.contains(['#', '?', ' ']) {
        return Err("the path holds a `#`, `?` or space that is not percent-encoded");
    }
    let is_escape = |after: &str| {
        after
            .get(..2)
            .is_some_and(|hex| hex.bytes().all(|b| b.is_ascii_hexdigit()))
    };
    if !raw.split('%').skip(1).all(is_escape) {
        return Err("the path holds a `%` that two hex digits do not follow");
    }
    let segment = percent_decode_str(raw)
        .decode_utf8()
        .map_err(|_| "the path is not UTF-8 once decoded")?;
    if segment.contains('\\') {
        return Err("the path holds a backslash");
    }
    if segment.contains(char::is_control) {
        return Err("the path holds a control character");
    }
    if segment
        .split('/')
        .any(|piece| matches!(before_semicolon(piece).trim(), "." | ".."))
    {
        return Err("the path holds a dot segment");
    }
    Ok(segment)
}

/// What is left of a segment for a backend that ignores case, padding and trailing dots.
pub(crate) fn fold(segment: &str) -> Cow<'_, str> {
    fold_case(
        segment
            .trim_start()
            .trim_end_matches(|c: char| c == '.' || c.is_whitespace()),
    )
}

/// Goes through upper case, so that `ſ`, `ı` and the Kelvin sign meet the letters that they pass for.
pub(crate) fn fold_case(text: &str) -> Cow<'_, str> {
    if text
        .bytes()
        .all(|byte| byte.is_ascii() && !byte.is_ascii_uppercase())
    {
        return text.into();
    }
    text.chars()
        .flat_map(char::to_uppercase)
        .filter_map(|c| c.to_lowercase().next())
        .collect()
}
