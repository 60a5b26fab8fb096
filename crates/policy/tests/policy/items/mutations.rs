//! Writes and deletes with several pointers, and the responses to them.

use grantway_policy::Action;

use super::pointers::with_items;
use super::{Exchange, describe, logged_owners};
use crate::stored::Consents;

const ANN: &str = r#"{"id":1,"owner":"ann"}"#;
const ANNS_INSIDE_BOBS: &str = r#"{"owner":"bob","data":{"owner":"ann"}}"#;

#[test]
fn an_item_that_cannot_be_read_cannot_be_changed() {
    let policy = with_items("response: [/data, '']");
    let only_ann = Consents::to_everything(&["ann"]);

    for stored in [ANNS_INSIDE_BOBS, r#"{"owner":"bob","data":[]}"#] {
        for request in ["GET /r", "PUT /r", "DELETE /r"] {
            let exchange = Exchange::new(&policy, request).with_data(&only_ann);

            let outcome = exchange.with_body("").with_response(stored).outcome();

            assert_eq!(outcome, "not_found", "{request} on {stored}");
        }
    }
}

#[test]
fn a_change_is_logged_for_the_whole_and_the_item_inside_it() {
    let policy = with_items("response: [/data, '']");
    let both = Consents::to_everything(&["ann", "bob"]);

    let allowed = Exchange::new(&policy, "PUT /r")
        .with_data(&both)
        .with_body("{}")
        .with_response(ANNS_INSIDE_BOBS)
        .allowed();

    assert_eq!(logged_owners(&allowed), ["ann", "bob"]);
}

#[test]
fn a_change_to_a_list_says_which_rule_to_write() {
    let policy = with_items("response: ''");

    let decision = Exchange::new(&policy, "POST /r")
        .with_body(ANN)
        .with_response("[]")
        .decide();

    let detail = decision.unwrap_err().detail;
    assert!(
        detail.contains("`POST: {items: false, consent: {body: POINTER}}`"),
        "{detail}"
    );
}

#[test]
fn every_list_of_a_body_must_pass() {
    let policy = with_items("body: [/new, /changed, '']");

    for (body, expected) in [
        (
            r#"{"new":[{"owner":"ann"}],"changed":[{"id":5,"owner":"ann"}]}"#,
            "allow 5,-",
        ),
        (
            r#"{"new":[{"owner":"ann"}],"changed":[{"owner":"bob"}]}"#,
            "consent_required",
        ),
        (
            r#"{"new":[{"owner":"ann"}],"changed":{"owner":"bob"}}"#,
            "consent_required",
        ),
        (
            r#"{"new":[{"owner":"ann"}],"owner":"bob"}"#,
            "consent_required",
        ),
        (
            r#"{"new":[{"owner":"ann"}],"changed":"bob"}"#,
            "invalid_request",
        ),
        (r#"{"new":[],"changed":[]}"#, "invalid_request"),
    ] {
        assert_eq!(
            Exchange::new(&policy, "POST /r").with_body(body).outcome(),
            expected,
            "{body}"
        );
    }
}

/// What is served and logged of the response to a change of Ann's item.
fn mutation_response(items: &str, consents: &Consents, response: &str) -> String {
    let policy = with_items(items);
    let stored = format!(r#"{{"data":{ANN}}}"#);
    let exchange = Exchange::new(&policy, "PATCH /r")
        .with_data(consents)
        .with_body("{}");
    let change = exchange.with_response(&stored).allowed();

    describe(
        &exchange
            .with_response(response)
            .decide_mutation_response(&change),
    )
}

#[test]
fn the_response_to_a_change_holds_only_what_may_be_read_beside_the_item() {
    let consents = Consents(vec![
        ("ann".into(), Action::Write),
        ("cy".into(), Action::Read),
    ]);
    let response = r#"{"data":{"owner":"ann"},"included":[{"owner":"bob"},{"id":3,"owner":"cy"}]}"#;

    let outcome = mutation_response("response: [/data, /included]", &consents, response);

    assert_eq!(
        outcome,
        r#"{"data":{"owner":"ann"},"included":[{"id":3,"owner":"cy"}]} 3"#
    );
}

#[test]
fn without_keep_a_response_to_a_change_that_names_no_owner_is_passed_on() {
    let consents = Consents::to_everything(&["ann"]);

    for (response, expected) in [
        (r#"{"ok":true}"#, "allow "),
        (r#"{"data":true}"#, "allow "),
        (r#"["too short"]"#, r#"["too short"] "#),
        ("Done", "allow "),
        (r#"{"data":[{"text":"no owner"}]}"#, r#"{"data":[]} "#),
        ("\u{feff}{\"owner\":\"bob\"}", " "),
        (r#"{"data":{"owner":"bob"}}"#, " "),
        (r#"{"data":{"owner":"ann","owner":"bob"}}"#, " "),
    ] {
        assert_eq!(
            mutation_response("response: [/data, '']", &consents, response),
            expected,
            "{response}"
        );
    }
}

#[test]
fn under_keep_nothing_undecided_leaves_in_the_response_to_a_change() {
    let consents = Consents::to_everything(&["ann"]);

    for (response, expected) in [
        (
            r#"{"clash":"bob","errors":["short"]}"#,
            r#"{"errors":["short"]} "#,
        ),
        (r#"{"data":"bob"}"#, r#"{"data":null} "#),
        (r#"{"data":{"text":"bob"}}"#, " "),
        ("bob", " "),
    ] {
        let outcome = mutation_response("response: /data, keep: [/errors]", &consents, response);
        assert_eq!(outcome, expected, "{response}");
    }
}

#[test]
fn a_validation_error_about_the_owner_is_passed_on() {
    let error = r#"{"owner":["required"],"value":["too low"]}"#;

    for (keep, is_error, response, expected) in [
        ("", true, error, "allow "),
        ("keep: [/value]", true, error, r#"{"value":["too low"]} "#),
        ("", false, error, " "),
        ("", true, r#"{"owner":"bob"}"#, " "),
    ] {
        let policy = with_items(&format!("response: [/data, ''], {keep}"));
        let exchange = Exchange::new(&policy, "PUT /r").with_body("{}");
        let mutation = exchange.with_response(ANN).allowed();

        let exchange = Exchange {
            is_error,
            ..exchange.with_response(response)
        };
        let outcome = describe(&exchange.decide_mutation_response(&mutation));

        assert_eq!(
            outcome, expected,
            "{response} under `{keep}`, as an error: {is_error}"
        );
    }
}
