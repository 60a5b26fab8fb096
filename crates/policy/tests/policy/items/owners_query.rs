//! `owners_query`: what the upstream is asked, and what is logged for it.

use grantway_policy::{Action, Decision, Policy, PolicyData, Totals};

use super::{APP, Exchange, logged_owners, served};
use crate::policy;
use crate::stored::{Consents, Down};

fn with_items(items: &str) -> Policy {
    policy(&format!(
        "data_types: {{ A: {{}} }}
routes:
  /r:
    data: A
    consent: {{ item: /owner }}
    rule: [{{ id: {{ item: /owner }}, client: own }}, {{ role: admin }}]
    allow_in_query: [page]
    items: {{ response: [/results, ''], {items} }}"
    ))
}

/// The upstream's query, `unchanged`, or the denial's code.
fn upstream_query(policy: &Policy, data: &dyn PolicyData, who: &str, query: &str) -> String {
    let request = format!("GET /r{query}");

    match Exchange::new(policy, &request)
        .with_data(data)
        .by(who)
        .decide()
    {
        Ok(Decision::NeedsResponse(so_far)) => match so_far.owners_filter {
            Some(filter) => filter.query().into(),
            None => "unchanged".into(),
        },
        Ok(other) => panic!("{request} gave {other:?}"),
        Err(denial) => denial.code.as_str().into(),
    }
}

#[test]
fn the_value_is_every_owner_whose_items_the_caller_could_get() {
    let policy = with_items("owners_query: owner__in");
    let mut consents = Consents::to_everything(&["cy", "ann"]);
    consents.0.push(("bob".into(), Action::Write));

    for (who, expected) in [
        (APP, "owner__in=ann,cy&page=2"),
        ("user sub=bob client=own", "owner__in=bob&page=2"),
        ("user sub=ann client=app", "owner__in=ann&page=2"),
        ("user sub=bob client=app", "consent_required"),
        ("service sub=ann client=other", "consent_required"),
        ("service client=other role=admin", "unchanged"),
        ("-", "missing_token"),
    ] {
        assert_eq!(
            upstream_query(&policy, &consents, who, "?page=2"),
            expected,
            "{who}"
        );
    }
}

#[test]
fn the_callers_own_value_is_taken_off_and_intersected_in_any_spelling() {
    let policy = with_items("owners_query: owner__in");
    let consents = Consents::to_everything(&["ann", "cy"]);

    for (query, expected) in [
        ("?owner__in=bob%2Ccy&page=2", "owner__in=cy&page=2"),
        ("?owner__in=ann&owner__in=cy,bob", "owner__in=ann,cy"),
        ("?OWNER__IN=ann,bob", "owner__in=ann"),
        ("?owner%5F_in[]=ann,bob", "owner__in=ann"),
        ("?owner..in=ann,bob", "owner__in=ann"),
        ("?owner__in=&&&page=1", "owner__in=ann,cy&page=1"),
        ("?owner__in=bob", "consent_required"),
        ("?owner__in=,", "consent_required"),
        ("?page=1;owner__in=bob", "invalid_request"),
    ] {
        assert_eq!(
            upstream_query(&policy, &consents, APP, query),
            expected,
            "{query}"
        );
    }
}

#[test]
fn the_long_form_formats_or_repeats_the_value() {
    let consents = Consents::to_everything(&["ann", "c&y=1"]);
    let format = "owners_query: { name: o, format: 'in.({})' }";
    let repeat = "owners_query: { name: o, repeat: true }";

    for (items, query, expected) in [
        (format, "", "o=in.%28ann,c%26y%3D1%29"),
        (format, "?o=in.(ann,bob)", "o=in.%28ann%29"),
        (format, "?o=neq.ann", "invalid_request"),
        (repeat, "", "o=ann&o=c%26y%3D1"),
        (repeat, "?o=bob&o=ann", "o=ann"),
    ] {
        let sent = upstream_query(&with_items(items), &consents, APP, query);
        assert_eq!(sent, expected, "{query} under {items}");
    }
}

