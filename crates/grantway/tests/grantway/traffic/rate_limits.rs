//! `rate_limit`

use grantway_testkit::Database;
use serde_json::json;

use crate::consent::{ConsentFixture, share};
use crate::harness::{Gateway, each, header_of, outcome, token};

async fn statuses(gateway: &Gateway, path: &str, callers: &[(&str, &str)]) -> String {
    let mut statuses = Vec::new();
    for (subject, client) in callers {
        let token = token(json!({ "sub": subject, "azp": client }));
        let outcome = gateway.outcome_for(&token, &format!("GET {path}")).await;
        statuses.extend(outcome.split(' ').next().map(String::from));
    }
    statuses.join(" ")
}

#[tokio::test]
async fn requests_are_counted_by_client_or_by_subject() {
    let rules = "routes:
  anyone: true
  /**: {}
  /a: { rate_limit: 2/h, /: {}, /nested: {}, /free: { rate_limit: false } }
  /b: { rate_limit: { rate: 100/h, per: subject, burst: 1 } }";
    let gateway = Gateway::start(rules).await;
    let callers = [
        ("ann", "app"),
        ("bob", "app"),
        ("cy", "app"),
        ("ann", "other"),
    ];

    assert_eq!(statuses(&gateway, "/a", &callers).await, "200 200 429 200");
    assert_eq!(statuses(&gateway, "/b", &callers).await, "200 200 200 429");

    gateway.reload_with("/**", "/x: {}\n  /**").await;
    for (path, expected) in [("/a/nested", "429"), ("/a.json", "429"), ("/a/free", "200")] {
        assert_eq!(
            statuses(&gateway, path, &callers[..1]).await,
            expected,
            "{path}"
        );
    }
}

#[tokio::test]
async fn callers_without_a_token_are_counted_by_address_and_told_how_long_to_wait() {
    let gateway = Gateway::start(
        "trusted_proxies: 127.0.0.1\nroutes: { /: { public: true, rate_limit: 1/h } }",
    )
    .await;
    let from = |addresses| {
        gateway
            .request("GET /")
            .header("x-forwarded-for", addresses)
    };

    assert_eq!(outcome(from("10.0.0.1")).await, "200");
    assert_eq!(outcome(from("10.0.0.2")).await, "200");

    let refused = from("10.9.9.9, 10.0.0.1").send().await.unwrap();
    let seconds: u32 = header_of(&refused, "retry-after").unwrap().parse().unwrap();
    assert_eq!(refused.status(), 429);
    assert!((3400..=3600).contains(&seconds), "{seconds}");
}

#[tokio::test]
async fn a_limit_per_consent_counts_each_owner_apart_and_logs_no_refused_read() {
    let database = Database::sqlite();
    let ConsentFixture { gateway, ann, app } = &ConsentFixture::start(&database).await;
    share(gateway, "ann").await;
    share(gateway, "bob").await;
    gateway
        .reload_with(
            "data: Notes",
            "data: Notes, rate_limit: { rate: 1/h, per: consent }",
        )
        .await;

    app.expect("GET /ann/notes", "200").await;
    app.expect("GET /ann/notes", "429 too_many_requests").await;
    app.expect("GET /bob/notes", "200").await;

    let log = ann.get("/_grantway/access-log").await;
    assert_eq!(each(&log, "event"), ["read", "consent_granted"]);
}

#[tokio::test]
async fn a_request_that_its_body_gets_denied_is_not_counted() {
    let gateway = Gateway::start("routes: { /: { id: { body: /owner }, rate_limit: 1/h } }").await;
    let alice = token(json!({}));

    for (owner, expected) in [("bob", 403), ("bob", 403), ("alice", 200), ("alice", 429)] {
        let (status, _) = gateway
            .call(&alice, "POST /", json!({ "owner": owner }))
            .await;

        assert_eq!(status, expected, "for {owner}");
    }
}
