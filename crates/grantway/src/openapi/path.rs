//! OpenAPI path templates, such as `/users/{id}`.

use std::collections::BTreeSet;

/// The value of every parameter in a sample path. It is unlikely to be a literal segment.
const SAMPLE_PARAMETER: &str = "0x";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Segment<'a> {
    /// A segment with a parameter anywhere in it.
    Parameter,
    Literal(&'a str),
}

pub fn segments(template: &str) -> Vec<Segment<'_>> {
    let classify = |segment| {
        if has_parameter(segment) {
            Segment::Parameter
        } else {
            Segment::Literal(segment)
        }
    };

    split(template).map(classify).collect()
}

/// A request path that matches the template.
pub fn sample_path(template: &str) -> String {
    let filled: Vec<&str> = segments(template)
        .into_iter()
        .map(|segment| match segment {
            Segment::Parameter => SAMPLE_PARAMETER,
            Segment::Literal(text) => text,
        })
        .collect();

    format!("/{}", filled.join("/")).replace(' ', "%20")
}

/// The template as a key under `routes`: `/users/{id}` becomes `/users/:id`.
pub fn route_key(template: &str) -> String {
    let mut used_names = BTreeSet::new();
    let converted: Vec<String> = split(template)
        .map(|segment| route_segment(segment, &mut used_names))
        .collect();

    format!("/{}", converted.join("/"))
}

fn route_segment(segment: &str, used_names: &mut BTreeSet<String>) -> String {
    if let Some(name) = parameter_name(segment) {
        let name = name.replace(|c: char| !c.is_alphanumeric() && c != '-', "_");
        if !name.is_empty() && used_names.insert(name.clone()) {
            return format!(":{name}");
        }
    }

    if has_parameter(segment) {
        return "*".into();
    }

    // A literal must not be read as a parameter or a wildcard.
    match segment.strip_prefix(':') {
        Some(rest) => format!("%3A{rest}"),
        None => segment.replace('*', "%2A").replace(' ', "%20"),
    }
}

/// The first segment that is only partly a parameter, such as `{name}.json`.
pub fn find_partial_parameter(template: &str) -> Option<&str> {
    template
        .split('/')
        .find(|segment| has_parameter(segment) && parameter_name(segment).is_none())
}

fn split(template: &str) -> impl Iterator<Item = &str> {
    template.split_terminator('/').skip(1)
}

fn has_parameter(segment: &str) -> bool {
    segment.contains('{')
}

/// The name of a parameter that takes up the whole segment.
fn parameter_name(segment: &str) -> Option<&str> {
    segment
        .strip_prefix('{')?
        .strip_suffix('}')
        .filter(|name| !name.contains(['{', '}']))
}
