//! `items.owners_query`: the query parameter that tells the upstream whose rows to return.

use std::fmt::{self, Write};

use grantway_config::Span;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

/// Everything but RFC 3986's unreserved characters.
pub(crate) const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'.')
    .remove(b'_')
    .remove(b'~');

/// What a backend may take for JSON, an SQL array or quoted CSV, in any parameter.
const VALUE_SYNTAX: &[char] = &['[', ']', '{', '}', '"', '\\'];

/// What it may also take for the structure of a list in a format such as `in.(a,b)`.
const FORMAT_SYNTAX: &[char] = &['(', ')', '\'', ' '];

#[derive(Debug)]
pub(crate) struct OwnersQuery {
    pub(crate) span: Span,
    pub(crate) name: Box<str>,
    pub(crate) style: Style,
}

#[derive(Debug)]
pub(crate) enum Style {
    /// `name=a,b`
    Commas,
    /// `name=PREFIXa,bSUFFIX`
    Format { prefix: Box<str>, suffix: Box<str> },
    /// `name=a&name=b`
    Repeat,
}

impl OwnersQuery {
    /// Whether the upstream is sure to read this id as that one owner, and no other.
    pub(crate) fn can_carry(&self, owner: &str) -> bool {
        // Backends trim their parameters, and would read ` bob` as `bob`.
        if owner.trim() != owner || owner.contains(char::is_control) {
            return false;
        }
        // Datasette reads `["bob"]` as a list that holds `bob`.
        if owner.contains(VALUE_SYNTAX) {
            return false;
        }

        match self.style {
            Style::Commas => !owner.contains(','),
            Style::Format { .. } => !owner.contains(',') && !owner.contains(FORMAT_SYNTAX),
            Style::Repeat => true,
        }
    }

    /// The owners in one decoded value of the parameter. `None` if it does not fit the format.
    pub(crate) fn parse<'v>(&self, value: &'v str) -> Option<Vec<&'v str>> {
        let list = match &self.style {
            Style::Repeat => return Some(vec![value]),
            Style::Commas => value,
            Style::Format { prefix, suffix } => {
                value.strip_prefix(&**prefix)?.strip_suffix(&**suffix)?
            }
        };

        Some(list.split(',').collect())
    }

    /// Shows a caller how to name owners.
    pub(crate) fn example(&self) -> String {
        let name = &self.name;

        match &self.style {
            Style::Commas => format!("{name}=A,B"),
            Style::Format { prefix, suffix } => format!("{name}={prefix}A,B{suffix}"),
            Style::Repeat => format!("{name}=A&{name}=B"),
        }
    }

    /// The part of a query that names these owners.
    pub(crate) fn encode(&self, owners: &[impl AsRef<str>]) -> String {
        let name = escape(&self.name);
        let (prefix, separator, suffix) = match &self.style {
            Style::Commas => ("", ",".into(), ""),
            Style::Format { prefix, suffix } => (&**prefix, ",".into(), &**suffix),
            Style::Repeat => ("", format!("&{name}="), ""),
        };

        let mut query = format!("{name}={}", escape(prefix));
        for (index, owner) in owners.iter().enumerate() {
            if index > 0 {
                query.push_str(&separator);
            }
            // Writing to a string cannot fail.
            let _ = write!(query, "{}", escape(owner.as_ref()));
        }

        format!("{query}{}", escape(suffix))
    }
}

fn escape(text: &str) -> impl fmt::Display {
    utf8_percent_encode(text, ESCAPED)
}

impl fmt::Display for OwnersQuery {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = &self.name;

        match &self.style {
            Style::Commas => f.write_str(name),
            Style::Format { prefix, suffix } => {
                write!(f, "{{name: {name}, format: \"{prefix}{{}}{suffix}\"}}")
            }
            Style::Repeat => write!(f, "{{name: {name}, repeat: true}}"),
        }
    }
}
