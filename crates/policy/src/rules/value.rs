//! Values that a directive takes from the request: the manual's VALUE.

use std::fmt;

use grantway_config::{Diagnostic, PlainOr, Span, Spanned};
use regex::Regex;

use crate::compile::syntax;
use crate::routing::pattern::{Pattern, Placeholder};
use crate::rules::header;

const MAX_POINTER_STEPS: usize = 64;

#[derive(Debug)]
pub(crate) struct RequestValue {
    pub(crate) span: Span,
    pub(crate) location: Location,
    capture: Option<Capture>,
}

/// Where in the request, or in its items, a value is.
#[derive(Debug)]
pub(crate) enum Location {
    Segment {
        name: Box<str>,
        placeholder: Placeholder,
    },
    /// In lower case.
    Header(Box<str>),
    Query(Box<str>),
    Body(Box<str>),
    Item(Box<str>),
}

/// A `match` expression, whose first group is the value.
#[derive(Debug)]
struct Capture {
    written: String,
    /// Anchored at both ends.
    regex: Regex,
}

impl RequestValue {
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
        let placeholder = route.placeholder(name).map_err(|error| error.at(span))?;

        Ok(Self {
            span,
            location: Location::Segment {
                name: name.into(),
                placeholder,
            },
            capture: None,
        })
    }

    pub(crate) fn lookup(lookup: &syntax::Lookup, span: Span) -> Result<Self, Diagnostic> {
        let location = match (&lookup.query, &lookup.body, &lookup.item, &lookup.header) {
            (Some(name), None, None, None) => Location::Query(name.0.as_str().into()),
            (None, Some(body), None, None) => Location::Body(json_pointer(body)?),
            (None, None, Some(item), None) => Location::Item(json_pointer(item)?),
            (None, None, None, Some(name)) => Location::Header(header::compile_name(name)?),
            _ => {
                return Err(Diagnostic::error("this must name one place for the value")
                    .at(span)
                    .help("give one of `query: NAME`, `header: NAME`, `body: POINTER` and `item: POINTER`"));
            }
        };
        let capture = lookup.pattern.as_ref().map(Capture::compile).transpose()?;

        Ok(Self {
            span,
            location,
            capture,
        })
    }

    /// The JSON Pointer, if the value is in an item.
    pub(crate) fn item_pointer(&self) -> Option<&str> {
        match &self.location {
            Location::Item(pointer) => Some(pointer),
            _ => None,
        }
    }

    pub(crate) fn has_match(&self) -> bool {
        self.capture.is_some()
    }

    /// Applies `match`, if there is one. An empty value counts as a missing one.
    pub(crate) fn extract<'t>(&self, text: &'t str) -> Option<&'t str> {
        let value = match &self.capture {
            Some(capture) => capture.regex.captures(text)?.get(1)?.as_str(),
            None => text,
        };

        if value.is_empty() { None } else { Some(value) }
    }
}

impl fmt::Display for RequestValue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let capture = match &self.capture {
            Some(capture) => format!(", match: {}", capture.written),
            None => String::new(),
        };

        match &self.location {
            Location::Segment { name, .. } => f.write_str(name),
            Location::Query(name) => write!(f, "{{query: {name}{capture}}}"),
            Location::Header(name) => write!(f, "{{header: {name}{capture}}}"),
            Location::Body(pointer) => write!(f, "{{body: {pointer}{capture}}}"),
            Location::Item(pointer) => write!(f, "{{item: {pointer}{capture}}}"),
        }
    }
}

impl Capture {
    fn compile(written: &Spanned<String>) -> Result<Self, Diagnostic> {
        let invalid = |error: regex::Error| {
            let error = error.to_string();
            let last_line = error.lines().next_back().unwrap_or_default();
            let cause = last_line.trim_start_matches("error: ");
            Diagnostic::error(format!("invalid regular expression: {cause}")).at(written.span)
        };

        // Checked alone first: `a)|(b` is valid only once wrapped, and would escape the anchors.
        let unanchored = Regex::new(written).map_err(invalid)?;
        if unanchored.captures_len() < 2 {
            return Err(Diagnostic::error("the expression has no group")
                .at(written.span)
                .help("put the part to take in parentheses, as in `farm-(.+)`"));
        }

        Ok(Self {
            written: written.value.clone(),
            regex: Regex::new(&format!(r"\A(?:{})\z", written.value)).map_err(invalid)?,
        })
    }
}

/// Checks that the text is a JSON Pointer (RFC 6901).
pub(crate) fn json_pointer(written: &Spanned<String>) -> Result<Box<str>, Diagnostic> {
    let error = Diagnostic::error("expected a JSON Pointer").at(written.span);

    if !written.is_empty() && !written.starts_with('/') {
        let suggestion = written.trim_start_matches(['$', '.']).replace('.', "/");
        return Err(error.help(format!("a pointer starts with a slash: `/{suggestion}`")));
    }

    let mut escapes = written.split('~').skip(1);
    if !escapes.all(|after| after.starts_with(['0', '1'])) {
        return Err(error.help("write `~0` for a tilde, and `~1` for a slash in a key"));
    }

    if written.matches('/').count() > MAX_POINTER_STEPS {
        return Err(error.help(format!("a pointer has at most {MAX_POINTER_STEPS} steps")));
    }

    Ok(written.as_str().into())
}
