//! Format suffixes, which some backends cut off a path before they route it.

use serde_json::json;

use crate::harness::{Gateway, token};

const RULES: &str = "routes:
  /api/users: { role: admin }
  /api/**: { anyone: true }";

#[tokio::test]
async fn a_suffix_does_not_take_a_caller_past_a_route_that_denies_them() {
    let gateway = Gateway::start(RULES).await;

    for (role, request, expected) in [
        ("member", "GET /api/users.json", "400 ambiguous_path"),
        ("member", "GET /api/users%2Ejson", "400 ambiguous_path"),
        ("member", "GET /api/news.json", "200"),
        ("admin", "GET /api/users.json", "200"),
    ] {
        let token = token(json!({ "roles": [role] }));

        let outcome = gateway.outcome_for(&token, request).await;

        assert_eq!(outcome, expected, "{request} as {role}");
    }
}

#[tokio::test]
async fn allow_in_path_makes_a_suffix_data() {
    let rules = RULES.replace("anyone: true", "anyone: true, allow_in_path: ['.']");
    let gateway = Gateway::start(&rules).await;
    let token = token(json!({}));

    let with_suffix = gateway.outcome_for(&token, "GET /api/users.json").await;
    let without_suffix = gateway.outcome_for(&token, "GET /api/users").await;

    assert_eq!(with_suffix, "200");
    assert_eq!(without_suffix, "403 forbidden");
}
