//! The schema and the manual's examples stay true.

use grantway_config::Source;
use serde_json::{Value, json};

use crate::commands::PRESETS;
use crate::harness::{Folder, repository};

fn schema() -> Value {
    serde_json::from_str(&Folder::new().run(&["schema"]).text).unwrap()
}

fn as_json(yaml: &str) -> Value {
    Source::new("", yaml)
        .parse(&|_| Some("x".into()))
        .unwrap()
        .read()
        .unwrap()
}

#[test]
fn the_shipped_schema_is_the_generated_one() {
    let shipped: Value =
        serde_json::from_slice(&std::fs::read(repository().join("grantway.schema.json")).unwrap())
            .unwrap();
    assert!(
        shipped == schema(),
        "run `cargo run -- schema > grantway.schema.json`"
    );
}

#[test]
fn the_schema_takes_the_presets_and_refuses_an_unknown_key() {
    let validator = jsonschema::validator_for(&schema()).unwrap();
    for preset in PRESETS {
        let text = std::fs::read_to_string(
            repository().join(format!("crates/grantway/presets/{preset}/grantway.yaml")),
        )
        .unwrap();
        validator.validate(&as_json(&text)).unwrap();
    }
    for wrong in [
        json!({ "lisen": "x" }),
        json!({ "routes": { "/a": { "GET": { "rol": "x" } } } }),
        json!({ "trust": [{ "issuer": "x" }] }),
    ] {
        assert!(!validator.is_valid(&wrong), "{wrong}");
    }
}

/// Blocks with `cases` are test files for the block before them.
#[test]
fn every_yaml_block_in_the_manual_loads() {
    let validator = jsonschema::validator_for(&schema()).unwrap();
    let pages = std::fs::read_dir(repository().join("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let (mut folder, mut blocks) = (Folder::new(), 0);
    folder.1.extend(
        [
            "AUTHZEN_SECRET",
            "SIGN_IN_SECRET",
            "SIGNING_SECRET",
            "DATABASE_URL",
        ]
        .map(|name| (name, "postgres://a-made-up-value-of-32-characters".into())),
    );
    let identity = rcgen::generate_simple_self_signed(["localhost".into()]).unwrap();
    folder.write("cert.pem", identity.cert.pem());
    folder.write("key.pem", identity.signing_key.serialize_pem());
    for page in pages
        .chain([repository().join("README.md")])
        .filter(|page| page.extension().is_some_and(|kind| kind == "md"))
    {
        for block in std::fs::read_to_string(&page)
            .unwrap()
            .split("```yaml\n")
            .skip(1)
        {
            let block = block.split_once("```").unwrap().0;
            let is_tests = block.contains("cases:");
            folder.write(
                if is_tests {
                    "grantway.test.yaml"
                } else {
                    "grantway.yaml"
                },
                block,
            );
            let ran = folder.run(&[if is_tests { "test" } else { "check" }]);
            assert!(ran.status == 0, "{}:\n{}", page.display(), ran.text);
            assert!(is_tests || validator.is_valid(&as_json(block)), "{block}");
            blocks += 1;
        }
    }
    assert!(blocks >= 5);
}
