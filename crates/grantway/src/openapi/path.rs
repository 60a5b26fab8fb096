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
    let path = replace_parameters(template, |_| SAMPLE_PARAMETER.into());
    format!("/{}", Vec::from_iter(split(&path)).join("/")).replace(' ', "%20")
}

/// The text with each `{name}` replaced.
pub fn replace_parameters(text: &str, mut replace: impl FnMut(&str) -> String) -> String {
    let mut replaced = String::new();

    let mut rest = text;
    while let Some((before, inside)) = rest.split_once('{')
        && let Some((name, after)) = inside.split_once('}')
    {
        replaced.push_str(before);
        replaced.push_str(&replace(name));
        rest = after;
    }
    replaced + rest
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
    let mut unique_name = |name: &str| {
        let name = name.replace(|c: char| !c.is_alphanumeric() && c != '-', "_");
        (!name.is_empty() && used_names.insert(name.clone())).then_some(name)
    };

    if let Some(name) = parameter_name(segment) {
        return unique_name(name).map_or("*".into(), |name| format!(":{name}"));
    }

    // Text must not be read as a parameter or a wildcard.
    let mut escaped = segment.replace('*', "%2A").replace(' ', "%20");
    if escaped.starts_with(':') || escaped.contains('(') {
        escaped = escaped.replace(':', "%3A");
    }

    let mut number = 0;
    replace_parameters(&escaped, |name| {
        let mut placeholder = unique_name(name);
        while placeholder.is_none() {
            number += 1;
            placeholder = unique_name(&format!("{name}{number}"));
        }
        format!("{{{}}}", placeholder.unwrap_or_default())
    })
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
