//! Keys that are published, withdrawn, or unavailable.

use futures_util::future::join_all;
use grantway_testkit::{MockProvider, Signer, eventually};
use grantway_token::Rejection;
use serde_json::json;

use crate::support::{Fixture, assert_accepted, assert_rejected, claims, signer, valid_claims};

/// Trusts the provider. `settings` are added to its entry.
fn trusting(provider: &MockProvider, settings: &str) -> Fixture {
    let entry = format!("issuer: '{}', audience: api, {settings}", provider.issuer);
    let rules = format!("limits: {{ key_set: 4KiB }}\ntrust: {{ {entry} }}");
    Fixture::start(&rules, "")
}

async fn provider_publishing(signers: &[&Signer]) -> MockProvider {
    let provider = MockProvider::start().await;
    provider.publish(signers);
    provider
}

fn token_of(provider: &MockProvider, signer: &Signer) -> String {
    signer.sign(&claims(json!({ "iss": provider.issuer })))
}

#[tokio::test]
async fn a_new_key_works_the_first_time() {
    let signers = ["k1", "k2", "k3"].map(|id| Signer::new("ES256", id));
    let provider = provider_publishing(&[&signers[0]]).await;
    let fixture = trusting(&provider, "");

    for (index, signer) in signers.iter().enumerate() {
        provider.publish(&[&signers[0], signer]);
        let result = fixture.verify(&token_of(&provider, signer)).await;
        assert_accepted(result, &format!("the first token of key {}", index + 1));
    }

    assert_eq!(provider.fetches(), 3, "expected one fetch for each key");
}

#[tokio::test]
async fn a_hundred_unknown_key_ids_cause_one_fetch() {
    let signer = signer();
    let provider = provider_publishing(&[&signer]).await;
    let fixture = trusting(&provider, "");
    let result = fixture.verify(&token_of(&provider, &signer)).await;
    assert_accepted(result, "a known key");

    let claims = claims(json!({ "iss": provider.issuer }));
    let tokens: Vec<_> = (0..100)
        .map(|n| signer.sign_with(json!({ "kid": format!("u{n}") }), &claims))
        .collect();

    let (concurrent, sequential) = tokens.split_at(50);
    let mut results = join_all(concurrent.iter().map(|token| fixture.verify(token))).await;
    for token in sequential {
        results.push(fixture.verify(token).await);
    }

    for result in results {
        assert_rejected(result, "has no ES256 key", "an unknown key id");
    }
    assert_eq!(
        provider.fetches(),
        2,
        "expected the first fetch and one more"
    );
}

#[tokio::test]
async fn a_provider_that_is_down_at_the_start_is_retried() {
    let signer = signer();
    let provider = MockProvider::start().await;
    let fixture = trusting(&provider, "");
    let token = token_of(&provider, &signer);

    let result = fixture.verify(&token).await;
    assert_rejected(result, "are unavailable", "while the provider is down");

    provider.publish(&[&signer]);
    eventually("the keys arrive without a request", async || {
        fixture.verifier.issuers().all(|(_, has_keys)| has_keys)
    })
    .await;
    assert_accepted(fixture.verify(&token).await, "once the provider is up");
}

#[tokio::test]
async fn the_last_good_keys_are_used_until_their_max_age() {
    let signer = signer();
    let provider = provider_publishing(&[&signer]).await;
    let settings = format!("keys: '{}/keys', key_refresh: 100ms", provider.issuer);
    let long_lived = trusting(&provider, &settings);
    let short_lived = trusting(&provider, &format!("{settings}, key_max_age: 1s"));

    let token = token_of(&provider, &signer);
    eventually("both verifiers have keys", async || {
        long_lived.verify(&token).await.is_ok() && short_lived.verify(&token).await.is_ok()
    })
    .await;

    provider.set_jwks(Some(json!({ "error": "no key set" })));
    eventually("the short-lived keys expire", async || {
        let result = short_lived.verify(&token).await;
        matches!(result, Err(Rejection::KeysUnavailable { .. }))
    })
    .await;

    let uncached = signer.sign(&claims(json!({ "iss": provider.issuer, "sub": "new" })));
    assert_accepted(long_lived.verify(&uncached).await, "within `key_max_age`");
}

