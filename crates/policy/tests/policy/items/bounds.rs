//! Narrowed consents.

use grantway_policy::{Action, Decision, Policy, Totals};
use jiff::tz::TimeZone;
use serde_json::{Value, json};

use super::{Exchange, served};
use crate::stored::Narrowed;
use crate::{load, policy};

const RULES: &str = "data_types: { A: {}, B: {} }
routes:
  /:owner:
    data: A
    consent: owner
    /all: {}
    /meters/:meter:
      resource: meter
      /: {}
      /other-type: { data: A }
      /readings:
        period: { from: { query: from }, until: { query: to } }
        allow_in_query: []
        /: {}
        /summary: { allow_in_query: [from, to] }
    /by-query: { resource: { query: meter }, allow_in_query: [], GET: {}, POST: {}, DELETE: { resource: { query: meter } } }
    /by-body: { resource: { body: /meter }, GET: {}, POST: {}, PATCH: {} }
    /search: { resource: { query: meter }, allow_in_query: [], POST: { action: read } }
    /bulk: { resource: { item: /meter }, items: { body: /rows } }
    /in-utc: { period: { from: { query: from }, until: { query: to }, format: utc }, allow_in_query: [] }
    /list:
      resource: { item: /meter }
      period: { item: /at }
      /bare: { items: { response: /rows, id: /id, keep: [] } }
      /counted: { items: { response: /rows, keep: [/count] } }
      /off: { items: false }
  /across:
    data: A
    consent: { item: /owner }
    resource: { item: /meter }
    allow_in_query: []
    /bare: { items: { response: /rows, keep: [], owners_query: owners } }
    /counted: { items: { response: /rows, keep: [/count], owners_query: owners } }";

const ALLOWED: &str = "(allowed)";

/// The year 2025 in Paris.
fn year() -> Value {
    json!({ "from": "2024-12-31T23:00:00Z", "until": "2025-12-31T23:00:00Z" })
}

fn in_paris() -> Policy {
    let mut policy = policy(RULES);
    policy.set_time_zone(TimeZone::posix("CET-1CEST,M3.5.0,M10.5.0/3").unwrap());
    policy
}

/// [`ALLOWED`], or what the caller is told.
fn outcome(exchange: Exchange) -> String {
    match exchange.decide() {
        Ok(Decision::Allowed(_)) => ALLOWED.into(),
        Ok(other) => format!("{other:?}"),
        Err(denial) => denial.detail.into(),
    }
}

