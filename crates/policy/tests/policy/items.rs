//! Values in a body, and deciding item by item.

use grantway_policy::{Decision, DecisionInput, Policy, PolicyData};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use serde_json::{Value, json};

use crate::consent::{Down, Stored};
use crate::{caller, policy};

const RULES: &str = r#"data_types: { A: { scope: a, covers: [Addr] }, B: { scope: b } }
routes:
  /body: { data: { body: /m/type }, consent: { body: /m/owner }, role: admin }
  /items:
    data: { item: /type }
    consent: { item: /m/owner }
    items: { response: [/list, ""], id: /id }
    /: {}
    /linked: { items: { response: /list, id: /id, linked: true } }
    /bulk: { items: { body: /list } }
    /off: { items: false }"#;
const APP: &str = "service client=app scope=a scope=b";
const GOOD: &str = r#"{"id":1,"type":"A","m":{"owner":"ann"}}"#;
const BOBS: &str = r#"{"id":2,"type":"A","m":{"owner":"bob"}}"#;

/// The code, what is still needed, or else the filtered reply and the items that the log would name.
fn decide_with(
    policy: &Policy,
    facts: &dyn PolicyData,
    request: &str,
    who: &str,
    body: Option<&str>,
    reply: Option<&str>,
) -> String {
    let ((method, target), who) = (request.split_once(' ').unwrap(), caller(who));
    let mut question = DecisionInput::new(who.as_ref(), facts);
    (question.body, question.response) = (body.map(str::as_bytes), reply.map(str::as_bytes));
    match policy.route(method, target).unwrap().decide(question) {
        Ok(Decision::Allowed(allowed)) => {
            let items: Vec<_> = allowed
                .records
                .iter()
                .map(|used| used.item.as_deref().unwrap_or("-"))
                .collect();
            format!(
                "{} {}",
                allowed
                    .filtered
                    .map_or("allow".into(), |left| String::from_utf8(left.reply)
                        .unwrap()),
                items.join(",")
            )
        }
        Ok(Decision::NeedsBody) => "needs body".into(),
        Ok(Decision::NeedsResponse(_)) => "needs reply".into(),
        Err(denial) => denial.code.as_str().into(),
    }
}

fn decide(request: &str, body: Option<&str>, reply: Option<&str>) -> String {
    decide_with(&policy(RULES), &Stored, request, APP, body, reply)
}

#[test]
fn what_needs_no_json_is_decided_first() {
    for (request, who, expected) in [
        ("POST /body", APP, "needs body"),
        ("GET /items", APP, "needs reply"),
        ("PUT /items", APP, "needs body"),
        (
            "GET /items",
            "service client=app scope=other",
            "insufficient_scope",
        ),
        ("GET /items", "client=app scope=a", "forbidden"),
        ("POST /items/bulk", "-", "missing_token"),
        ("GET /items/off", APP, "forbidden"),
    ] {
        assert_eq!(
            decide_with(&policy(RULES), &Stored, request, who, None, None),
            expected,
            "{request} as {who}"
        );
    }
}

