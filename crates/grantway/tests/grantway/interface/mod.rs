//! Nothing that a release offered goes away. `tests/interface/README.md` describes the fixtures.
//!
//! Each test looks only for what is listed, so additions never fail it.

mod commands;
mod error_codes;
mod headers_and_metrics;
mod keys;
mod presets;
mod routes;

use std::path::{Path, PathBuf};

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/interface")
        .join(name)
}

/// The lines of a fixture.
fn released(name: &str) -> Vec<String> {
    let text = std::fs::read_to_string(fixture(name)).unwrap();
    let lines: Vec<String> = text.lines().map(String::from).collect();

    assert!(!lines.is_empty(), "{name} is empty");
    assert!(lines.is_sorted(), "{name} is not sorted");
    lines
}

#[track_caller]
fn assert_none_missing(missing: &[String]) {
    assert!(
        missing.is_empty(),
        "these were released, and are gone:\n{}",
        missing.join("\n")
    );
}

/// Fails unless each line of the fixture is among `offered`.
#[track_caller]
fn assert_all_offered(name: &str, offered: &[String]) {
    let mut missing = released(name);
    missing.retain(|line| !offered.contains(line));
    assert_none_missing(&missing);
}
