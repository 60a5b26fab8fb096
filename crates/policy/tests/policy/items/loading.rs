//! The errors and the advice that `items` can give.

use grantway_config::Diagnostic;

use crate::{load, load_reporting};

const BY_ITEM: &str = "data: A, consent: { item: /owner }";

fn rules(route: &str) -> String {
    format!("data_types: {{ A: {{}} }}\nroutes: {{ /r: {{ {route} }} }}")
}

#[track_caller]
fn assert_one_error(route: &str, expected: &str) {
    let (policy, findings) = load(&rules(route));

    assert!(policy.is_none(), "{route} loaded");
    assert!(
        findings.len() == 1 && findings[0].contains(expected),
        "{route} gave {findings:?}"
    );
}

#[test]
fn a_key_of_items_that_cannot_work_is_an_error() {
    for (items, expected) in [
        ("body: '', keep: []", "`keep` needs `response`"),
        (
            "body: '', owners_query: o",
            "`owners_query` needs `response`",
        ),
        (
            "response: /results, keep: [/results/name]",
            "points inside the items",
        ),
        ("response: '', keep: [/name]", "points inside the items"),
        ("response: /results, keep: [count]", "`/count`"),
        ("response: '', owners_query: o", "needs `allow_in_query`"),
        (
            "response: '', owners_query: { name: o, format: in }",
            "`{}` once",
        ),
        (
            "response: '', owners_query: { name: o, format: '{}', repeat: true }",
            "exclude each other",
        ),
    ] {
        assert_one_error(&format!("{BY_ITEM}, items: {{ {items} }}"), expected);
    }
}

#[test]
fn owners_query_needs_one_plain_owner_and_one_type() {
    for (directives, expected) in [
        (
            "data: A, consent: { item: /o, match: 'f-(.+)' }",
            "with `match`",
        ),
        (
            "data: { item: /type }, consent: { item: /o }",
            "one data type",
        ),
        ("data: A, role: admin", "takes the owner from the item"),
        (
            "data: A, rule: { id: { item: /a }, consent: { item: /o } }",
            "one pointer",
        ),
        (
            "data: A, rule: { id: { query: o }, consent: { item: /o } }",
            "a directive reads",
        ),
    ] {
        let settings = "allow_in_query: [], items: { response: '', owners_query: o }";
        assert_one_error(&format!("{directives}, {settings}"), expected);
    }
}

#[test]
fn a_list_that_may_tell_of_unshared_rows_gets_advice() {
    for (settings, expected) in [
        (
            "allow_in_query: [], items: { response: /r }",
            Some("everything beside the items"),
        ),
        (
            "allow_in_query: [], items: { response: /r, keep: /n }",
            Some("rows that were not shared"),
        ),
        (
            "items: { response: /r, keep: [] }",
            Some("any query parameter"),
        ),
        (
            "allow_in_query: [], items: { response: /r, keep: [] }",
            None,
        ),
        ("allow_in_query: [], items: { response: '' }", None),
        (
            "allow_in_query: [], items: { response: /r, keep: /n, owners_query: o }",
            None,
        ),
        ("items: { body: /r }", None),
    ] {
        let text = rules(&format!("{BY_ITEM}, {settings}"));

        let (_, advice) = load_reporting(&text, Diagnostic::is_advice);

        match (advice.as_slice(), expected) {
            ([], None) => {}
            ([given], Some(expected)) if given.contains(expected) => {}
            _ => panic!("{settings} gave {advice:?}, not {expected:?}"),
        }
        assert_eq!(load(&text).1, [""; 0], "{settings} has more than advice");
    }
}
