//! Reading files: encodings, variables, types, and where errors point.
#![cfg(test)]

use grantway_config::{
    Diagnostic, Diagnostics, Fields, List, Name, Size, Source, Time, decode_text,
};
use serde::Deserialize;
use serde_json::json;

#[derive(Debug, Default, Deserialize)]
#[serde(default)]
struct Sample {
    ids: List<Name>,
    on: bool,
    count: u32,
    scope: Option<Name>,
    wait: Option<Time>,
    size: Option<Size>,
    inner: Option<Box<Sample>>,
    free: serde_json::Value,
}

fn source(text: &str) -> Source {
    Source::new("f.yaml", text)
}

/// The only environment variable is `SET=7`.
fn load(text: &str) -> Result<Sample, Diagnostic> {
    let env = |name: &str| match name {
        "SET" => Some("7".to_owned()),
        _ => None,
    };
    let root = source(text).parse(&env)?;

    let mut fields = Fields::of(&root)?;
    let sample = fields.section()?;

    let mut diagnostics = Diagnostics::default();
    fields.finish(&mut diagnostics);
    match diagnostics.into_sorted().pop() {
        Some(error) => Err(error),
        None => Ok(sample),
    }
}

fn ids(text: &str) -> Vec<String> {
    let sample = load(text).unwrap();
    sample.ids.iter().map(Name::to_string).collect()
}

#[track_caller]
fn assert_error(text: &str, expected: &str) {
    let source = source(text);
    let error = load(text).unwrap_err();
    assert!(error.render(&source).contains("error"));

    let summary = error.summary(&source);
    assert!(summary.contains(expected), "{text:?} gave {summary:?}");
}

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

#[test]
fn every_encoding_and_line_ending_gives_the_same_text() {
    let unix = "a: é\nb: 2\n";
    let windows = unix.replace('\n', "\r\n");
    let with_bom = format!("\u{feff}{windows}");

    for bytes in [
        windows.clone().into_bytes(),
        unix.replace('\n', "\r").into_bytes(),
        with_bom.clone().into_bytes(),
        utf16(&with_bom, u16::to_le_bytes),
        utf16(&with_bom, u16::to_be_bytes),
        utf16(&windows, u16::to_le_bytes),
        utf16(&windows, u16::to_be_bytes),
    ] {
        assert_eq!(decode_text(&bytes).unwrap(), unix);
    }
}

#[test]
fn a_code_page_is_refused_with_its_line() {
    let error = decode_text(b"a: 1\nb: caf\xe9\n").unwrap_err();

    assert_eq!(error.to_string(), "line 2 is not valid UTF-8");
}

#[test]
fn an_unquoted_number_keeps_its_digits() {
    let huge = "12345678901234567890123";

    let names = ["007", "1e3", "1.10", "0x1F", huge, "no", "true"];
    assert_eq!(ids(&format!("ids: [{}]", names.join(", "))), names);

    let text = format!("free: [007, 7, '7', 1.10, 1.5, true, no, {huge}]");
    let expected = json!(["007", 7, "7", "1.10", 1.5, true, "no", huge]);
    assert_eq!(load(&text).unwrap().free, expected);
}

#[test]
fn json_anchors_and_single_values_are_read() {
    assert_eq!(ids("{\n\t\"ids\":[\"a\",\"b\"]\n}"), ["a", "b"]);
    assert_eq!(ids("ids: a\n---\n"), ["a"]);

    let merged = load("inner: &base { ids: a, count: 1 }\n<<: *base\ncount: 2").unwrap();
    assert_eq!(merged.ids.len(), 1);
    assert_eq!(merged.count, 2);
}

#[test]
fn environment_variables_are_expanded() {
    assert_eq!(
        ids("ids: ['a${SET}b', '${UNSET:-x}', '${SET:-x}', '$${SET}', 'a$']"),
        ["a7b", "x", "7", "${SET}", "a$"]
    );
    assert_eq!(load("count: ${SET}").unwrap().count, 7);
}

#[test]
fn units_are_read() {
    let sample = load("wait: 2m\nsize: 64 KiB\non: True").unwrap();

    assert_eq!(sample.wait, Some(Time::seconds(120)));
    assert_eq!(sample.size, Some(Size::kib(64)));
    assert!(sample.on);
}

#[test]
fn a_wrong_key_is_reported_with_its_line_and_cause() {
    assert_error(
        "on: true\nscpoe: a",
        "f.yaml:2: unknown key `scpoe` (did you mean `scope`?)",
    );
    assert_error(
        "inner:\n  cont: 1",
        "f.yaml:2: unknown key `cont` (did you mean `count`?)",
    );
    assert_error(
        "inner: {scope:a}",
        "a key needs a space after its colon: `scope: a`",
    );
    assert_error(
        "scope: a\nscope: b",
        "f.yaml:2: the key `scope` is given twice",
    );
}

#[test]
fn a_wrong_value_is_reported_with_its_cause() {
    assert_error(
        "on: true\nscope:\ncount: 1",
        "f.yaml:2: expected text, found nothing",
    );
    assert_error("scope: ''", "this value is empty");
    assert_error("on: yes", "expected `true` or `false`");
    assert_error("count: -1", "expected a whole number");
    assert_error("wait: 10", "expected a length of time");
    assert_error("wait: 5M", "expected a length of time");
    assert_error("wait: 99999999999y", "expected a length of time");
    assert_error("size: 0", "expected a size");
    assert_error("scope: ${UNSET}", "`UNSET` is not set");
    assert_error("scope: ${", "does not start a variable's name");
    assert_error("- a", "expected `key: value` pairs, found a list");
}

#[test]
fn wrong_yaml_is_reported_with_its_cause() {
    assert_error("inner:\n\ton: true", "indent with spaces");
    assert_error("inner:\n\u{a0}\u{a0}on: true", "U+00A0");
    assert_error("scope: “a”", "curly quotes");
    assert_error("scope: !admin", "tags are not supported");
    assert_error("scope: *", "starts with `*`");
    assert_error(
        "scope: a\n---\nscope: b",
        "f.yaml:3: the file holds a second document",
    );
    assert_error("free: &a [*a]", "inside its own anchor");
    assert_error("ids: [a", "invalid YAML");
}

/// A file with `levels` anchors, each a list of `width` aliases of the previous one.
fn nested_aliases(levels: usize, width: usize) -> String {
    let mut text = String::from("a0: &a0 x\n");
    for level in 1..levels {
        let aliases = vec![format!("*a{}", level - 1); width].join(", ");
        text += &format!("a{level}: &a{level} [{aliases}]\n");
    }

    text
}

#[test]
fn aliases_and_nesting_are_bounded() {
    assert_error(&nested_aliases(12, 10), "aliases expand");
    assert_error(&nested_aliases(200, 1), "64 levels");

    let deep_list = format!("free: {}{}", "[".repeat(100), "]".repeat(100));
    assert_error(&deep_list, "64 levels");

    // Any error will do, as long as the stack does not overflow.
    assert_error(&"[".repeat(100_000), "f.yaml:1");
}
