//! The keys of the rules file and of the test file, with their enumerated values.

use serde_json::{Value, json};

use super::{assert_none_missing, released};
use crate::harness::{Folder, OPEN};

/// A line of a fixture, such as `trust[].provider = okta`.
struct Key {
    /// Such as `trust`, `[]` and `provider`.
    segments: Vec<String>,
    value: Option<String>,
}

impl Key {
    fn parse(line: &str) -> Self {
        let (path, value) = match line.split_once(" = ") {
            Some((path, value)) => (path, Some(value.to_owned())),
            None => (line, None),
        };
        let path = path.replace("[]", ".[]");
        Self {
            segments: path.split('.').map(String::from).collect(),
            value,
        }
    }
}

#[test]
fn every_released_config_key_and_value_is_in_the_schema() {
    let schema = Folder::new().run(&["schema"]).json();

    let mut missing = released("config-keys.txt");
    missing.retain(|line| !schema_has(&schema, &Key::parse(line)));

    assert_none_missing(&missing);
}

/// Follows the key's path through the schema, so the names of definitions do not matter.
fn schema_has(root: &Value, key: &Key) -> bool {
    let mut schemas = alternatives(root, root);
    for segment in &key.segments {
        schemas = schemas
            .into_iter()
            .filter_map(|schema| child(schema, segment))
            .flat_map(|schema| alternatives(root, schema))
            .collect();
    }

    match &key.value {
        Some(value) => schemas.iter().any(|schema| enumerates(schema, value)),
        None => !schemas.is_empty(),
    }
}

/// The schema itself, and all that it refers to or is combined from.
fn alternatives<'a>(root: &'a Value, schema: &'a Value) -> Vec<&'a Value> {
    let mut all = vec![schema];

    if let Some(reference) = schema["$ref"].as_str() {
        let target = root.pointer(reference.trim_start_matches('#')).unwrap();
        all.extend(alternatives(root, target));
    }

    for keyword in ["allOf", "anyOf", "oneOf"] {
        if let Some(parts) = schema[keyword].as_array() {
            all.extend(parts.iter().flat_map(|part| alternatives(root, part)));
        }
    }
    all
}

fn child<'a>(schema: &'a Value, segment: &str) -> Option<&'a Value> {
    match segment {
        "[]" => schema.get("items"),
        "*" => schema
            .get("additionalProperties")
            .filter(|child| **child != false),
        name => schema["properties"]
            .get(name)
            .or_else(|| child_by_pattern(schema, name)),
    }
}

fn child_by_pattern<'a>(schema: &'a Value, name: &str) -> Option<&'a Value> {
    for (pattern, child) in schema["patternProperties"].as_object()? {
        if jsonschema::is_valid(&json!({ "pattern": pattern }), &json!(name)) {
            return Some(child);
        }
    }
    None
}

fn enumerates(schema: &Value, value: &str) -> bool {
    match schema["enum"].as_array() {
        Some(values) => values.contains(&json!(value)),
        None => schema["const"] == value,
    }
}

#[test]
fn every_released_test_file_key_and_value_is_known() {
    let folder = Folder::with_rules(OPEN);

    let mut missing = released("test-file-keys.txt");
    missing.retain(|line| is_unknown_in_test_file(&folder, &Key::parse(line)));

    assert_none_missing(&missing);
}

/// The test above relies on this, since the test file has no schema.
#[test]
fn a_made_up_test_file_key_or_value_is_reported_as_unknown() {
    let folder = Folder::with_rules(OPEN);

    for line in [
        "made_up",
        "cases[].made_up",
        "cases[].expect.* = made_up",
        "cases[].expect.*.made_up",
        "cases[].consents[].made_up",
        "consents[].made_up",
        "consents[].grantee.made_up",
        "consents[].status = made_up",
        "consents[].access.*[] = made_up",
    ] {
        let is_unknown = is_unknown_in_test_file(&folder, &Key::parse(line));

        assert!(is_unknown, "`{line}` was not reported as unknown");
    }
}

/// Runs a test file that holds only this key. Such a file is incomplete, so other errors are fine.
fn is_unknown_in_test_file(folder: &Folder, key: &Key) -> bool {
    const PLACEHOLDER: &str = "placeholder";

    let mut document = json!(key.value.as_deref().unwrap_or(PLACEHOLDER));
    for segment in key.segments.iter().rev() {
        document = match segment.as_str() {
            "[]" => json!([document]),
            "*" => json!({ "name": document }),
            name => json!({ name: document }),
        };
    }
    folder.write("grantway.test.yaml", document.to_string());

    let output = folder.run(&["test"]).text;
    let error = output.lines().next().unwrap_or_default();
    error.starts_with("error: unknown") && !error.contains(PLACEHOLDER)
}
