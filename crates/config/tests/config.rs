//! Reading files: encodings, variables, shapes, and where errors point.
#![cfg(test)]

use grantway_config::{Diagnostic, Diagnostics, Fields, List, Name, Size, Source, Time, decode};
use serde::Deserialize;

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

fn load(text: &str) -> Result<Sample, String> {
    let source = Source::new("f.yaml", text);
    let show = |error: Diagnostic| {
        assert!(error.render(&source).contains("error"));
        error.summary(&source)
    };
    let env = |name: &str| (name == "SET").then(|| "7".to_owned());
    let root = source.parse(&env).map_err(show)?;
    let mut fields = Fields::of(&root).map_err(show)?;
    let sample = fields.section().map_err(show)?;
    let mut found = Diagnostics::default();
    fields.finish(&mut found);
    found
        .into_sorted()
        .pop()
        .map_or(Ok(sample), |error| Err(show(error)))
}

fn ids(text: &str) -> Vec<String> {
    load(text)
        .unwrap()
        .ids
        .0
        .into_iter()
        .map(|name| name.0)
        .collect()
}

#[test]
fn every_way_of_saving_gives_the_same_text() {
    let clean = "a: é\nb: 2\n";
    let windows = clean.replace('\n', "\r\n");
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(bytes).collect::<Vec<_>>()
    };
    for bytes in [
        windows.clone().into_bytes(),
        clean.replace('\n', "\r").into_bytes(),
        format!("\u{feff}{windows}").into_bytes(),
        utf16(&format!("\u{feff}{windows}"), u16::to_le_bytes),
        utf16(&format!("\u{feff}{windows}"), u16::to_be_bytes),
        utf16(&windows, u16::to_le_bytes),
        utf16(&windows, u16::to_be_bytes),
    ] {
        assert_eq!(decode(&bytes).unwrap(), clean);
    }
}

#[test]
fn a_code_page_is_refused_with_its_line() {
    assert_eq!(
        decode(b"a: 1\nb: caf\xe9\n").unwrap_err(),
        "line 2 is not valid UTF-8"
    );
}

#[test]
fn a_bare_number_keeps_its_digits() {
    let typed = [
        "007",
        "1e3",
        "1.10",
        "0x1F",
        "12345678901234567890123",
        "no",
        "true",
    ];
    assert_eq!(ids(&format!("ids: [{}]", typed.join(", "))), typed);
    let free = load("free: [007, 7, '7', 1.10, 1.5, true, no, 12345678901234567890123]")
        .unwrap()
        .free;
    assert_eq!(
        free,
        serde_json::json!([
            "007",
            7,
            "7",
            "1.10",
            1.5,
            true,
            "no",
            "12345678901234567890123"
        ])
    );
}

#[test]
fn json_anchors_and_single_values_are_read() {
    assert_eq!(ids("{\n\t\"ids\":[\"a\",\"b\"]\n}"), ["a", "b"]);
    assert_eq!(ids("ids: a\n---\n"), ["a"]);
    let merged = load("inner: &base { ids: a, count: 1 }\n<<: *base\ncount: 2").unwrap();
    assert_eq!((merged.ids.len(), merged.count), (1, 2));
}

#[test]
fn variables_fill_values() {
    assert_eq!(
        ids("ids: ['a${SET}b', '${UNSET:-x}', '${SET:-x}', '$${SET}', 'a$']"),
        ["a7b", "x", "7", "${SET}", "a$"]
    );
    assert_eq!(load("count: ${SET}").unwrap().count, 7);
}

#[test]
fn units_are_read() {
    let sample = load("wait: 2m\nsize: 64 KiB\non: True").unwrap();
    assert_eq!(
        (sample.wait, sample.size, sample.on),
        (Some(Time::seconds(120)), Some(Size::kib(64)), true)
    );
}

#[test]
fn each_mistake_names_its_line_and_cause() {
    for (text, expected) in [
        (
            "on: true\nscpoe: a",
            "f.yaml:2: unknown key `scpoe` (did you mean `scope`?)",
        ),
        (
            "inner:\n  cont: 1",
            "f.yaml:2: unknown key `cont` (did you mean `count`?)",
        ),
        (
            "inner: {scope:a}",
            "a key needs a space after its colon: `scope: a`",
        ),
        (
            "on: true\nscope:\ncount: 1",
            "f.yaml:2: expected text, found nothing",
        ),
        ("scope: ''", "this value is empty"),
        (
            "scope: a\nscope: b",
            "f.yaml:2: the key `scope` is given twice",
        ),
        ("on: yes", "expected `true` or `false`"),
        ("count: -1", "expected a whole number"),
        ("wait: 10", "expected a length of time"),
        ("wait: 5M", "expected a length of time"),
        ("wait: 99999999999y", "expected a length of time"),
        ("size: 0", "expected a size"),
        ("scope: ${UNSET}", "`UNSET` is not set"),
        ("scope: ${", "does not start a variable's name"),
        ("inner:\n\ton: true", "indent with spaces"),
        ("inner:\n\u{a0}\u{a0}on: true", "U+00A0"),
        ("scope: “a”", "curly quotes"),
        ("scope: !admin", "tags are not supported"),
        ("scope: *", "starts with `*`"),
        (
            "scope: a\n---\nscope: b",
            "f.yaml:3: the file holds a second document",
        ),
        ("free: &a [*a]", "inside its own anchor"),
        ("ids: [a", "invalid YAML"),
        ("- a", "expected `key: value` pairs, found a list"),
    ] {
        let error = load(text).unwrap_err();
        assert!(error.contains(expected), "{text:?} gave {error:?}");
    }
}

#[test]
fn aliases_and_nesting_are_bounded() {
    let level = |n: u32| {
        format!(
            "a{n}: &a{n} [{}]\n",
            vec![format!("*a{}", n - 1); 10].join(", ")
        )
    };
    let bomb = format!("a0: &a0 x\n{}", (1..12).map(level).collect::<String>());
    assert!(load(&bomb).unwrap_err().contains("aliases expand"));

    let chain: String = (1..200)
        .map(|n| format!("a{n}: &a{n} [*a{}]\n", n - 1))
        .collect();
    assert!(
        load(&format!("a0: &a0 x\n{chain}"))
            .unwrap_err()
            .contains("64 levels")
    );
    assert!(
        load(&format!("free: {}{}", "[".repeat(100), "]".repeat(100)))
            .unwrap_err()
            .contains("64 levels")
    );
    assert!(load(&"[".repeat(100_000)).is_err());
}
