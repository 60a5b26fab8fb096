//! What a token's claims must say.

use grantway_testkit::now;
use grantway_token::{Rejection, Verified};
use serde_json::{Value, json};

use crate::support::{Fixture, ISSUER, assert_accepted, assert_rejected, claims, signer};

async fn verify(changes: &Value) -> Result<Verified, Rejection> {
    let signer = signer();
    let fixture = Fixture::trusting(signer.jwks(), "leeway: 1m");
    fixture.verify(&signer.sign(&claims(changes.clone()))).await
}

async fn accepts(changes: Value) {
    assert_accepted(verify(&changes).await, &changes.to_string());
}

async fn rejects(changes: Value, expected: &str) {
    assert_rejected(verify(&changes).await, expected, &changes.to_string());
}

#[tokio::test]
async fn the_issuer_must_be_one_string() {
    rejects(json!({ "iss": null }), "no usable `iss`").await;
    rejects(json!({ "iss": [ISSUER] }), "no usable `iss`").await;
}

#[tokio::test]
async fn the_issuer_must_match_exactly() {
    rejects(json!({ "iss": format!("{ISSUER}.evil") }), "is not trusted").await;
}

#[tokio::test]
async fn a_trailing_slash_in_the_issuer_is_pointed_out() {
    rejects(
        json!({ "iss": format!("{ISSUER}/") }),
        "by a trailing slash",
    )
    .await;
}

#[tokio::test]
async fn one_accepted_audience_is_enough() {
    accepts(json!({ "aud": ["other", "api2"] })).await;
}

#[tokio::test]
async fn an_audience_is_required() {
    rejects(json!({ "aud": null }), "no usable `aud`").await;
    rejects(json!({ "aud": [] }), "no usable `aud`").await;
}

#[tokio::test]
async fn an_audience_is_not_split_at_spaces() {
    let expected = "is for `api other`, not for `api` or `api2`";
    rejects(json!({ "aud": "api other" }), expected).await;
}

#[tokio::test]
async fn an_expiry_is_required() {
    rejects(json!({ "exp": null }), "no usable `exp`").await;
}

#[tokio::test]
async fn times_must_be_numbers() {
    rejects(json!({ "exp": "9999999999" }), "no usable `exp`").await;
    rejects(json!({ "nbf": "0" }), "no usable `nbf`").await;
}

#[tokio::test]
async fn a_time_may_have_a_fraction() {
    accepts(json!({ "exp": now() as f64 + 0.5 })).await;
}

#[tokio::test]
async fn the_leeway_applies_at_both_ends() {
    accepts(json!({ "exp": now() - 5, "nbf": now() + 30 })).await;
}

#[tokio::test]
async fn an_expired_token_is_rejected() {
    rejects(json!({ "exp": now() - 61 }), "expired 1m").await;
    rejects(json!({ "exp": -1e300 }), "expired").await;
}

#[tokio::test]
async fn a_token_that_is_not_valid_yet_is_rejected() {
    rejects(json!({ "nbf": now() + 500 }), "not valid for another").await;
    rejects(json!({ "nbf": 1e300 }), "not valid for another").await;
}

#[tokio::test]
async fn an_id_token_is_rejected() {
    rejects(json!({ "typ": "ID" }), "marks an ID").await;
    rejects(json!({ "token_use": "id" }), "not `access`").await;
}

#[tokio::test]
async fn a_token_that_is_bound_to_a_key_is_rejected() {
    rejects(json!({ "cnf": { "jkt": "x" } }), "bound to a key").await;
}

#[tokio::test]
async fn a_subject_may_be_384_bytes_long() {
    accepts(json!({ "sub": "x".repeat(384) })).await;
    rejects(json!({ "sub": "x".repeat(385) }), "longer than 384 bytes").await;
}
