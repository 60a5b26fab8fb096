//! Values that a directive takes from the request.

use std::borrow::Cow;
use std::fmt;

use grantway_config::{Diagnostic, PlainOr, Span, Spanned};
use regex::Regex;

use crate::path::fold_case;
use crate::pattern::Pattern;
use crate::{Code, Denial, syntax};

#[derive(Debug)]
pub(crate) struct Value {
    pub(crate) span: Span,
    pub(crate) place: Place,
    /// As written, and anchored at both ends.
    pattern: Option<(String, Regex)>,
}

#[derive(Debug)]
pub(crate) enum Place {
    Segment { name: Box<str>, position: usize },
    Query(Box<str>),
    Body(Box<str>),
    Item(Box<str>),
}

impl Value {
    pub(crate) fn compile(
        value: &Spanned<syntax::Value>,
        route: &Pattern,
    ) -> Result<Self, Diagnostic> {
        match &value.value {
            PlainOr::Plain(name) => Self::placeholder(name, route, value.span),
            PlainOr::Map(lookup) => Self::lookup(lookup, value.span),
        }
    }

    pub(crate) fn placeholder(name: &str, route: &Pattern, span: Span) -> Result<Self, Diagnostic> {
        let position = route.placeholder(name).map_err(|error| error.at(span))?;
        Ok(Self {
            span,
            place: Place::Segment {
                name: name.into(),
                position,
            },
            pattern: None,
        })
    }

    pub(crate) fn lookup(lookup: &syntax::Lookup, span: Span) -> Result<Self, Diagnostic> {
        let place = match (&lookup.query, &lookup.body, &lookup.item) {
            (Some(name), None, None) => Place::Query(name.0.as_str().into()),
            (None, Some(body), None) => Place::Body(pointer(body)?),
            (None, None, Some(item)) => Place::Item(pointer(item)?),
            _ => {
                return Err(Diagnostic::error("this must name one place for the value")
                    .at(span)
                    .help("give one of `query: NAME`, `body: POINTER` and `item: POINTER`"));
            }
        };
        Ok(Self {
            span,
            place,
            pattern: lookup.pattern.as_ref().map(compile_pattern).transpose()?,
        })
    }

    /// Applies `match`. An empty value is an absent one.
    pub(crate) fn narrow<'t>(&self, text: &'t str) -> Option<&'t str> {
        let taken = match &self.pattern {
            Some((_, regex)) => regex.captures(text)?.get(1)?.as_str(),
            None => text,
        };
        (!taken.is_empty()).then_some(taken)
    }
}

pub(crate) fn pointer(written: &Spanned<String>) -> Result<Box<str>, Diagnostic> {
    let help = if !written.is_empty() && !written.starts_with('/') {
        format!(
            "a pointer starts with a slash: `/{}`",
            written.trim_start_matches(['$', '.']).replace('.', "/")
        )
    } else if !written
        .split('~')
        .skip(1)
        .all(|after| after.starts_with(['0', '1']))
    {
        "write `~0` for a tilde, and `~1` for a slash in a key".into()
    } else if written.matches('/').count() > 64 {
        "a pointer has at most 64 steps".into()
    } else {
        return Ok(written.as_str().into());
    };
    Err(Diagnostic::error("expected a JSON Pointer")
        .at(written.span)
        .help(help))
}

fn compile_pattern(pattern: &Spanned<String>) -> Result<(String, Regex), Diagnostic> {
    let invalid = |error: regex::Error| {
        let error = error.to_string();
        let cause = error
            .lines()
            .next_back()
            .unwrap_or_default()
            .trim_start_matches("error: ");
        Diagnostic::error(format!("invalid regular expression: {cause}")).at(pattern.span)
    };
    // Checked alone first: `a)|(b` is valid only once wrapped, and would slip the anchors.
    if Regex::new(pattern).map_err(invalid)?.captures_len() < 2 {
        return Err(Diagnostic::error("the expression has no group")
            .at(pattern.span)
            .help("put the part to take in parentheses, as in `farm-(.+)`"));
    }
    Ok((
        pattern.value.clone(),
        Regex::new(&format!(r"\A(?:{})\z", pattern.value)).map_err(invalid)?,
    ))
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let pattern = self
            .pattern
            .as_ref()
            .map(|(text, _)| format!(", match: {text}"))
            .unwrap_or_default();
        match &self.place {
            Place::Segment { name, .. } => f.write_str(name),
            Place::Query(name) => write!(f, "{{query: {name}{pattern}}}"),
            Place::Body(pointer) => write!(f, "{{body: {pointer}{pattern}}}"),
            Place::Item(pointer) => write!(f, "{{item: {pointer}{pattern}}}"),
        }
    }
}

/// The one value of a query parameter.
///
/// Refuses a query from which some backend would take another: one that gives the name twice, in
/// another case, as an array, or after a `;`.
pub(crate) fn query_value<'q>(query: &'q str, name: &str) -> Result<Option<Cow<'q, str>>, Denial> {
    let refuse = |why| {
        Denial::new(
            Code::InvalidRequest,
            format!("the query parameter `{name}` {why}"),
        )
    };
    if spellings(query, name) > 1 {
        return Err(refuse("is given more than once"));
    }
    let Some(pair) = query
        .split('&')
        .find(|pair| decode_pair(pair).is_some_and(|(key, _)| key == name))
    else {
        return Ok(None);
    };
    match decode_pair(pair) {
        Some((_, value))
            if !pair.contains(';')
                && !value.contains(|c: char| c.is_control() || c == '\u{fffd}') =>
        {
            Ok(Some(value))
        }
        _ => Err(refuse(
            "holds a `;`, a control character or bytes that are not UTF-8",
        )),
    }
}

/// How many parameters some backend would take for `name`.
pub(crate) fn spellings(query: &str, name: &str) -> usize {
    // PHP turns these into `_`, and Rack drops brackets around a name.
    let fold = |key: &str| {
        fold_case(key.trim_start_matches([' ', '[', ']'])).replace([' ', '.', '['], "_")
    };
    let wanted = fold(name);
    let passes_for_it = |key: &str| {
        let mut ends = key
            .match_indices(['[', ']', '\0'])
            .map(|(at, _)| at)
            .take(8)
            .chain([key.len()]);
        ends.any(|end| key.get(..end).is_some_and(|start| fold(start) == wanted))
    };
    query
        .split(['&', ';'])
        .filter_map(decode_pair)
        .filter(|(key, _)| passes_for_it(key))
        .count()
}

fn decode_pair(pair: &str) -> Option<(Cow<'_, str>, Cow<'_, str>)> {
    form_urlencoded::parse(pair.as_bytes()).next()
}
