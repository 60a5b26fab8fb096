//! Values in a body, and deciding item by item.

mod bounds;
mod loading;
mod mutations;
mod owners_query;
mod pointers;
mod properties;

use grantway_policy::{Allowed, BodyFormat, Decision, DecisionInput, Denial, Policy, PolicyData};
use serde_json::json;

use crate::stored::{Down, Stored};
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

/// One request, with all that a decision on it may read.
#[derive(Clone, Copy)]
struct Exchange<'a> {
    policy: &'a Policy,
    policy_data: &'a dyn PolicyData,
    request: &'a str,
    who: &'a str,
    body: Option<&'a str>,
    response: Option<&'a str>,
    format: BodyFormat,
    is_error: bool,
}

impl<'a> Exchange<'a> {
    /// The client `app` asks, and only Ann has consented.
    fn new(policy: &'a Policy, request: &'a str) -> Self {
        Self {
            policy,
            policy_data: &Stored,
            request,
            who: APP,
            body: None,
            response: None,
            format: BodyFormat::Json,
            is_error: false,
        }
    }

    fn by(self, who: &'a str) -> Self {
        Self { who, ..self }
    }

    fn with_data(self, policy_data: &'a dyn PolicyData) -> Self {
        Self {
            policy_data,
            ..self
        }
    }

    fn with_body(self, body: &'a str) -> Self {
        Self {
            body: Some(body),
            ..self
        }
    }

    fn with_response(self, response: &'a str) -> Self {
        Self {
            response: Some(response),
            ..self
        }
    }

    fn with_input<T>(self, decide: impl FnOnce(DecisionInput) -> T) -> T {
        let caller = caller(self.who);
        let mut input = DecisionInput::new(caller.as_ref(), self.policy_data);
        input.body = self.body.map(str::as_bytes);
        input.response = self.response.map(str::as_bytes);
        input.response_format = self.format;
        input.response_is_error = self.is_error;
        decide(input)
    }

    fn decide(self) -> Result<Decision, Denial> {
        let (method, target) = self.request.split_once(' ').unwrap();
        let routed = self.policy.route(method, target)?;
        self.with_input(|input| routed.decide(input))
    }

    /// Decides on the upstream's response to a change that `change` has allowed.
    fn decide_mutation_response(self, change: &Allowed) -> Allowed {
        let (method, target) = self.request.split_once(' ').unwrap();
        let routed = self.policy.route(method, target).unwrap();
        self.with_input(|input| routed.decide_mutation_response(input, &change.records))
            .unwrap()
    }

    #[track_caller]
    fn allowed(self) -> Allowed {
        match self.decide() {
            Ok(Decision::Allowed(allowed)) => allowed,
            other => panic!("{} with {:?} gave {other:?}", self.request, self.response),
        }
    }

    /// The code, what is still needed, or else the filtered response and the logged items.
    fn outcome(self) -> String {
        match self.decide() {
            Ok(Decision::Allowed(allowed)) => describe(&allowed),
            Ok(Decision::NeedsBody) => "needs body".into(),
            Ok(Decision::NeedsResponse(_)) => "needs response".into(),
            Err(denial) => denial.code.as_str().into(),
        }
    }
}

/// The filtered response or `allow`, and the item of each row of the log, with `-` for none.
fn describe(allowed: &Allowed) -> String {
    let rows = allowed
        .records
        .iter()
        .flat_map(|record| record.items.rows());
    let items: Vec<_> = rows.map(|item| item.unwrap_or("-")).collect();

    format!("{} {}", served(allowed).unwrap_or("allow"), items.join(","))
}

/// `None` if the response is served whole.
fn served(allowed: &Allowed) -> Option<&str> {
    let filtered = allowed.filtered.as_ref()?;
    Some(str::from_utf8(&filtered.body).unwrap())
}

/// The owners who get a record, in order.
fn logged_owners(allowed: &Allowed) -> Vec<&str> {
    let mut owners: Vec<_> = allowed
        .records
        .iter()
        .map(|record| &*record.owner)
        .collect();
    owners.sort_unstable();
    owners
}

fn decide(request: &str, body: Option<&str>, response: Option<&str>) -> String {
    let policy = policy(RULES);
    let exchange = Exchange::new(&policy, request);
    Exchange {
        body,
        response,
        ..exchange
    }
    .outcome()
}

#[test]
fn what_needs_no_json_is_decided_first() {
    for (request, who, expected) in [
        ("POST /body", APP, "needs body"),
        ("GET /items", APP, "needs response"),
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
            Exchange::new(&policy(RULES), request).by(who).outcome(),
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
    let odd = r#"{ "id": "x", "n": 1.000000000000000000001e400, "s": "\u00e9\"",
        "type": "A", "m": {"owner": "ann"} }"#;
    for (response, expected) in [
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
        assert_eq!(decide("GET /items", None, Some(&response)), expected);
    }
}

#[test]
fn a_response_that_cannot_be_filtered_is_not_passed_on() {
    let twice = format!(r#"{{"list":[{GOOD}],"list":[{BOBS}]}}"#);
    for response in [
        "<html>",
        "7",
        r#"{"list":null}"#,
        &format!("[{GOOD}"),
        &format!("[{GOOD}]\n[{BOBS}]"),
        &twice,
    ] {
        assert_eq!(
            decide("GET /items", None, Some(response)),
            "bad_gateway",
            "{response}"
        );
    }
    assert_eq!(decide("GET /items/linked", None, Some(GOOD)), "bad_gateway");
    assert_eq!(
        Exchange::new(&policy(RULES), "GET /items")
            .with_data(&Down)
            .with_response(&format!("[{GOOD}]"))
            .outcome(),
        "unavailable"
    );
}

#[test]
fn a_linked_item_takes_the_owner_of_a_kept_one_and_keeps_its_own_type() {
    let response = json!({ "list": [
        { "id": "country", "type": "Addr" },
        { "id": "home", "type": "Addr", "in": { "@id": "country" } },
        { "id": "ann", "type": "A", "m": { "owner": "ann" },
          "refers": ["home", "price", "bobs", "odd", "ann"] },
        { "id": "price", "type": "B", "refers": "behind-price" },
        { "id": "behind-price", "type": "A" },
        { "id": "bobs", "type": "A", "m": { "owner": "bob" }, "refers": "bobs-home" },
        { "id": "bobs-home", "type": "Addr" },
        { "id": "odd", "type": "A", "m": { "owner": ["bob"] } },
        { "id": "refers", "type": "A" },
    ]});
    let kept = json!({ "list": response["list"].as_array().unwrap()[..3] });
    assert_eq!(
        decide("GET /items/linked", None, Some(&response.to_string())),
        format!("{kept} ann,home,country")
    );
    assert!(decide("GET /items", None, Some(&response.to_string())).ends_with("]} ann"));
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
