//! The limit on failed client authentications.

use futures_util::future::join_all;
use serde_json::Value;

use super::{RULES, SECRET};
use crate::harness::Gateway;
use crate::oauth::{CLIENT_CREDENTIALS, oauth_outcome};

/// Sends wrong secrets until the status is no longer 401, and returns every response.
async fn fail_until_limited(gateway: &Gateway, client: &str) -> Vec<(u16, Value)> {
    let mut responses = Vec::new();

    // The count restarts each minute, so it may take twice the limit.
    for _ in 0..8 {
        let request = gateway.request_token(client, "wrong", CLIENT_CREDENTIALS);
        let (status, body) = request.await;
        responses.push((status, body));
        if status != 401 {
            break;
        }
    }
    responses
}

#[tokio::test]
async fn a_wrong_secret_and_an_unknown_client_look_the_same_up_to_the_429() {
    let gateway = Gateway::start(RULES).await;

    let mut known = fail_until_limited(&gateway, "meter").await;
    let mut unknown = fail_until_limited(&gateway, "nobody").await;

    assert!(known.len() > 3, "limited too early: {known:?}");
    assert!(unknown.len() > 3, "limited too early: {unknown:?}");
    known.dedup();
    unknown.dedup();
    assert_eq!(known, unknown);
    let outcomes: Vec<_> = known.into_iter().map(oauth_outcome).collect();
    assert_eq!(outcomes, ["401 invalid_client", "429 slow_down"]);
}

#[tokio::test]
async fn correct_secrets_that_arrive_together_use_up_no_attempt() {
    let rules = RULES.replace("sign_ins: 3", "sign_ins: 1") + "\nworkers: 4";
    let gateway = Gateway::start(&rules).await;
    // An unknown scope fails after the secret is checked and before anything is signed,
    // so the workers spend their time checking secrets.
    let form = format!("{CLIENT_CREDENTIALS}&scope=unknown");
    let attempt = async |secret| oauth_outcome(gateway.request_token("meter", secret, &form).await);

    let attempt_repeatedly = async |_| {
        for _ in 0..40 {
            assert_eq!(attempt(SECRET).await, "400 invalid_scope");
        }
    };
    join_all((0..16).map(attempt_repeatedly)).await;

    assert_eq!(attempt("wrong").await, "401 invalid_client");
    assert_eq!(attempt(SECRET).await, "429 slow_down");
}

#[tokio::test]
async fn wrong_guesses_lock_out_only_a_secret_short_enough_to_guess() {
    let long_secret = "k".repeat(32);
    let short_secret = "k".repeat(31);
    let rules = format!(
        "limits: {{ failed_sign_ins: 1 }}
issuer:
  audience: api
  clients: {{ a: {{ secret: {long_secret} }}, b: {{ secret: {short_secret} }} }}"
    );
    let gateway = Gateway::start(&rules).await;

    for (client, secret, expected) in [
        ("a", &long_secret, "200"),
        ("b", &short_secret, "429 slow_down"),
    ] {
        let failures = fail_until_limited(&gateway, client).await;
        let (last_status, _) = failures.last().unwrap();
        assert_eq!(*last_status, 429, "client {client}: {failures:?}");

        let request = gateway.request_token(client, secret, CLIENT_CREDENTIALS);
        assert_eq!(oauth_outcome(request.await), expected, "client {client}");
    }

    let warning = "a wrong secret for the client `a`";
    gateway.process.line_with(warning).await;
}