#[test]
fn an_id_that_the_upstream_could_take_for_another_is_refused() {
    for (items, owner, expected) in [
        ("owners_query: o", "x,bob", "too_many_owners"),
        ("owners_query: o", " bob", "too_many_owners"),
        ("owners_query: o", r#"["bob"]"#, "too_many_owners"),
        ("owners_query: o", "[4]", "too_many_owners"),
        ("owners_query: o", r#""bob""#, "too_many_owners"),
        (
            "owners_query: { name: o, repeat: true }",
            "{bob}",
            "too_many_owners",
        ),
        ("owners_query: o", "x)", "o=x%29"),
        ("owners_query: o", "auth0|o'neil", "o=auth0%7Co%27neil"),
        (
            "owners_query: { name: o, format: 'in.({})' }",
            "x)",
            "too_many_owners",
        ),
        (
            "owners_query: { name: o, format: 'in.({})' }",
            "\"bob\"",
            "too_many_owners",
        ),
        (
            "owners_query: { name: o, repeat: true }",
            "x,bob",
            "o=x%2Cbob",
        ),
    ] {
        let sent = upstream_query(
            &with_items(items),
            &Consents::to_everything(&[owner]),
            APP,
            "",
        );
        assert_eq!(sent, expected, "{owner:?} under {items}");
    }
}

#[test]
fn a_value_past_the_limit_is_refused_and_never_cut() {
    let policy = with_items("owners_query: o");

    // With `o=`, this many bytes make the default limit of 6 KiB.
    for (length, fits) in [(6142, true), (6143, false)] {
        let owner = "x".repeat(length);
        let sent = upstream_query(&policy, &Consents::to_everything(&[&owner]), APP, "");

        let expected = if fits {
            format!("o={owner}")
        } else {
            "too_many_owners".into()
        };
        assert_eq!(sent, expected, "an id of {length} bytes");
    }
}

#[test]
fn a_caller_with_too_many_owners_can_name_fewer() {
    let policy = with_items("owners_query: o");
    let many = Consents(
        (0..5000)
            .map(|number| (number.to_string(), Action::Read))
            .collect(),
    );

    assert_eq!(upstream_query(&policy, &many, APP, ""), "too_many_owners");
    assert_eq!(
        upstream_query(&policy, &many, APP, "?o=7,4999,5000"),
        "o=4999,7"
    );
}

#[test]
fn without_the_database_no_shorter_value_is_sent() {
    let policy = with_items("owners_query: o");

    assert_eq!(
        upstream_query(&policy, &Down, "user sub=bob client=own", ""),
        "unavailable"
    );
}

#[test]
fn every_owner_that_a_total_tells_of_is_logged() {
    let consents = Consents::to_everything(&["ann", "cy"]);
    let page = r#"{"count":2,"results":[{"owner":"ann"}]}"#;

    for (keep, response, expected) in [
        ("keep: [/count]", page, &["ann", "cy"][..]),
        ("", page, &["ann", "cy"]),
        ("", "", &["ann", "cy"]),
        ("keep: [/count]", r#"{"owner":"ann"}"#, &["ann"]),
        ("keep: []", page, &["ann"]),
    ] {
        let policy = with_items(&format!("owners_query: o, {keep}"));
        let exchange = Exchange::new(&policy, "GET /r").with_data(&consents);

        let allowed = exchange.with_response(response).allowed();

        assert_eq!(
            logged_owners(&allowed),
            expected,
            "{response} under `{keep}`"
        );
    }
}

#[test]
fn totals_in_headers_are_shown_only_where_their_owners_are_logged() {
    for (items, expected) in [
        ("owners_query: o", Totals::Shown),
        ("owners_query: o, keep: []", Totals::HiddenWithLastLink),
        ("keep: [/next]", Totals::Hidden),
        ("keep: []", Totals::HiddenWithAllLinks),
    ] {
        let policy = with_items(items);

        let allowed = Exchange::new(&policy, "GET /r")
            .with_response("[]")
            .allowed();

        assert_eq!(allowed.filtered.unwrap().totals, expected, "{items}");
    }
}

#[test]
fn an_item_that_was_not_asked_for_shows_that_the_upstream_ignored_the_filter() {
    let policy = with_items("owners_query: o");
    let consents = Consents::to_everything(&["ann", "cy"]);

    for (request, response, expected) in [
        ("GET /r", r#"[{"owner":"bob"}]"#, "bad_gateway"),
        ("GET /r", r#"[{"owner":{"id":"bob"}}]"#, "bad_gateway"),
        ("GET /r?o=ann", r#"[{"owner":"cy"}]"#, "bad_gateway"),
        ("GET /r", r#"{"owner":"bob"}"#, "not_found"),
    ] {
        let exchange = Exchange::new(&policy, request).with_data(&consents);

        assert_eq!(
            exchange.with_response(response).outcome(),
            expected,
            "{request}: {response}"
        );
    }
}

#[test]
fn a_total_is_withheld_if_one_of_its_owners_has_revoked_meanwhile() {
    let policy = with_items("owners_query: o");
    let before = Consents::to_everything(&["ann", "cy"]);
    let after = Consents::to_everything(&["ann"]);
    let exchange = Exchange::new(&policy, "GET /r");
    let Ok(Decision::NeedsResponse(sent)) = exchange.with_data(&before).decide() else {
        panic!("the upstream was not asked");
    };

    let decision = exchange
        .with_data(&after)
        .with_response("[]")
        .with_input(|input| {
            let mut input = input;
            input.owners_filter = sent.owners_filter.as_deref();
            policy.route("GET", "/r").unwrap().decide(input)
        });

    assert_eq!(decision.unwrap_err().code.as_str(), "consent_required");
}

#[test]
fn another_owners_item_beside_the_main_list_is_dropped() {
    let policy = policy(
        "data_types: { A: {} }
routes:
  /r:
    data: A
    consent: { item: /owner }
    allow_in_query: []
    items: { response: [/data, /included], owners_query: o }",
    );
    let response = r#"{"data":[{"owner":"ann"}],"included":[{"owner":"bob"}]}"#;

    let outcome = Exchange::new(&policy, "GET /r")
        .with_response(response)
        .outcome();

    assert_eq!(outcome, r#"{"data":[{"owner":"ann"}],"included":[]} -"#);
}

#[test]
fn the_response_to_a_write_has_no_total_since_nothing_narrowed_it() {
    let policy = with_items("owners_query: o, keep: [/count]");
    let item = r#"{"results":{"owner":"ann"},"count":300}"#;
    let exchange = Exchange::new(&policy, "PATCH /r")
        .with_body("{}")
        .with_response(item);

    let allowed = exchange.decide_mutation_response(&exchange.allowed());

    assert_eq!(served(&allowed), Some(r#"{"results":{"owner":"ann"}}"#));
}
