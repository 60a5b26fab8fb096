//! `init`, `check`, `test`, `explain`, `routes` and `schema`.

use grantway_testkit::now;
use serde_json::{Value, json};

use crate::harness::{Folder, ISSUER, OPEN, token};

pub const PRESETS: [&str; 5] = ["basic", "dfc", "kst", "edcv", "datahub"];
const RULES: &str = "routes:
  /users/:user:
    scope: read
    id: user
    rule: { role: admin, client: office }
    GET: {}
    POST: { action: read }";

#[test]
fn each_preset_is_clean_and_its_cases_reach_every_route() {
    for preset in PRESETS {
        let folder = Folder::new();
        folder
            .run(&["init", preset])
            .expect(0, &["wrote grantway.yaml", "wrote grantway.test.yaml"]);
        folder.run(&["check", "--strict"]).expect(0, &["ok"]);
        let tested = folder.run(&["test"]).expect(0, &[" passed, 0 failed"]);
        assert!(!tested.text.contains("No case reaches"), "{}", tested.text);
    }
}

#[test]
fn init_overwrites_nothing() {
    let folder = Folder::new();
    folder.write("grantway.test.yaml", "mine");
    folder.run(&["init"]).expect(1, &["exists already"]);
    assert!(!folder.path("grantway.yaml").exists());
    assert_eq!(
        std::fs::read(folder.path("grantway.test.yaml")).unwrap(),
        b"mine"
    );
}

#[test]
fn wrong_usage_is_2_and_a_missing_file_1() {
    let folder = Folder::new();
    for args in [
        &["init", "nope"][..],
        &["explain", "GET"],
        &["explain", "GET", "/", "--claims", "[]"],
        &["nope"],
        &[],
    ] {
        folder.run(args).expect(2, &[]);
    }
    folder.run(&["check"]).expect(
        1,
        &["cannot read `grantway.yaml`: no such file", "grantway init"],
    );
}

#[test]
fn an_error_shows_the_place_the_text_and_a_fix() {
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
    let folder = Folder::with_rules("routes:\n  /a:\n    rol: admin");
    for command in ["check", "serve", "routes", "test"] {
        assert_eq!(folder.run(&[command]).expect(1, &[]).text, expected);
    }
}

#[test]
fn mistakes_in_the_proxys_keys_are_named() {
    for (text, expected) in [
        ("lisen: 127.0.0.1:1", "did you mean `listen`?"),
        ("listen: 8080", "`127.0.0.1:8080` for this machine"),
        ("/a: {}", "a route goes under `routes`"),
        ("upstream: localhost:9000", "expected the URL of a backend"),
        ("upstream: http://user:pw@host", "http://user:**@host"),
        (
            "upstream: http://host:99999",
            "expected the URL of a backend",
        ),
        (
            "routes: { /a: { upstream: 'ftp://host' } }",
            "expected the URL of a backend",
        ),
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
        let folder = Folder::new();
        folder.write("grantway.yaml", text);
        folder.run(&["check"]).expect(1, &[expected]);
    }
}

#[test]
fn a_warning_fails_only_a_strict_check() {
    let folder = Folder::with_rules("routes:\n  /:user:\n    role: member\n    id: user");
    folder.run(&["check"]).expect(
        0,
        &[
            "warning: `id` and `role` each let a caller in alone",
            "1 warning",
        ],
    );
    folder
        .run(&["check", "--strict"])
        .expect(1, &["allows none"]);
}

#[test]
fn a_file_saved_on_windows_elsewhere_gives_the_same_routes() {
    let folder = Folder::with_rules(&RULES.replace("office", "007"));
    let clean = folder
        .run(&["routes", "--json"])
        .expect(0, &["client: 007"])
        .text;
    let windows = format!(
        "\u{feff}{}",
        std::fs::read_to_string(folder.path("grantway.yaml"))
            .unwrap()
            .replace('\n', "\r\n")
    );
    for bytes in [
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        windows.into_bytes(),
    ] {
        folder.write("other.yaml", bytes);
        assert_eq!(
            Folder::new()
                .run(&[
                    "routes",
                    "--json",
                    "-c",
                    folder.path("other.yaml").to_str().unwrap()
                ])
                .text,
            clean
        );
    }
}

#[test]
fn routes_lists_the_effective_directives() {
    let folder = Folder::with_rules(RULES);
    folder.run(&["routes"]).expect(
        0,
        &[
            "/users/:user  grantway.yaml:6",
            "GET      admits id: user",
            "needs scope: read",
            "action read",
        ],
    );
    let listed: Value = serde_json::from_str(&folder.run(&["routes", "--json"]).text).unwrap();
    assert_eq!(
        listed[1]["grants"],
        json!(["id: user", "rule: {client: office, role: admin}"])
    );
    assert_eq!(
        [
            &listed[1]["method"],
            &listed[1]["action"],
            &listed[1]["limits"][0]
        ],
        ["POST", "read", "scope: read"]
    );
}

