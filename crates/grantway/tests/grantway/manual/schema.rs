//! Checks the JSON Schema, and the manual's YAML blocks against both it and the binary.

use grantway_config::Source;
use serde_json::{Value, json};

use super::markdown::Page;
use crate::harness::{CommandOutput, Folder, HOOK_SECRET, repository};

/// The environment variables that the manual's YAML blocks read without a default.
const VARIABLES: [&str; 6] = [
    "DASHBOARD_KEY",
    "INTROSPECTION_SECRET",
    "AUTHZEN_SECRET",
    "DATABASE_URL",
    "SIGN_IN_SECRET",
    "SIGNING_SECRET",
];

/// A value that is valid both as a database URL and as a secret.
const VARIABLE_VALUE: &str = "postgres://a-made-up-value-of-32-characters";

#[test]
fn the_shipped_schema_is_the_generated_one() {
    let shipped = std::fs::read(repository().join("grantway.schema.json")).unwrap();
    let shipped: Value = serde_json::from_slice(&shipped).unwrap();

    assert!(
        shipped == generated_schema(),
        "run `cargo run -- schema > grantway.schema.json`"
    );
}

#[test]
fn the_schema_accepts_every_preset() {
    let validator = jsonschema::validator_for(&generated_schema()).unwrap();

    for preset in std::fs::read_dir(repository().join("crates/grantway/presets")).unwrap() {
        let path = preset.unwrap().path().join("grantway.yaml");
        let rules = std::fs::read_to_string(path).unwrap();
        validator.validate(&yaml_to_json(&rules)).unwrap();
    }
}

#[test]
fn the_schema_rejects_an_unknown_or_missing_key() {
    let validator = jsonschema::validator_for(&generated_schema()).unwrap();

    for invalid in [
        json!({ "lisen": "x" }),
        json!({ "routes": { "/a": { "GET": { "rol": "x" } } } }),
        json!({ "trust": [{ "issuer": "x" }] }),
    ] {
        assert!(!validator.is_valid(&invalid), "{invalid}");
    }
}

#[test]
fn every_yaml_block_in_the_manual_loads() {
    let validator = jsonschema::validator_for(&generated_schema()).unwrap();
    let folder = folder_with_certificate();

    let mut loaded = 0;
    for page in Page::all() {
        for block in page.blocks.iter().filter(|block| block.language == "yaml") {
            folder.write(block.file_name(), &block.text);

            let mut command = if block.is_test_file() {
                folder.command(&["test"])
            } else {
                let rules = yaml_to_json(&block.text);
                assert!(validator.is_valid(&rules), "{}", block.text);
                folder.command(&["check"])
            };
            command.envs(VARIABLES.map(|name| (name, VARIABLE_VALUE)));
            command.envs(["HOOK_SECRET", "VETS_HOOK_SECRET"].map(|name| (name, HOOK_SECRET)));
            command.env("SMTP_PASSWORD", "secret");

            let result = CommandOutput::of(command);
            assert_eq!(
                result.status,
                0,
                "{}:\n{}",
                page.path.display(),
                result.text
            );
            loaded += 1;
        }
    }

    assert!(loaded >= 5, "only {loaded} YAML blocks were found");
}

fn generated_schema() -> Value {
    Folder::new().run(&["schema"]).json()
}

/// Reads YAML as the binary does, with `x` for every environment variable.
fn yaml_to_json(yaml: &str) -> Value {
    Source::new("", yaml)
        .parse(&|_| Some("x".into()))
        .unwrap()
        .read()
        .unwrap()
}

/// A folder with the `cert.pem` and `key.pem` that the TLS examples name.
fn folder_with_certificate() -> Folder {
    let identity = rcgen::generate_simple_self_signed(["localhost".into()]).unwrap();

    let folder = Folder::new();
    folder.write("cert.pem", identity.cert.pem());
    folder.write("key.pem", identity.signing_key.serialize_pem());
    folder
}
