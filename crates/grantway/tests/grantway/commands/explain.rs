//! `grantway explain`.

use grantway_testkit::now;
use serde_json::{Value, json};

use super::RULES;
use crate::harness::{CommandOutput, Folder, ISSUER, OPEN, token};

const ALICE: &str = r#"{"sub": "alice", "scope": "read", "roles": ["admin"]}"#;

fn explain(args: &[&str]) -> CommandOutput {
    Folder::with_rules(RULES).run(&[&["explain"], args].concat())
}

/// Explains a request that any valid token may make.
fn explain_token(token: &str, more: &[&str]) -> CommandOutput {
    Folder::with_rules(OPEN).run(&[&["explain", "GET", "/", "--token", token], more].concat())
}

#[test]
fn an_allowed_request_names_the_directive_that_allows_it() {
    let ran = explain(&["get", "http://host/users/alice", "--claims", ALICE]);

    ran.expect(0, &["allowed", "`id: user` lets this caller in"]);
}

#[test]
fn a_denied_request_says_why_each_directive_held_or_failed() {
    let ran = explain(&["GET", "/users/bob", "--claims", ALICE]);

    ran.expect(
        1,
        &[
            "denied: 403 forbidden",
            "holds: the token has `read`",
            "fails: `:user` is `bob`, but the caller's subject is `alice`",
            "fails: the caller has no client",
            "holds: the caller has `admin`",
        ],
    );
}

#[test]
fn without_claims_the_caller_has_no_token() {
    let ran = explain(&["GET", "/users/bob"]);

    ran.expect(1, &["401 missing_token"]);
}

#[test]
fn an_ambiguous_path_is_explained() {
    let ran = explain(&["GET", "/users/a/../b"]);

    ran.expect(1, &["400 ambiguous_path", "dot segment"]);
}

#[test]
fn json_gives_the_decision_and_the_line_of_each_directive() {
    let ran = explain(&["GET", "/users/bob", "--claims", ALICE, "--json"]);

    let explanation: Value = serde_json::from_str(&ran.text).unwrap();
    assert_eq!(explanation["allowed"], false, "{explanation}");
    assert_eq!(explanation["code"], "forbidden", "{explanation}");
    assert_eq!(explanation["directives"][1]["line"], 4, "{explanation}");
}

#[test]
fn a_token_is_read_from_a_file_that_holds_a_whole_header() {
    let folder = Folder::with_rules(OPEN);
    folder.write(
        "header",
        format!("Authorization: Bearer {}\n", token(json!({}))),
    );

    let ran = folder.run(&["explain", "GET", "/", "--token", "@header"]);

    ran.expect(0, &["alice (user)"]);
}

#[test]
fn a_valid_token_has_expired_at_a_later_time() {
    let in_two_hours = (now() + 7200).to_string();

    let ran = explain_token(&token(json!({})), &["--at", &in_two_hours]);

    ran.expect(1, &["401 invalid_token", "expired 1h"]);
}

#[test]
fn an_expired_token_is_valid_at_an_earlier_date() {
    let expired = token(json!({ "exp": 1_600_000_000 }));

    let ran = explain_token(&expired, &["--at", "2020-01-01"]);

    ran.expect(0, &["allowed"]);
}

#[test]
fn an_invalid_token_is_explained() {
    let other_issuer = token(json!({ "iss": format!("{ISSUER}/") }));
    let other_signature = format!("{}A", token(json!({})));

    for (token, reason) in [
        (other_issuer, "by a trailing slash"),
        (other_signature, "signature is wrong"),
    ] {
        explain_token(&token, &[]).expect(1, &[reason]);
    }
}