#[test]
fn explain_says_why_each_directive_held_or_failed() {
    let folder = Folder::with_rules(RULES);
    let claims = r#"{"sub": "alice", "scope": "read", "roles": ["admin"]}"#;
    folder
        .run(&[
            "explain",
            "get",
            "http://host/users/alice",
            "--claims",
            claims,
        ])
        .expect(0, &["allowed", "`id: user` lets this caller in"]);
    folder
        .run(&["explain", "GET", "/users/bob", "--claims", claims])
        .expect(
            1,
            &[
                "denied: 403 forbidden",
                "holds: the token has `read`",
                "fails: `:user` is `bob`, but the caller's subject is `alice`",
                "fails: the caller has no client",
                "holds: the caller has `admin`",
            ],
        );
    folder
        .run(&["explain", "GET", "/users/bob"])
        .expect(1, &["401 missing_token"]);
    folder
        .run(&["explain", "GET", "/users/a/../b"])
        .expect(1, &["400 ambiguous_path", "dot segment"]);
    let told: Value = serde_json::from_str(
        &folder
            .run(&["explain", "GET", "/users/bob", "--claims", claims, "--json"])
            .text,
    )
    .unwrap();
    assert_eq!(
        [
            &told["allowed"],
            &told["code"],
            &told["directives"][1]["line"]
        ],
        [&json!(false), &json!("forbidden"), &json!(4)]
    );
}

#[test]
fn explain_verifies_a_real_token_at_a_chosen_time() {
    let folder = Folder::with_rules(OPEN);
    let explain = |token: &str, more: &[&str]| {
        folder.run(&[&["explain", "GET", "/", "--token", token], more].concat())
    };
    folder.write(
        "header",
        format!("Authorization: Bearer {}\n", token(json!({}))),
    );
    explain("@header", &[]).expect(0, &["alice (user)"]);
    explain("@header", &["--at", &(now() + 7200).to_string()])
        .expect(1, &["401 invalid_token", "expired 1h"]);
    explain(
        &token(json!({ "exp": 1_600_000_000 })),
        &["--at", "2020-01-01"],
    )
    .expect(0, &["allowed"]);
    explain(&token(json!({ "iss": format!("{ISSUER}/") })), &[])
        .expect(1, &["by a trailing slash"]);
    explain(&format!("{}A", token(json!({}))), &[]).expect(1, &["signature is wrong"]);
}

#[test]
fn test_shows_failures_and_unreached_routes() {
    let folder = Folder::with_rules(RULES);
    let cases = |expect| {
        format!(
            "callers: {{ bob: {{ sub: bob, scope: read }}, lost: {{ iss: typo }} }}\ncases:\n- {{ request: GET /users/alice, expect: {expect} }}"
        )
    };
    folder.write("grantway.test.yaml", cases("{ bob: 403, anonymous: deny }"));
    folder.run(&["test"]).expect(
        0,
        &[
            "2 passed, 0 failed",
            "No case reaches 1 route:\n  POST     /users/:user",
        ],
    );
    for (expect, told) in [
        ("{ bob: allow }", "the caller's subject is `bob`"),
        (
            "{ bob: insufficient_scope }",
            "`bob` gets `forbidden`, not `insufficient_scope`",
        ),
        ("{ bobb: deny }", "did you mean `bob`?"),
        ("{ bob: alow }", "did you mean `allow`?"),
        ("{}", "this tests nothing"),
        ("{ lost: deny }", "`lost` gets `invalid_token`"),
    ] {
        folder.write("grantway.test.yaml", cases(expect));
        folder
            .run(&["test"])
            .expect(1, &[told, "grantway.test.yaml:3"]);
    }
}

#[test]
fn bash_completes_a_command() {
    let folder = Folder::new();
    folder.write(
        "complete",
        folder.run(&["completions", "bash"]).expect(0, &[]).text,
    );
    let mut bash = std::process::Command::new("bash");
    let typed = "source complete; COMP_WORDS=(grantway exp); COMP_CWORD=1; _grantway grantway exp grantway; echo $COMPREPLY";
    bash.args(["-c", typed]).current_dir(folder.path(""));
    assert_eq!(crate::harness::Ran::of(bash).text, "explain\n");
    folder
        .run(&["completions", "zsh"])
        .expect(0, &["#compdef grantway"]);
}

#[test]
#[ignore = "needs systemd-analyze; scripts/test runs it"]
fn systemd_accepts_the_unit() {
    let (folder, unit) = (
        Folder::new(),
        crate::harness::repository().join("examples/grantway.service"),
    );
    let unit = std::fs::read_to_string(unit).unwrap();
    folder.write(
        "grantway.service",
        unit.replace("/usr/local/bin/grantway", env!("CARGO_BIN_EXE_grantway")),
    );
    let mut verify = std::process::Command::new("systemd-analyze");
    verify.arg("verify").arg(folder.path("grantway.service"));
    assert!(
        !crate::harness::Ran::of(verify)
            .expect(0, &[])
            .text
            .contains("grantway.service")
    );
}
