//! `grantway routes`.

use serde_json::json;

use super::RULES;
use crate::harness::Folder;

#[test]
fn the_effective_directives_are_listed_as_text() {
    let folder = Folder::with_rules(RULES);

    let ran = folder.run(&["routes"]);

    ran.expect(
        0,
        &[
            "/users/:user  grantway.yaml:6",
            "GET      admits id: user",
            "needs scope: read",
            "action read",
        ],
    );
}

#[test]
fn the_effective_directives_are_listed_as_json() {
    let folder = Folder::with_rules(RULES);

    let listed = folder.run(&["routes", "--json"]).json();

    let post = &listed[1];
    assert_eq!(post["method"], "POST");
    assert_eq!(post["action"], "read");
    assert_eq!(
        post["grants"],
        json!(["id: user", "rule: {client: office, role: admin}"])
    );
    assert_eq!(post["limits"][0], "scope: read");
}

#[test]
fn a_file_saved_on_windows_in_another_folder_gives_the_same_routes() {
    let folder = Folder::with_rules(&RULES.replace("office", "007"));
    let expected = folder
        .run(&["routes", "--json"])
        .expect(0, &["client: 007"])
        .text;
    let original = std::fs::read_to_string(folder.path("grantway.yaml")).unwrap();
    let windows = format!("\u{feff}{}", original.replace('\n', "\r\n"));
    let utf16: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let path = folder.path("other.yaml");

    for (encoding, bytes) in [("UTF-16", utf16), ("UTF-8", windows.into_bytes())] {
        folder.write("other.yaml", bytes);

        let ran = Folder::new().run(&["routes", "--json", "-c", path.to_str().unwrap()]);

        assert_eq!(ran.text, expected, "{encoding}");
    }
}
