//! The files that a release's `grantway init` wrote go on working.

use super::fixture;
use crate::harness::Folder;

#[test]
fn every_released_preset_passes_a_strict_check_and_its_tests() {
    for preset in ["basic", "datahub", "dfc", "edcv", "kst"] {
        let folder = Folder::new();
        for name in ["grantway.yaml", "grantway.test.yaml"] {
            let source = fixture(&format!("presets/{preset}/{name}"));
            folder.write(name, std::fs::read(source).unwrap());
        }

        let checked = folder.run(&["check", "--strict"]);
        let tested = folder.run(&["test"]);

        assert_eq!(checked.status, 0, "checking {preset}:\n{}", checked.text);
        assert_eq!(tested.status, 0, "testing {preset}:\n{}", tested.text);
    }
}
