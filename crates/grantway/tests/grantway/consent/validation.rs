//! Invalid input names the offending field and changes nothing.

use grantway_testkit::{Database, on_both_databases};
use serde_json::{Value, json};

use super::{CREATE_REQUEST, ConsentFixture, NO_BODY, request_body};
use crate::harness::{outcome, send};
use crate::oauth::string_at;

on_both_databases!(
    an_invalid_consent_request_names_the_field,
    an_invalid_decision_leaves_the_request_pending,
    an_invalid_query_parameter_is_named,
    unknown_ids_paths_and_methods_are_told_apart,
);

/// Each is a member of the body, an invalid value for it, and how the reported field starts.
fn invalid_members() -> [(&'static str, Value, &'static str); 15] {
    [
        ("access", json!({ "Nots": ["read"] }), "access"),
        ("access", json!({ "Notes": ["reed"] }), "access.Notes[0]"),
        ("access", json!({ "Notes": [] }), "access"),
        ("access", json!(null), "access"),
        ("expires_at", json!("2020-01-01T00:00:00Z"), "expires_at"),
        ("expires_at", json!("2099-01-01"), "expires_at"),
        ("expires_at", json!("9999-12-31"), "expires_at"),
        ("expires_at", json!("9999-12-31T23:59:59"), "expires_at"),
        ("expires_at", json!("9999-12-32T00:00:00Z"), "expires_at"),
        ("expires_at", json!("-009999-01-01T00:00:00Z"), "expires_at"),
        ("expires", json!("2099-01-01T00:00:00Z"), "expires"),
        ("owner", json!(""), "owner"),
        ("owner", json!(7), "owner"),
        ("purpose", json!("a\u{0}"), "purpose"),
        ("statement", json!("x".repeat(10_001)), "statement"),
    ]
}

const MALFORMED_BODIES: [&str; 5] = [
    r#"{"owner":"#,
    r#"{"owner":"a","access":{"Notes":["read"],"Notes":["write"]}}"#,
    "[]",
    "{} x",
    "\u{feff}{}",
];

async fn an_invalid_consent_request_names_the_field(database: Database) {
    let fixture = ConsentFixture::start(&database).await;

    for (member, value, field) in invalid_members() {
        let body = request_body(json!({ member: value }));
        let problem = fixture.app.send(CREATE_REQUEST, body.clone(), 400).await;

        let reported = string_at(&problem, "field");
        assert!(reported.starts_with(field), "{body} returned {problem}");
    }

    for body in MALFORMED_BODIES {
        let (status, problem) = send(fixture.app.request(CREATE_REQUEST).body(body)).await;

        assert_eq!(status, 400, "{body} returned {problem}");
        assert!(problem["field"].is_string(), "{body} returned {problem}");
    }

    assert_eq!(fixture.logged_events().await, [""; 0]);
}

async fn an_invalid_decision_leaves_the_request_pending(database: Database) {
    let fixture = ConsentFixture::start(&database).await;
    let ConsentFixture { ann, app, .. } = &fixture;
    let until_2090 = json!({ "expires_at": "2090-01-01T00:00:00Z" });
    let request = fixture.request_consent(app, until_2090).await;

    let accept = format!("POST {request}/accept");
    for (field, more_than_requested) in [
        ("access", json!({ "Photos": ["write"] })),
        ("expires_at", json!("2090-01-01T00:00:01Z")),
    ] {
        let terms = json!({ field: more_than_requested });
        let problem = ann.send(&accept, terms, 400).await;
        assert_eq!(problem["field"], field, "{problem}");
    }

    let malformed = ann.request(&format!("POST {request}/decline")).body("{bad");
    assert_eq!(outcome(malformed).await, "400 invalid_request");

    assert_eq!(fixture.logged_events().await, ["consent_requested"]);
}

async fn an_invalid_query_parameter_is_named(database: Database) {
    let fixture = ConsentFixture::start(&database).await;

    for (query, field) in [
        ("limit=0", "limit"),
        ("cursor=x", "cursor"),
        ("status=gone", "status"),
        ("owner=%00", "owner"),
    ] {
        let request = format!("GET /_grantway/consents?{query}");
        let problem = fixture.ann.send(&request, NO_BODY, 400).await;

        assert_eq!(problem["field"], field, "{query} returned {problem}");
    }
}

async fn unknown_ids_paths_and_methods_are_told_apart(database: Database) {
    let fixture = ConsentFixture::start(&database).await;

    for (request, expected) in [
        ("GET /_grantway/consents/%00", "404 not_found"),
        ("DELETE /_grantway/consents", "405 method_not_allowed"),
        ("GET /_grantway/other", "404 no_route"),
    ] {
        fixture.ann.expect(request, expected).await;
    }
}

#[tokio::test]
async fn a_body_over_one_mebibyte_is_rejected() {
    let database = Database::sqlite();
    let fixture = ConsentFixture::start(&database).await;
    let request = fixture.gateway.request("POST /_grantway/consents");

    let oversized = outcome(request.body(vec![b' '; (1 << 20) + 1])).await;

    assert_eq!(oversized, "413 body_too_large");
}

#[tokio::test]
async fn an_invalid_time_is_answered_with_an_example() {
    let database = Database::sqlite();
    let fixture = ConsentFixture::start(&database).await;

    let request = "GET /_grantway/access-log?since=yesterday";
    let problem = fixture.ann.send(request, NO_BODY, 400).await;

    let detail = string_at(&problem, "detail");
    assert!(detail.contains("is not a time such as"), "{problem}");
}