#[tokio::test]
async fn withdrawing_a_key_invalidates_its_cached_tokens() {
    let old = Signer::new("ES256", "k1");
    let new = Signer::new("ES256", "k2");
    let provider = provider_publishing(&[&old, &new]).await;
    let fixture = trusting(&provider, "key_refresh: 100ms");

    let old_token = token_of(&provider, &old);
    let new_token = token_of(&provider, &new);
    assert_accepted(fixture.verify(&old_token).await, "the old key");
    assert_accepted(fixture.verify(&new_token).await, "the new key");

    provider.publish(&[&new]);
    eventually("the old key's token is rejected", async || {
        let result = fixture.verify(&old_token).await;
        matches!(result, Err(Rejection::UnknownKey { .. }))
    })
    .await;
    assert_accepted(fixture.verify(&new_token).await, "the key that stays");
}

#[tokio::test]
async fn an_empty_key_set_withdraws_the_last_key() {
    let signer = signer();
    let provider = provider_publishing(&[&signer]).await;
    let fixture = trusting(&provider, "key_refresh: 100ms");
    let token = token_of(&provider, &signer);
    assert_accepted(fixture.verify(&token).await, "a published key");

    provider.publish(&[]);
    eventually("the token is rejected", async || {
        fixture.verify(&token).await.is_err()
    })
    .await;
}

#[tokio::test]
async fn a_key_file_is_reread_even_if_the_key_id_stays() {
    let old = Signer::new("ES256", "k1");
    let new = Signer::new("ES256", "k1");
    let fixture = Fixture::trusting(old.jwks(), "key_refresh: 100ms");
    let old_token = old.sign(&valid_claims());
    assert_accepted(fixture.verify(&old_token).await, "the old key");

    std::fs::write(fixture.key_file(), new.jwks()).unwrap();
    eventually("the old key's token is rejected", async || {
        fixture.verify(&old_token).await.is_err()
    })
    .await;

    let new_token = new.sign(&valid_claims());
    assert_accepted(fixture.verify(&new_token).await, "the new key");
}

#[tokio::test]
async fn discovery_must_name_the_trusted_issuer() {
    let signer = signer();
    let provider = provider_publishing(&[&signer]).await;
    provider.set_discovery_issuer(&format!("{}/", provider.issuer));
    let fixture = trusting(&provider, "");

    let result = fixture.verify(&token_of(&provider, &signer)).await;
    assert_rejected(result, "by a trailing slash", "another issuer's document");
}

#[tokio::test]
async fn discovery_may_be_at_another_address_than_the_issuer() {
    let issuer = "https://elsewhere.example";
    let signer = signer();
    let provider = provider_publishing(&[&signer]).await;
    provider.set_discovery_issuer(issuer);

    let document = format!("{}/.well-known/openid-configuration", provider.issuer);
    let rules = format!("trust: {{ issuer: '{issuer}', audience: api, keys: '{document}' }}");
    let fixture = Fixture::start(&rules, "");

    let token = signer.sign(&claims(json!({ "iss": issuer })));
    assert_accepted(fixture.verify(&token).await, "discovery through `keys`");
}

#[tokio::test]
async fn a_key_set_over_its_limit_is_refused() {
    let signer = signer();
    let provider = provider_publishing(&[&signer; 40]).await;
    let fixture = trusting(&provider, "");

    let result = fixture.verify(&token_of(&provider, &signer)).await;
    assert_rejected(result, "`limits.key_set`", "a key set with 40 keys");
}

#[tokio::test]
async fn a_reload_keeps_the_keys_through_an_outage() {
    let signer = signer();
    let provider = provider_publishing(&[&signer]).await;
    let token = token_of(&provider, &signer);
    let previous = trusting(&provider, "");
    assert_accepted(previous.verify(&token).await, "before the outage");

    provider.set_jwks(None);
    let mut reloaded = trusting(&provider, "leeway: 1s");
    reloaded.verifier.inherit_keys(&previous.verifier);
    drop(previous);

    assert_accepted(reloaded.verify(&token).await, "after the reload");
}
