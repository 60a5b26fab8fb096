//! Reads query parameters, and refuses a query that a backend could read differently.

use std::borrow::Cow;

use crate::routing::path::fold_case;
use crate::{Code, Denial, Endpoint, TokenSource};

/// Bounds the work on a name that is full of brackets.
const MAX_BRACKETS: usize = 8;

/// Node.js and PHP ignore all but the first thousand parameters, and Node.js counts empty ones.
const MAX_PARAMETERS_BEFORE_A_VALUE: usize = 500;

/// How much of a parameter's name an error repeats.
const MAX_SHOWN_CHARS: usize = 100;

/// One `name=value` of a query.
pub(crate) struct Pair<'q> {
    pub(crate) raw: &'q str,
    pub(crate) name: Cow<'q, str>,
    pub(crate) value: Cow<'q, str>,
}

impl<'q> Pair<'q> {
    fn decode(raw: &'q str) -> Option<Self> {
        let (name, value) = form_urlencoded::parse(raw.as_bytes()).next()?;
        Some(Self { raw, name, value })
    }
}

pub(crate) fn pairs(query: &str) -> impl Iterator<Item = Pair<'_>> {
    query.split('&').filter_map(Pair::decode)
}

/// The one value of a query parameter.
///
/// Refuses a query from which some backend would take another value: one that gives the name
/// twice, in another case, as an array, or after a `;`.
pub(crate) fn single_value<'q>(query: &'q str, name: &str) -> Result<Option<Cow<'q, str>>, Denial> {
    if count_spellings(query, name) > 1 {
        return Err(invalid_parameter(name, "is given more than once"));
    }

    let Some(pair) = pairs(query).find(|pair| pair.name == name) else {
        return Ok(None);
    };

    let before = query.split('&').take_while(|raw| *raw != pair.raw);
    if before.flat_map(|raw| raw.split(';')).count() > MAX_PARAMETERS_BEFORE_A_VALUE {
        return Err(invalid_parameter(
            name,
            "stands after so many others that a backend may ignore it",
        ));
    }

    let is_unsafe = |c: char| c.is_control() || c == char::REPLACEMENT_CHARACTER;
    if pair.raw.contains(';') || pair.value.contains(is_unsafe) {
        return Err(invalid_parameter(
            name,
            "holds a `;`, a control character or bytes that are not UTF-8",
        ));
    }

    Ok(Some(pair.value))
}

/// Takes the parameters that `token_from` names off the query. Returns the rest, and their values.
pub(crate) fn take_tokens<'q>(
    query: &'q str,
    endpoint: &Endpoint,
) -> Result<(Cow<'q, str>, Vec<Cow<'q, str>>), Denial> {
    let mut rest = Cow::Borrowed(query);
    let mut tokens = Vec::new();

    for source in endpoint.token_sources() {
        let TokenSource::Query(name) = source else {
            continue;
        };

        if let Some(token) = single_value(query, name)? {
            let others = pairs(&rest).filter(|pair| pair.name != **name);
            rest = Vec::from_iter(others.map(|pair| pair.raw)).join("&").into();
            tokens.push(token);
        } else if count_spellings(query, name) > 0 {
            return Err(invalid_parameter(name, "is given in another spelling"));
        }
    }
    Ok((rest, tokens))
}

/// Refuses a query with a parameter that the endpoint's `allow_in_query` does not allow.
pub(crate) fn check_allowed(query: &str, endpoint: &Endpoint) -> Result<(), Denial> {
    let Some(listed) = &endpoint.rules.allow_in_query else {
        return Ok(());
    };
    let owners_query = endpoint.rules.owners_query();

    for pair in pairs(query) {
        let is_allowed = listed.iter().any(|name| name.0 == pair.name)
            || endpoint.parameters.iter().any(|name| **name == *pair.name)
            || owners_query.is_some_and(|setting| is_spelling_of(&pair.name, &setting.name));

        if !is_allowed {
            return Err(refuse_parameter(
                &pair.name,
                "is not allowed here (`allow_in_query`)",
            ));
        }

        // Some backends split the query at `;` too, and would find another parameter after it.
        if pair.raw.contains(';') {
            return Err(refuse_parameter(
                &pair.name,
                "holds a `;`, which must be sent as `%3B`",
            ));
        }
    }

    Ok(())
}

/// Names a parameter that the caller chose. The log is not told its name, which could be a secret.
fn refuse_parameter(name: &str, problem: &str) -> Denial {
    let name: String = name.chars().take(MAX_SHOWN_CHARS).collect();

    let mut denial = invalid_parameter(&name, problem);
    denial.field = Some(name.into());
    denial.because(format_args!("a query parameter {problem}"))
}

/// How many of the query's parameters some backend would take for `name`.
pub(crate) fn count_spellings(query: &str, name: &str) -> usize {
    query
        .split(['&', ';'])
        .filter_map(Pair::decode)
        .filter(|pair| is_spelling_of(&pair.name, name))
        .count()
}

/// Whether some backend would take the parameter `key` for `name`, or for an element of it.
pub(crate) fn is_spelling_of(key: &str, name: &str) -> bool {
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

pub(crate) fn invalid_parameter(name: &str, problem: &str) -> Denial {
    let detail = format!("the query parameter `{name}` {problem}");
    Denial::new(Code::InvalidRequest, detail)
}
