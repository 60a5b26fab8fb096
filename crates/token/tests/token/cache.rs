//! The cache of verified tokens.

use grantway_policy::Identity;
use grantway_token::Verified;
use serde_json::json;

use crate::support::{Fixture, ISSUER, assert_rejected, claims, signer, valid_claims};

/// A cached token gives the very same identity in memory.
fn is_cache_hit(first: &Verified, second: &Verified) -> bool {
    std::ptr::eq::<Identity>(&**first, &**second)
}

/// Verifies 100 tokens twice, and counts how many come from the cache the second time.
async fn cache_hits(capacity: u32) -> usize {
    let signer = signer();
    let rules = format!(
        "token_cache: {capacity}\ntrust: {{ issuer: {ISSUER}, audience: api, keys: keys }}"
    );
    let fixture = Fixture::start(&rules, signer.jwks());

    let mut seen = Vec::new();
    for subject in 0..100 {
        let token = signer.sign(&claims(json!({ "sub": subject })));
        let verified = fixture.verify(&token).await.unwrap();
        seen.push((token, verified));
    }

    let mut hits = 0;
    for (token, first) in &seen {
        let second = fixture.verify(token).await.unwrap();
        if is_cache_hit(first, &second) {
            hits += 1;
        }
    }

    hits
}

#[tokio::test]
async fn a_cached_token_still_expires() {
    let signer = signer();
    let fixture = Fixture::trusting(signer.jwks(), "");
    let token = signer.sign(&valid_claims());

    let first = fixture.verify(&token).await.unwrap();
    let second = fixture.verify_after(500, &token).await.unwrap();
    assert!(is_cache_hit(&first, &second), "the token was not cached");

    let result = fixture.verify_after(611, &token).await;
    assert_rejected(result, "the token expired", "past `exp` and the leeway");
}

#[tokio::test]
async fn a_capacity_of_zero_turns_the_cache_off() {
    assert_eq!(cache_hits(0).await, 0, "tokens were cached");
}

#[tokio::test]
async fn the_cache_keeps_no_more_than_its_capacity() {
    let hits = cache_hits(10).await;
    assert!(hits <= 10, "a cache for 10 tokens kept {hits}");
}

#[tokio::test]
async fn the_cache_keeps_all_tokens_that_fit() {
    assert_eq!(cache_hits(1000).await, 100, "tokens were evicted");
}
