//! Several pointers, `keep`, `linked` and NDJSON.

use grantway_policy::{BodyFormat, Policy};
use serde_json::json;

use super::{Exchange, logged_owners, served};
use crate::policy;
use crate::stored::Consents;

const ANN: &str = r#"{"id":1,"owner":"ann"}"#;
const BOB: &str = r#"{"id":2,"owner":"bob"}"#;

/// `/r` is decided by each item's `owner`, with these keys under `items`.
pub(super) fn with_items(items: &str) -> Policy {
    policy(&format!(
        "data_types: {{ A: {{}} }}
routes: {{ /r: {{ data: A, consent: {{ item: /owner }}, items: {{ id: /id, {items} }} }} }}"
    ))
}

/// `ANN` and `BOB` in a response or an outcome stand for those items.
#[track_caller]
fn check_reads(items: &str, cases: &[(&str, &str)]) {
    let policy = with_items(items);
    let fill = |text: &str| text.replace("ANN", ANN).replace("BOB", BOB);

    for (response, expected) in cases {
        let outcome = Exchange::new(&policy, "GET /r")
            .with_response(&fill(response))
            .outcome();
        assert_eq!(outcome, fill(expected), "{response} under {items}");
    }
}

#[test]
fn every_pointer_that_is_present_is_decided() {
    check_reads(
        "response: [/data, /included]",
        &[
            (
                r#"{"data":[ANN],"included":[BOB]}"#,
                r#"{"data":[ANN],"included":[]} 1"#,
            ),
            (
                r#"{"included":[BOB,ANN],"data":ANN}"#,
                r#"{"included":[ANN],"data":ANN} 1,1"#,
            ),
            (
                r#"{"data":[ANN],"included":null}"#,
                r#"{"data":[ANN],"included":null} 1"#,
            ),
            (r#"{"data":[ANN],"included":BOB}"#, "not_found"),
            (r#"{"data":[ANN],"included":"bob"}"#, "bad_gateway"),
            (r#"{"data":[ANN],"Included":[BOB]}"#, "bad_gateway"),
            (r#"{"other":[BOB]}"#, "bad_gateway"),
        ],
    );
}

#[test]
fn a_whole_that_names_an_owner_must_pass_too() {
    check_reads(
        "response: [/data, '']",
        &[
            (r#"{"owner":"bob","data":ANN}"#, "not_found"),
            (r#"{"owner":"bob","data":[]}"#, "not_found"),
            (r#"{"owner":"bob","data":"text"}"#, "not_found"),
            (r#"{"owner":"bob","data":null}"#, "not_found"),
            (r#"{"owner":["bob"],"data":[ANN]}"#, "not_found"),
            (
                r#"{"owner":"ann","data":[BOB]}"#,
                r#"{"owner":"ann","data":[]} -"#,
            ),
            (
                r#"{"owner":null,"data":[ANN]}"#,
                r#"{"owner":null,"data":[ANN]} 1"#,
            ),
        ],
    );
}

#[test]
fn a_whole_and_the_item_inside_it_are_both_logged() {
    let policy = with_items("response: [/data, '']");
    let both = Consents::to_everything(&["ann", "bob"]);

    let allowed = Exchange::new(&policy, "GET /r")
        .with_data(&both)
        .with_response(r#"{"owner":"bob","data":{"owner":"ann"}}"#)
        .allowed();

    assert_eq!(logged_owners(&allowed), ["ann", "bob"]);
}

#[test]
fn a_pointer_inside_another_makes_that_one_an_envelope() {
    check_reads(
        "response: [/data, /data/rows]",
        &[
            (
                r#"{"data":{"rows":[BOB,ANN]}}"#,
                r#"{"data":{"rows":[ANN]}} 1"#,
            ),
            (r#"{"data":{"owner":"bob","rows":[]}}"#, "not_found"),
            (r#"{"data":[BOB,ANN]}"#, r#"{"data":[ANN]} 1"#),
        ],
    );
    check_reads(
        "response: ['', /0/rows]",
        &[(r#"[{"rows":[]},BOB]"#, "bad_gateway")],
    );
}

#[test]
fn keep_drops_every_other_member() {
    check_reads(
        "response: [/data, ''], keep: [/count, /meta/next]",
        &[
            (
                r#"{"facets":{"bob":1},"count": 1.0,"data":[ANN,BOB],"alias":[BOB]}"#,
                r#"{"count":1.0,"data":[ANN]} 1"#,
            ),
            (
                r#"{"meta":{"last":"bob","next":{"a": 1}},"data":ANN}"#,
                r#"{"meta":{"next":{"a": 1}},"data":ANN} 1"#,
            ),
            (r#"{"meta":"bob","data":[]}"#, r#"{"data":[]} "#),
            (
                r#"{"owner":"ann","facets":"bob","data":[]}"#,
                r#"{"data":[]} -"#,
            ),
        ],
    );
}

#[test]
fn keep_does_not_apply_where_the_whole_is_the_item() {
    check_reads(
        "response: [/data, ''], keep: []",
        &[("ANN", "allow 1"), ("[ANN,BOB]", "[ANN] 1")],
    );
}

#[test]
fn a_list_inside_a_kept_member_is_still_filtered() {
    check_reads(
        "response: /page/rows, keep: [/page]",
        &[(
            r#"{"x":1,"page":{"n":2,"rows":[BOB]}}"#,
            r#"{"page":{"n":2,"rows":[]}} "#,
        )],
    );
}

#[test]
fn under_keep_a_list_in_an_array_keeps_its_index() {
    check_reads(
        "response: /2, keep: []",
        &[(
            r#"["bob",{"total":9},[BOB,ANN],"bob"]"#,
            "[null,null,[ANN]] 1",
        )],
    );
}

#[test]
fn an_empty_response_is_passed_on() {
    check_reads("response: /data, keep: []", &[("", " "), (" \n", " ")]);
}

#[test]
fn each_line_of_ndjson_is_an_item() {
    for (items, response, expected) in [
        (
            "response: ''",
            format!("{BOB}\r\n{ANN}\r\n\n[{BOB}]\n{ANN}"),
            format!("{ANN}\n{ANN}\n 1,1"),
        ),
        ("response: ''", format!("{BOB}\n"), " ".into()),
        (
            "response: ''",
            format!("{ANN} {BOB}\n"),
            "bad_gateway".into(),
        ),
        (
            "response: ''",
            format!("{ANN}\r{BOB}\n"),
            "bad_gateway".into(),
        ),
        ("response: /data", format!("{ANN}\n"), "bad_gateway".into()),
    ] {
        let policy = with_items(items);
        let exchange = Exchange::new(&policy, "GET /r").with_response(&response);

        let outcome = Exchange {
            format: BodyFormat::Ndjson,
            ..exchange
        }
        .outcome();

        assert_eq!(outcome, expected, "{response:?} under {items}");
    }
}

#[test]
fn a_linked_item_may_be_referred_to_by_a_whole_number() {
    check_reads(
        "response: [/data, /included], linked: true",
        &[(
            r#"{"data":{"id":1,"owner":"ann","meter":7},"included":[{"id":7},{"id":8},{"id":1}]}"#,
            r#"{"data":{"id":1,"owner":"ann","meter":7},"included":[{"id":7}]} 1,7"#,
        )],
    );
}

#[test]
fn a_linked_item_whose_owner_does_not_match_is_dropped() {
    let policy = policy(
        "data_types: { A: {} }
routes:
  /r:
    data: A
    consent: { item: /owner, match: 'farm-(.+)' }
    items: { response: '', id: /id, linked: true }",
    );
    let anns = json!({ "id": "a", "owner": "farm-ann", "refers": ["b", "c"] });
    let ownerless = json!({ "id": "c" });
    let response = json!([anns, { "id": "b", "owner": "coop-bob" }, ownerless]).to_string();

    let allowed = Exchange::new(&policy, "GET /r")
        .with_response(&response)
        .allowed();

    assert_eq!(
        served(&allowed).unwrap(),
        json!([anns, ownerless]).to_string()
    );
}

#[test]
fn a_json_ld_container_may_have_an_owner_in_its_address() {
    let policy = policy(
        "data_types: { A: {} }
routes:
  /r:
    data: { item: /@type }
    consent: { item: /@id, match: '/farms/([^/]+).*' }
    items: { response: [/@graph, ''], id: /@id }",
    );

    for (container_type, expected) in [("Container", "allowed"), ("A", "not_found")] {
        let response = json!({ "@id": "/farms/bob/list", "@type": container_type, "@graph": [] });

        let decision = Exchange::new(&policy, "GET /r")
            .with_response(&response.to_string())
            .decide();

        let outcome = decision.map_or_else(|denial| denial.code.as_str(), |_| "allowed");
        assert_eq!(outcome, expected, "{response}");
    }
}

#[test]
fn a_number_that_a_dropped_item_holds_too_is_no_reference() {
    check_reads(
        "response: '', linked: true",
        &[(
            r#"[{"id":1,"owner":"ann","litres":7},{"id":7},{"id":2,"owner":"bob","address":7}]"#,
            r#"[{"id":1,"owner":"ann","litres":7}] 1"#,
        )],
    );
}

#[test]
fn a_single_item_is_served_whole_if_nothing_beside_it_is_dropped() {
    check_reads(
        "response: [/data, /included]",
        &[(r#"{"data":ANN,"included":[ ]}"#, "allow 1")],
    );
}

#[test]
fn a_line_of_ndjson_may_not_hold_further_items() {
    let policy = with_items("response: [/data, '']");

    for (line, expected) in [
        (ANN.into(), format!("{ANN}\n 1")),
        (
            format!(r#"{{"owner":"ann","data":{BOB}}}"#),
            "bad_gateway".into(),
        ),
    ] {
        let exchange = Exchange::new(&policy, "GET /r").with_response(&line);

        assert_eq!(
            Exchange {
                format: BodyFormat::Ndjson,
                ..exchange
            }
            .outcome(),
            expected,
            "{line}"
        );
    }
}
