//! `grantway test`.

use super::RULES;
use crate::harness::{CommandOutput, Folder};

/// Runs one case, which stands on line 3 of the test file.
fn run_case(expect: &str) -> CommandOutput {
    let folder = Folder::with_rules(RULES);
    let cases = format!(
        "callers: {{ bob: {{ sub: bob, scope: read }}, lost: {{ iss: typo }} }}
cases:
- {{ request: GET /users/alice, expect: {expect} }}"
    );
    folder.write("grantway.test.yaml", cases);
    folder.run(&["test"])
}

#[test]
fn a_passing_run_lists_the_routes_that_no_case_reaches() {
    let ran = run_case("{ bob: 403, anonymous: deny }");

    let unreached = "No case reaches 1 route:\n  POST     /users/:user";
    ran.expect(0, &["2 passed, 0 failed", unreached]);
}

#[test]
fn a_failing_case_is_shown_with_its_line_and_the_reason() {
    for (expect, reason) in [
        ("{ bob: allow }", "the caller's subject is `bob`"),
        (
            "{ bob: insufficient_scope }",
            "`bob` gets `forbidden`, not `insufficient_scope`",
        ),
        ("{ lost: deny }", "`lost` gets `invalid_token`"),
    ] {
        run_case(expect).expect(1, &[reason, "grantway.test.yaml:3"]);
    }
}

#[test]
fn a_mistake_in_a_case_is_shown_with_its_line() {
    for (expect, message) in [
        ("{ bobb: deny }", "did you mean `bob`?"),
        ("{ bob: alow }", "did you mean `allow`?"),
        ("{}", "this tests nothing"),
    ] {
        run_case(expect).expect(1, &[message, "grantway.test.yaml:3"]);
    }
}