#[track_caller]
fn check(bounds: Value, cases: &[(&str, &str)]) {
    let policy = in_paris();
    let consents = Narrowed::of_ann(bounds);

    for (request, expected) in cases {
        let exchange = Exchange::new(&policy, request).with_data(&consents);
        let outcome = outcome(exchange.with_body(r#"{"meter":"m1"}"#));
        assert!(outcome.contains(expected), "{request}: {outcome}");
    }
}

#[test]
fn resources_open_only_a_route_that_names_one_of_them() {
    const CANNOT: &str = "it has `resources`, which this route cannot check";

    check(
        json!({ "resources": ["m1"] }),
        &[
            ("GET /ann/meters/m1", ALLOWED),
            ("GET /ann/meters/m1/readings", ALLOWED),
            ("GET /ann/meters/m2", "not among its `resources`"),
            ("GET /ann/meters/M1", "not among its `resources`"),
            ("GET /bob/meters/m2", ALLOWED),
            ("GET /ann/all", CANNOT),
            ("GET /ann/meters/m1/other-type", CANNOT),
            ("GET /ann/by-query?meter=m1", ALLOWED),
            ("GET /ann/by-query", "no resource is named"),
            ("GET /ann/by-query?meter=m1&meter=m2", "more than once"),
            ("POST /ann/by-query?meter=m1", CANNOT),
            ("DELETE /ann/by-query?meter=m1", ALLOWED),
            ("POST /ann/by-body", ALLOWED),
            ("GET /ann/by-body", CANNOT),
            ("PATCH /ann/by-body", CANNOT),
            ("POST /ann/search?meter=m1", CANNOT),
            ("GET /ann/bulk", CANNOT),
            (
                &format!("GET /ann/by-query?{}meter=m1", "&".repeat(1000)),
                "after so many others",
            ),
            ("GET /across/counted?owners=ann,cy", "without `keep: []`"),
            ("GET /ann/list/counted", "without `keep: []`"),
            ("GET /ann/list/off", CANNOT),
        ],
    );
}

#[test]
fn a_period_needs_both_ends_inside_on_the_route_that_reads_them() {
    const CANNOT: &str = "it has `from` or `until`, which this route cannot check";

    check(
        year(),
        &[
            (
                "GET /ann/meters/m1/readings?from=2025-01-01&to=2025-12-31",
                ALLOWED,
            ),
            (
                "GET /ann/meters/m1/readings?from=2024-12-31&to=2025-12-31",
                "before its `from`",
            ),
            (
                "GET /ann/meters/m1/readings?from=2025-01-01&to=2026-01-01",
                "not before its `until`",
            ),
            (
                "GET /ann/meters/m1/readings?from=2026-01-01&to=2025-01-01",
                "not before its `until`",
            ),
            (
                "GET /ann/meters/m1/readings?from=2025-01-01",
                "missing or cannot be read",
            ),
            (
                "GET /ann/meters/m1/readings?from=2025-01-01&to=",
                "missing or cannot be read",
            ),
            (
                "PUT /ann/meters/m1/readings?from=2025-01-01&to=2025-01-02",
                CANNOT,
            ),
            (
                "GET /ann/meters/m1/readings/summary?from=2025-01-01&to=2025-01-02",
                CANNOT,
            ),
            ("GET /ann/meters/m1", CANNOT),
            (
                "GET /ann/meters/m1/readings?from=1735686000&to=2025-01-31",
                "`format`",
            ),
            (
                "GET /ann/in-utc?from=2025-01-01T00:00:00Z&to=2025-12-31T22:59:59.999999Z",
                ALLOWED,
            ),
            (
                "GET /ann/in-utc?from=2025-01-01T00:00:00Z&to=2025-12-31T22:59:59.9999999Z",
                "not before its `until`",
            ),
            (
                "GET /ann/in-utc?from=2025-01-01T00:00:00Z&to=2025-12-31T22:59:60Z",
                "cannot be read",
            ),
            (
                "GET /ann/in-utc?from=2025-01-01T00:00:00Z&to=2026-01-01T12:00:00%2B14:00",
                "`format`",
            ),
            ("GET /ann/in-utc?from=2025-01-01&to=2025-01-02", "`format`"),
        ],
    );
}

#[test]
fn times_at_the_edges_with_offsets_and_when_the_clocks_change() {
    let between = |from: &str, until: &str| json!({ "from": from, "until": until });
    // 30 March has 23 hours, and 26 October has 25.
    let spring = between("2025-03-29T23:00:00Z", "2025-03-30T22:00:00Z");
    let autumn = between("2025-10-25T22:00:00Z", "2025-10-26T23:00:00Z");
    let autumn_but_an_hour = between("2025-10-25T22:00:00Z", "2025-10-26T22:00:00Z");
    let up_to_2026 = json!({ "until": "2026-01-01T00:00:00Z" });

    let cases = [
        (&year(), json!("2024-12-31T23:00:00Z"), true),
        (&year(), json!("2024-12-31T22:59:59.999999Z"), false),
        (&year(), json!("2025-12-31T22:59:59.999999Z"), true),
        (&year(), json!("2025-12-31T23:00:00Z"), false),
        (&year(), json!("2025-01-01T00:00:00+01:00"), true),
        (&year(), json!("2025-01-01T00:00:00+01:01"), false),
        (&year(), json!("2024-12-31T18:00:00-05:00"), true),
        (&year(), json!("2025-12-31T18:00:00-05:00"), false),
        (&year(), json!("2025-06-01 12:00:00+00:00"), true),
        (&year(), json!("2025-01-01"), true),
        (&year(), json!("2024-12-31"), false),
        (&year(), json!("2025-12-31"), true),
        (&year(), json!("2026-01-01"), false),
        (&year(), json!(1_735_686_000), true),
        (&year(), json!("1735685999"), false),
        (&year(), json!(1_767_221_999), true),
        (&year(), json!(1_767_222_000), false),
        (&spring, json!("2025-03-30"), true),
        (&spring, json!("2025-03-31"), false),
        (&spring, json!("2025-03-30T23:59:59+02:00"), true),
        (&spring, json!("2025-03-30T23:00:00+01:00"), false),
        (&autumn, json!("2025-10-26"), true),
        (&autumn_but_an_hour, json!("2025-10-26"), false),
        // Each of these could be read as some time in 2025, or as an earlier one.
        (&up_to_2026, json!("2025-06-01T12:00:00"), false),
        (
            &up_to_2026,
            json!("2025-06-01T12:00:00Z[Europe/Paris]"),
            false,
        ),
        (&up_to_2026, json!("2025-02-30"), false),
        (&up_to_2026, json!("2026-01-01T12:00:00+25:00"), false),
        (&up_to_2026, json!("01/06/2025"), false),
        (&up_to_2026, json!("20300101"), false),
        (&up_to_2026, json!(2030), false),
        (&up_to_2026, json!(1_750_000_000_000_u64), false),
        (&up_to_2026, json!(1_750_000_000.5), false),
        (&up_to_2026, json!(["2025-06-01"]), false),
        (&up_to_2026, json!(null), false),
    ];

    let policy = in_paris();
    for (bounds, time, is_inside) in cases {
        let consents = Narrowed::of_ann(bounds.clone());
        let response = json!({ "rows": [{ "at": time }] }).to_string();
        let exchange = Exchange::new(&policy, "GET /ann/list/bare").with_data(&consents);

        let allowed = exchange.with_response(&response).allowed();

        assert_eq!(
            allowed.filtered.unwrap().kept.len(),
            usize::from(is_inside),
            "{time} in {bounds}"
        );
    }
}

#[test]
fn a_list_keeps_the_shared_rows_and_each_record_names_its_resource() {
    let policy = policy(RULES);
    let consents = Narrowed::of_ann(json!({ "resources": ["m1", "3"] }));
    let response = r#"{"count":4,"rows":[{"meter":"m1"},{"meter":"m2"},{"meter":3},{}]}"#;

    let exchange = Exchange::new(&policy, "GET /ann/list/bare").with_data(&consents);
    let allowed = exchange.with_response(response).allowed();

    assert_eq!(
        served(&allowed).unwrap(),
        r#"{"rows":[{"meter":"m1"},{"meter":3}]}"#
    );
    let resources: Vec<_> = allowed
        .records
        .iter()
        .map(|record| record.resource.as_deref())
        .collect();
    assert_eq!(resources, [Some("m1"), Some("3")]);
}

#[test]
fn owners_query_names_a_narrowed_owner_only_where_no_total_is_served() {
    let policy = policy(RULES);
    let consents = Narrowed::of_ann(json!({ "resources": ["m1"] }));

    for (request, expected) in [
        ("GET /across/bare", "owners=ann,bob"),
        ("GET /across/counted", "owners=bob"),
        ("GET /across/counted?owners=ann,bob", "owners=bob"),
    ] {
        let decision = Exchange::new(&policy, request)
            .with_data(&consents)
            .decide();
        let Ok(Decision::NeedsResponse(fetch)) = decision else {
            panic!("{request} gave {decision:?}");
        };
        assert_eq!(fetch.owners_filter.unwrap().query(), expected);
    }
}

#[test]
fn no_link_is_passed_on_while_the_upstream_pages_through_unshared_rows() {
    let policy = policy(RULES);
    let consents = Narrowed::of_ann(json!({ "resources": ["m1"] }));

    for (request, expected) in [
        ("GET /across/bare", Totals::HiddenWithAllLinks),
        ("GET /across/bare?owners=bob", Totals::HiddenWithLastLink),
    ] {
        let exchange = Exchange::new(&policy, request).with_data(&consents);
        let allowed = exchange.with_response(r#"{"rows":[]}"#).allowed();
        assert_eq!(allowed.filtered.unwrap().totals, expected, "{request}");
    }
}

#[test]
fn a_narrowing_is_offered_where_a_route_can_check_it() {
    let policy = policy(RULES);

    let reading = policy.narrowings("A", &[Action::Read]);
    assert!(reading.period.is_checked_somewhere && reading.period.is_unchecked_somewhere);
    assert!(
        !policy
            .narrowings("B", &[Action::Read])
            .resources
            .is_checked_somewhere
    );
}

#[test]
fn settings_that_cannot_work_are_reported() {
    for (keys, expected) in [
        (
            "period: { from: { query: from } }",
            "both `from` and `until`",
        ),
        ("resource: meter", "meter"),
        (
            "period: { from: owner, until: owner }",
            "that the upstream misreads",
        ),
        (
            "resource: { item: /meter }",
            "nothing says where the items are",
        ),
        (
            "period: { item: /at }, items: { response: '' }",
            "only under `keep: []`",
        ),
        ("resource: { query: meter }", "could reach past this bound"),
    ] {
        let (_, findings) = load(&format!(
            "data_types: {{ A: {{}} }}\nroutes: {{ '/:owner': {{ data: A, consent: owner, {keys} }} }}"
        ));
        assert!(findings.concat().contains(expected), "{keys}: {findings:?}");
    }

    for list in ["meters", "/homes/{home}/meters", "/homes/:owner/meters"] {
        let (policy, _) = load(&format!(
            "data_types: {{ A: {{ resources: {{ title: M, list: '{list}', id: /id }} }} }}"
        ));
        assert!(policy.is_none(), "{list}");
    }
}
