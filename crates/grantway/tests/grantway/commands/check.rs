//! `grantway check`, and the diagnostics that other commands share with it.

use crate::harness::Folder;

#[test]
fn a_missing_file_is_reported_with_the_command_that_writes_one() {
    let folder = Folder::new();

    let ran = folder.run(&["check"]);

    ran.expect(
        1,
        &["cannot read `grantway.yaml`: no such file", "grantway init"],
    );
}

#[test]
fn an_error_shows_the_place_the_text_and_a_fix() {
    let folder = Folder::with_rules("routes:\n  /a:\n    rol: admin");
    let expected = "\
error: unknown key `rol`
 --> grantway.yaml:3:5
  |
3 |     rol: admin
  |     ^^^
  |
  = help: did you mean `role`?

error: `grantway.yaml` has 1 error
";

    for command in ["check", "serve", "routes", "test"] {
        let ran = folder.run(&[command]);

        assert_eq!(ran.text, expected, "{command}");
        assert_eq!(ran.status, 1, "{command}");
    }
}

#[test]
fn a_mistake_in_the_proxys_keys_is_named() {
    let folder = Folder::new();
    let bad_url = "expected the URL of a backend";

    for (text, expected) in [
        ("lisen: 127.0.0.1:1", "did you mean `listen`?"),
        ("listen: 8080", "`127.0.0.1:8080` for this machine"),
        ("/a: {}", "a route goes under `routes`"),
        ("upstream: localhost:9000", bad_url),
        ("upstream: http://user:pw@host", "http://user:**@host"),
        ("upstream: http://host:99999", bad_url),
        ("routes: { /a: { upstream: 'ftp://host' } }", bad_url),
        (
            "cors: { origins: '*', credentials: true }",
            "cannot go with `credentials`",
        ),
        ("cors: { origins: app.example }", "expected an origin"),
        (
            "trusted_proxies: [all]",
            "expected an IP address or network",
        ),
        ("workers: 0", "error"),
        ("timeouts: { idle: 0s }", "longer than zero"),
        (
            "tls: { cert: keys.json, key: keys.json }",
            "holds no PEM certificate",
        ),
        ("# nothing", "is empty"),
    ] {
        folder.write("grantway.yaml", text);

        let ran = folder.run(&["check"]);

        assert_eq!(ran.status, 1, "`{text}` gave:\n{}", ran.text);
        ran.expect(1, &[expected]);
    }
}

#[test]
fn a_warning_fails_only_a_strict_check() {
    let folder = Folder::with_rules("routes:\n  /:user:\n    role: member\n    id: user");

    let lenient = folder.run(&["check"]);
    let strict = folder.run(&["check", "--strict"]);

    let warning = "warning: `id` and `role` each let a caller in alone";
    lenient.expect(0, &[warning, "1 warning"]);
    strict.expect(1, &["allows none"]);
}
