//! Splits a request's path into segments, and refuses what a backend could read differently.

use std::borrow::Cow;

use percent_encoding::percent_decode_str;

use crate::routing::router::AmbiguousSpelling;
use crate::{Code, Denial};

/// Why a path is refused as `ambiguous_path`.
#[derive(Debug, Clone, Copy, thiserror::Error)]
pub(crate) enum PathError {
    #[error("the path holds `//`")]
    EmptySegment,
    #[error("the path holds a `#`, `?` or space that is not percent-encoded")]
    UnencodedDelimiter,
    #[error("the path holds a `%` that two hex digits do not follow")]
    BrokenEscape,
    #[error("the path is not UTF-8 once decoded")]
    NotUtf8,
    #[error("the path holds a backslash")]
    Backslash,
    #[error("the path holds a control character")]
    ControlCharacter,
    #[error("the path holds a dot segment")]
    DotSegment,
    #[error("the path holds `%2F`, which this route does not allow")]
    EncodedSlash,
    #[error("the path holds `;`, which this route does not allow")]
    Semicolon,
    #[error(
        "a segment of the path differs from a route's only in its spelling, such as letter case"
    )]
    Spelling,
    #[error("without its suffix, the path reaches a route with other rules (`allow_in_path`)")]
    Suffix,
}

impl From<AmbiguousSpelling> for PathError {
    fn from(_: AmbiguousSpelling) -> Self {
        Self::Spelling
    }
}

impl From<PathError> for Denial {
    fn from(error: PathError) -> Self {
        Self::new(Code::AmbiguousPath, error.to_string())
    }
}

/// The characters that some backends take for structure and others for data.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Separators {
    pub(crate) slash: bool,
    pub(crate) semicolon: bool,
}

/// A path's segments, each percent-decoded once.
#[derive(Debug)]
pub(crate) struct Path<'a> {
    pub(crate) segments: Vec<Cow<'a, str>>,
    /// The separators that occur inside the segments.
    separators: Separators,
}

impl<'a> Path<'a> {
    /// `raw` is the path after its first slash.
    pub(crate) fn parse(raw: &'a str) -> Result<Self, PathError> {
        let mut segments = Vec::with_capacity(8);
        let mut separators = Separators::default();

        for raw_segment in raw.split_terminator('/') {
            let segment = decode_segment(raw_segment)?;
            // Only decoding can put a slash into a segment.
            separators.slash |= matches!(segment, Cow::Owned(_)) && segment.contains('/');
            separators.semicolon |= segment.contains(';');
            segments.push(segment);
        }

        Ok(Self {
            segments,
            separators,
        })
    }

    /// The segments, with the last one as a backend sees it that ignores letter case.
    pub(crate) fn with_last_normalized(&self) -> Vec<Cow<'_, str>> {
        let mut segments = self.segments.clone();

        if let Some(last) = segments.last_mut() {
            *last = normalize(last).into_owned().into();
        }

        segments
    }

    pub(crate) fn check_separators(&self, allowed: Separators) -> Result<(), PathError> {
        if self.separators.slash && !allowed.slash {
            return Err(PathError::EncodedSlash);
        }

        if self.separators.semicolon && !allowed.semicolon {
            return Err(PathError::Semicolon);
        }

        Ok(())
    }

    /// The segments as a backend sees them that cuts at `;`, splits at `%2F`, or does both in
    /// either order.
    pub(crate) fn other_readings(&self) -> Vec<Vec<&str>> {
        if self.separators == Separators::default() {
            return Vec::new();
        }

        let segments = || self.segments.iter().map(AsRef::as_ref);
        let mut readings: Vec<Vec<&str>> = vec![
            segments().map(before_semicolon).collect(),
            segments().flat_map(split_at_slash).collect(),
            segments()
                .map(before_semicolon)
                .flat_map(split_at_slash)
                .collect(),
            segments()
                .flat_map(split_at_slash)
                .map(before_semicolon)
                .collect(),
        ];

        for reading in &mut readings {
            reading.retain(|segment| !segment.is_empty());
        }

        readings
    }
}

/// The segments as a backend sees them that takes the last one's suffix, such as `.json`, for a
/// format. Backends differ in the dot at which they cut, so there is one reading for each.
pub(crate) fn without_suffix(segments: &[impl AsRef<str>]) -> Vec<Path<'static>> {
    /// No route has a literal with more dots, and this bounds the work on a hostile path.
    const MAX_DOTS: usize = 16;

    let Some((last, before)) = segments.split_last() else {
        return Vec::new();
    };
    let last = last.as_ref();

    let mut readings = Vec::new();
    for (dot, _) in last.match_indices('.').take(MAX_DOTS) {
        let stem = last.get(..dot).unwrap_or_default();
        if stem.is_empty() {
            continue;
        }

        let segments = before.iter().map(AsRef::as_ref).chain([stem]);
        readings.push(Path {
            segments: segments.map(|segment| segment.to_owned().into()).collect(),
            separators: Separators::default(),
        });
    }

    readings
}

fn split_at_slash(segment: &str) -> impl Iterator<Item = &str> {
    segment.split('/')
}

fn before_semicolon(segment: &str) -> &str {
    match segment.split_once(';') {
        Some((before, _)) => before,
        None => segment,
    }
}

pub(crate) fn decode_segment(raw: &str) -> Result<Cow<'_, str>, PathError> {
    if raw.is_empty() {
        return Err(PathError::EmptySegment);
    }

    let is_ordinary = |byte: u8| byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'_');
    if raw.bytes().all(is_ordinary) {
        return Ok(raw.into());
    }

    if raw.contains(['#', '?', ' ']) {
        return Err(PathError::UnencodedDelimiter);
    }
    if !raw.split('%').skip(1).all(starts_with_two_hex_digits) {
        return Err(PathError::BrokenEscape);
    }

    let segment = percent_decode_str(raw)
        .decode_utf8()
        .map_err(|_| PathError::NotUtf8)?;

    if segment.contains('\\') {
        return Err(PathError::Backslash);
    }
    if segment.contains(char::is_control) {
        return Err(PathError::ControlCharacter);
    }
    if segment.split('/').any(is_dot_segment) {
        return Err(PathError::DotSegment);
    }

    Ok(segment)
}

fn starts_with_two_hex_digits(text: &str) -> bool {
    matches!(text.as_bytes(), [a, b, ..] if a.is_ascii_hexdigit() && b.is_ascii_hexdigit())
}

fn is_dot_segment(segment: &str) -> bool {
    matches!(before_semicolon(segment).trim(), "." | "..")
}

/// What is left of a segment for a backend that ignores case, padding and trailing dots.
pub(crate) fn normalize(segment: &str) -> Cow<'_, str> {
    let trimmed = segment
        .trim_start()
        .trim_end_matches(|c: char| c == '.' || c.is_whitespace());
    fold_case(trimmed)
}

/// Goes through upper case, so that `ſ`, `ı` and the Kelvin sign become the letters that they
/// pass for.
pub(crate) fn fold_case(text: &str) -> Cow<'_, str> {
    let is_folded = |byte: u8| byte.is_ascii() && !byte.is_ascii_uppercase();
    if text.bytes().all(is_folded) {
        return text.into();
    }

    text.chars()
        .flat_map(char::to_uppercase)
        .filter_map(|c| c.to_lowercase().next())
        .collect()
}
