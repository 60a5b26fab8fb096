//! `grantway init`.

use super::PRESETS;
use crate::harness::{Folder, assert_lacks};

fn initialized(preset: &str) -> Folder {
    let folder = Folder::new();
    folder
        .run(&["init", preset])
        .expect(0, &["wrote grantway.yaml", "wrote grantway.test.yaml"]);
    folder
}

#[test]
fn each_preset_passes_a_strict_check() {
    for preset in PRESETS {
        let folder = initialized(preset);

        let checked = folder.run(&["check", "--strict"]);

        assert_eq!(checked.status, 0, "{preset} gave:\n{}", checked.text);
        checked.expect(0, &["ok"]);
    }
}

#[test]
fn only_the_dfc_preset_draws_advice() {
    for preset in PRESETS {
        let checked = initialized(preset).run(&["check", "--pedantic"]);

        if preset == "dfc" {
            checked.expect(1, &["keep: [/@context]", "has 1 finding"]);
        } else {
            assert_eq!(checked.status, 0, "{preset} gave:\n{}", checked.text);
        }
    }
}

#[test]
fn each_presets_cases_pass_and_reach_every_route() {
    for preset in PRESETS {
        let folder = initialized(preset);

        let tested = folder.run(&["test"]);

        assert_eq!(tested.status, 0, "{preset} gave:\n{}", tested.text);
        assert_lacks(&tested.text, "No case reaches");
        tested.expect(0, &[" passed, 0 failed"]);
    }
}

#[test]
fn nothing_is_written_if_either_file_exists() {
    let folder = Folder::new();
    folder.write("grantway.test.yaml", "mine");

    let ran = folder.run(&["init"]);

    ran.expect(1, &["exists already"]);
    assert!(
        !folder.path("grantway.yaml").exists(),
        "the other file was written"
    );
    let existing = std::fs::read_to_string(folder.path("grantway.test.yaml")).unwrap();
    assert_eq!(existing, "mine");
}
