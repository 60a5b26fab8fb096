//! What `check`, `explain`, `routes` and `test` make of a list across owners.

use crate::harness::{CommandOutput, Folder, assert_lacks};

const RULES: &str = "data_types: { Notes: {} }
routes:
  /notes:
    GET:
      data: Notes
      consent: { item: /owner }
      allow_in_query: [page]
      items:
        response: [/results, '']
        owners_query: owners
        keep: [/count]";
const ALLOW_IN_QUERY: &str = "allow_in_query: [page]";
const OWNERS_QUERY: &str = "owners_query: owners";
const KEEP: &str = "keep: [/count]";

const APP: &str = r#"{"sub": "app", "client_id": "app"}"#;
const CONSENT: &str =
    r#"{"owner": "ann", "grantee": {"client": "app"}, "access": {"Notes": ["read"]}}"#;

fn folder_without(lines: &[&str]) -> Folder {
    let folder = Folder::with_rules(RULES);
    for line in lines {
        folder.edit(line, "");
    }
    folder
}

/// Explains a GET by the app, with which Ann shares her notes.
fn explain(target: &str, more: &[&str]) -> CommandOutput {
    let args = [
        "explain",
        "GET",
        target,
        "--claims",
        APP,
        "--consent",
        CONSENT,
    ];
    Folder::with_rules(RULES).run(&[&args, more].concat())
}

/// Runs one case for the app. `reply` and `expected` are YAML.
fn run_case(folder: &Folder, reply: &str, expected: &str) -> CommandOutput {
    let cases = format!(
        "callers: {{ app: {APP} }}
consents: [{CONSENT}]
cases: [{{ request: GET /notes, reply: {reply}, expect: {{ app: {expected} }} }}]"
    );
    folder.write("grantway.test.yaml", cases);
    folder.run(&["test"])
}

#[test]
fn a_list_with_all_three_keys_passes_a_pedantic_check() {
    let checked = Folder::with_rules(RULES).run(&["check", "--pedantic"]);

    assert_lacks(&checked.expect(0, &["ok"]).text, "advice");
}

#[test]
fn advice_is_always_printed_and_fails_only_a_pedantic_check() {
    for (left_out, advice) in [
        (&[KEEP][..], "everything beside the items is passed on"),
        (&[OWNERS_QUERY], "may describe rows that were not shared"),
        (
            &[OWNERS_QUERY, ALLOW_IN_QUERY],
            "may send any query parameter",
        ),
    ] {
        let folder = folder_without(left_out);

        let strict = folder.run(&["check", "--strict"]);
        let pedantic = folder.run(&["check", "--pedantic"]);

        strict.expect(0, &[advice]);
        pedantic.expect(1, &[advice, "`--pedantic` allows none"]);
    }
}

#[test]
fn owners_query_without_allow_in_query_is_an_error() {
    let checked = folder_without(&[ALLOW_IN_QUERY]).run(&["check"]);

    checked.expect(1, &["`owners_query` needs `allow_in_query`"]);
}

#[test]
fn explain_shows_the_query_for_the_upstream() {
    let text = explain("/notes?page=2&owners=ann,bob", &[]);
    let json = explain("/notes?page=2&owners=ann,bob", &["--json"]).json();

    text.expect(0, &["upstream ?owners=ann&page=2"]);
    assert_eq!(json["upstream_query"], "owners=ann&page=2", "{json}");
}

#[test]
fn explain_names_a_query_parameter_that_is_not_allowed() {
    let ran = explain("/notes?search=bob", &[]);

    ran.expect(1, &["400 invalid_request", "allow_in_query"]);
}

#[test]
fn routes_lists_the_keys_of_a_list() {
    let folder = Folder::with_rules(RULES);

    let text = folder.run(&["routes"]);
    let json = folder.run(&["routes", "--json"]).json();

    text.expect(0, &["keep: \"/count\"", OWNERS_QUERY, "query only page"]);
    assert_eq!(json[0]["allow_in_query"], "page", "{json}");
}

#[test]
fn a_case_holds_its_reply_against_owners_query() {
    let folder = Folder::with_rules(RULES);

    for (reply, expected) in [
        ("{ results: [{ owner: ann }] }", "{ keeps: [0] }"),
        (
            "{ results: [{ owner: ann }, { owner: bob }] }",
            "bad_gateway",
        ),
    ] {
        run_case(&folder, reply, expected).expect(0, &["1 passed, 0 failed"]);
    }
}

#[test]
fn a_reply_that_is_a_string_may_hold_ndjson() {
    let folder = folder_without(&[OWNERS_QUERY]);
    let reply = r#""{\"owner\": \"bob\"}\n{\"owner\": \"ann\"}\n""#;

    run_case(&folder, reply, "{ keeps: [1] }").expect(0, &["1 passed, 0 failed"]);
    run_case(&folder, reply, "{ keeps: [0, 1] }").expect(1, &["1 failed"]);
}