#[test]
fn a_body_value_is_given_once_or_refused() {
    let deep = |levels| {
        format!(
            r#"{{"m":{{"type":"A","owner":"ann"}},"x":{}{}}}"#,
            "[".repeat(levels),
            "]".repeat(levels)
        )
    };
    for (body, expected) in [
        (
            r#"{"m":{"type":"A","owner":"ann"},"x":{"owner":1,"owner":2}}"#,
            "allow -",
        ),
        (
            r#" {"\u006d":{"type":"Addr","owner":"\u0061nn"}} "#,
            "allow -",
        ),
        (&deep(63), "allow -"),
        (&deep(64), "invalid_request"),
        (r#"{"m":{"type":"A","owner":"bob"}}"#, "consent_required"),
        (r#"{"m":{"type":"B","owner":"ann"}}"#, "consent_required"),
        (r#"{"m":{"type":"A","owner":["ann"]}}"#, "forbidden"),
        (r#"{"m":{"type":"A"}}"#, "forbidden"),
        ("", "forbidden"),
        (
            r#"{"m":{"type":"A","owner":"ann","owner":"bob"}}"#,
            "invalid_request",
        ),
        (
            r#"{"m":{"type":"A","owner":"ann","OWNER":"bob"}}"#,
            "invalid_request",
        ),
        (
            r#"{"m":{"type":"A","owner":"ann","own\u0065r":"bob"}}"#,
            "invalid_request",
        ),
        (
            r#"{"m":{"type":"A","owner":"ann"},"M":{"owner":"bob"}}"#,
            "invalid_request",
        ),
        (
            r#"{"m":{"type":"A","owner":"ann"}}{"m":{"owner":"bob"}}"#,
            "invalid_request",
        ),
        (
            r#"{"m":{"type":"A","owner":"ann"},"x":NaN}"#,
            "invalid_request",
        ),
        (r#"{"m":{"type":"A","owner":"ann"/**/}}"#, "invalid_request"),
    ] {
        assert_eq!(decide("POST /body", Some(body), None), expected, "{body}");
    }
}

#[test]
fn a_list_keeps_the_bytes_of_the_items_that_pass() {
    let odd = r#"{ "id": "x", "n": 1.000000000000000000001e400, "s": "\u00e9\"", "type": "A", "m": {"owner": "ann"} }"#;
    for (reply, expected) in [
        (
            format!("[ {BOBS} ,\n {odd} , 7, null, {GOOD}, {BOBS} ]"),
            format!("[{odd},{GOOD}] x,1"),
        ),
        (
            format!(r#"{{"a": 1, "list": [{BOBS}], "z": 2}}"#),
            r#"{"a": 1, "list": [], "z": 2} "#.into(),
        ),
        ("[ ]".into(), "[] ".into()),
        (GOOD.into(), "allow 1".into()),
        (format!(r#"{{"list":{GOOD}}}"#), "allow 1".into()),
        (BOBS.into(), "not_found".into()),
        (
            BOBS.replace("\"id\"", "\"list\":[],\"id\""),
            "not_found".into(),
        ),
        (r#"{"error":"oops"}"#.into(), "not_found".into()),
    ] {
        assert_eq!(decide("GET /items", None, Some(&reply)), expected);
    }
}

#[test]
fn a_reply_that_cannot_be_filtered_is_not_passed_on() {
    let twice = format!(r#"{{"list":[{GOOD}],"list":[{BOBS}]}}"#);
    for reply in [
        "",
        "<html>",
        "7",
        r#"{"list":null}"#,
        &format!("[{GOOD}"),
        &format!("[{GOOD}]\n[{BOBS}]"),
        &twice,
    ] {
        assert_eq!(
            decide("GET /items", None, Some(reply)),
            "bad_gateway",
            "{reply}"
        );
    }
    assert_eq!(decide("GET /items/linked", None, Some(GOOD)), "bad_gateway");
    assert_eq!(
        decide_with(
            &policy(RULES),
            &Down,
            "GET /items",
            APP,
            None,
            Some(&format!("[{GOOD}]"))
        ),
        "unavailable"
    );
}

#[test]
fn a_linked_item_takes_the_owner_of_a_kept_one_and_keeps_its_own_type() {
    let reply = json!({ "list": [
        { "id": "country", "type": "Addr" },
        { "id": "home", "type": "Addr", "in": { "@id": "country" } },
        { "id": "ann", "type": "A", "m": { "owner": "ann" }, "refers": ["home", "price", "bobs", "odd", "ann"] },
        { "id": "price", "type": "B", "refers": "behind-price" },
        { "id": "behind-price", "type": "A" },
        { "id": "bobs", "type": "A", "m": { "owner": "bob" }, "refers": "bobs-home" },
        { "id": "bobs-home", "type": "Addr" },
        { "id": "odd", "type": "A", "m": { "owner": ["bob"] } },
        { "id": "refers", "type": "A" },
    ]});
    let kept = json!({ "list": reply["list"].as_array().unwrap()[..3] });
    assert_eq!(
        decide("GET /items/linked", None, Some(&reply.to_string())),
        format!("{kept} ann,home,country")
    );
    assert!(decide("GET /items", None, Some(&reply.to_string())).ends_with("]} ann"));
}

#[test]
fn every_item_of_a_request_must_pass() {
    for (list, expected) in [
        (format!("[{GOOD},{GOOD}]"), "allow -"),
        (format!("[{GOOD},{BOBS}]"), "consent_required"),
        (format!("[{GOOD},7]"), "forbidden"),
        ("[]".into(), "invalid_request"),
        (GOOD.into(), "invalid_request"),
    ] {
        assert_eq!(
            decide(
                "POST /items/bulk",
                Some(&format!(r#"{{"list":{list}}}"#)),
                None
            ),
            expected,
            "{list}"
        );
    }
}

#[test]
fn a_change_must_pass_as_it_is_stored_and_as_it_would_become() {
    let as_list = format!("[{GOOD}]");
    for (method, stored, body, expected) in [
        ("PUT", GOOD, GOOD, "allow 1"),
        ("PATCH", GOOD, r#"{"name":"new"}"#, "allow 1"),
        ("PATCH", GOOD, r#"{"id":2}"#, "allow 1"),
        ("PUT", BOBS, GOOD, "not_found"),
        ("DELETE", GOOD, "", "not_found"),
        ("PUT", &as_list, GOOD, "forbidden"),
        (
            "PATCH",
            GOOD,
            r#"{"m":{"owner":"bob"}}"#,
            "consent_required",
        ),
        (
            "PATCH",
            GOOD,
            r#"{"list":[{"m":{"owner":"bob"}}]}"#,
            "consent_required",
        ),
        ("PATCH", GOOD, r#"{"type":"B"}"#, "consent_required"),
        ("PATCH", GOOD, r#"{"m":null}"#, "forbidden"),
        ("PATCH", GOOD, r#"{"m":{"Owner":"bob"}}"#, "invalid_request"),
        (
            "PATCH",
            GOOD,
            r#"[{"op":"replace","path":"/m/owner","value":"bob"}]"#,
            "invalid_request",
        ),
    ] {
        assert_eq!(
            decide(&format!("{method} /items"), Some(body), Some(stored)),
            expected,
            "{method} {body}"
        );
    }
}

fn any_json() -> impl Strategy<Value = Value> {
    let word = || prop::sample::select(&["A", "ann", "bob", "m", "owner", "type", "\"\\é"][..]);
    let leaf = prop_oneof![
        Just(Value::Null),
        any::<i32>().prop_map(Value::from),
        word().prop_map(Value::from)
    ];
    leaf.prop_recursive(3, 12, 3, move |inner| {
        let members =
            prop::collection::vec((word(), inner.clone()), 0..3).prop_map(Value::from_iter);
        let item = (word(), inner.clone(), inner.clone()).prop_map(
            |(owner, x, m)| json!({ "x": x, "type": "A", "m": { "m": m, "owner": owner } }),
        );
        prop_oneof![
            prop::collection::vec(inner, 0..3).prop_map(Value::from),
            members,
            item
        ]
    })
}

proptest! {
    #![proptest_config(Config { cases: 500, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn the_filter_agrees_with_one_on_a_parsed_tree(items in prop::collection::vec(any_json(), 0..8)) {
        let left = decide("GET /items", None, Some(&format!("{:#}", Value::from(items.clone()))));
        let expected: Value = items.into_iter().filter(|item| item["type"] == "A" && item["m"]["owner"] == "ann").collect();
        prop_assert_eq!(serde_json::from_str::<Value>(left.rsplit_once(' ').unwrap().0).unwrap(), expected);
    }
}
