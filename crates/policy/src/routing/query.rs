//! Reads query parameters, and refuses a query that a backend could read differently.

use std::borrow::Cow;

use crate::routing::path::fold_case;
use crate::{Code, Denial};

/// Bounds the work on a name that is full of brackets.
const MAX_BRACKETS: usize = 8;

/// The one value of a query parameter.
///
/// Refuses a query from which some backend would take another value: one that gives the name
/// twice, in another case, as an array, or after a `;`.
pub(crate) fn single_value<'q>(query: &'q str, name: &str) -> Result<Option<Cow<'q, str>>, Denial> {
    if count_spellings(query, name) > 1 {
        return Err(invalid_parameter(name, "is given more than once"));
    }

    for raw in query.split('&') {
        let Some((key, value)) = decode_pair(raw) else {
            continue;
        };
        if key != name {
            continue;
        }

        let is_unsafe = |c: char| c.is_control() || c == char::REPLACEMENT_CHARACTER;
        if raw.contains(';') || value.contains(is_unsafe) {
            return Err(invalid_parameter(
                name,
                "holds a `;`, a control character or bytes that are not UTF-8",
            ));
        }

        return Ok(Some(value));
    }

    Ok(None)
}

/// How many of the query's parameters some backend would take for `name`.
pub(crate) fn count_spellings(query: &str, name: &str) -> usize {
    query
        .split(['&', ';'])
        .filter_map(decode_pair)
        .filter(|(key, _)| is_spelling_of(key, name))
        .count()
}

/// Whether some backend would take the parameter `key` for `name`, or for an element of it.
fn is_spelling_of(key: &str, name: &str) -> bool {
    let name = normalize_name(name);
    let brackets = key.match_indices(['[', ']', '\0']).map(|(at, _)| at);

    brackets
        .take(MAX_BRACKETS)
        .chain([key.len()])
        .filter_map(|end| key.get(..end))
        .any(|start| normalize_name(start) == name)
}

/// PHP turns spaces, dots and an open bracket into `_`, and Rack drops brackets around a name.
fn normalize_name(name: &str) -> String {
    let trimmed = name.trim_start_matches([' ', '[', ']']);
    fold_case(trimmed).replace([' ', '.', '['], "_")
}

fn decode_pair(raw: &str) -> Option<(Cow<'_, str>, Cow<'_, str>)> {
    form_urlencoded::parse(raw.as_bytes()).next()
}

pub(crate) fn invalid_parameter(name: &str, problem: &str) -> Denial {
    let detail = format!("the query parameter `{name}` {problem}");
    Denial::new(Code::InvalidRequest, detail)
}
