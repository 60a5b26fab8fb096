//! Keys that come, go and cannot be had.

use futures_util::future::join_all;
use grantway_testkit::{Provider, Signer, eventually};
use grantway_token::Rejection;
use serde_json::json;

use crate::{Setup, claims, signer};

fn trusting(provider: &Provider, more: &str) -> Setup {
    Setup::start(
        &format!(
            "limits: {{ key_set: 4KiB }}\ntrust: {{ issuer: '{}', audience: api, {more} }}",
            provider.issuer
        ),
        "",
    )
}

fn token(provider: &Provider, signer: &Signer) -> String {
    signer.sign(&claims(json!({ "iss": provider.issuer })))
}

#[tokio::test]
async fn a_new_key_works_the_first_time() {
    let provider = Provider::start().await;
    let signers = ["k1", "k2", "k3"].map(|id| Signer::new("ES256", id));
    provider.publish(&[&signers[0]]);
    let setup = trusting(&provider, "");
    for signer in &signers {
        provider.publish(&[&signers[0], signer]);
        assert_eq!(setup.outcome(&token(&provider, signer)).await, "ok");
    }
    assert_eq!(provider.fetches(), 3);
}

#[tokio::test]
async fn a_hundred_unknown_key_ids_cause_one_fetch() {
    let (provider, signer) = (Provider::start().await, signer());
    provider.publish(&[&signer]);
    let setup = trusting(&provider, "");
    assert_eq!(setup.outcome(&token(&provider, &signer)).await, "ok");
    let unknown = |n| {
        signer.sign_with(
            json!({ "kid": format!("u{n}") }),
            &claims(json!({ "iss": provider.issuer })),
        )
    };
    let tokens: Vec<_> = (0..100).map(unknown).collect();
    let mut outcomes = join_all(tokens[..50].iter().map(|token| setup.verify(token))).await;
    for token in &tokens[50..] {
        outcomes.push(setup.verify(token).await);
    }
    assert!(
        outcomes
            .iter()
            .all(|outcome| matches!(outcome, Err(Rejection::UnknownKey { .. })))
    );
    assert_eq!(provider.fetches(), 2);
}

#[tokio::test]
async fn a_provider_that_is_down_at_the_start_is_waited_for() {
    let (provider, signer) = (Provider::start().await, signer());
    let (setup, token) = (trusting(&provider, ""), token(&provider, &signer));
    assert!(matches!(
        setup.verify(&token).await,
        Err(Rejection::KeysUnavailable { .. })
    ));
    provider.publish(&[&signer]);
    eventually("keys arrive unasked", async || {
        setup.verifier.issuers().all(|(_, has_keys)| has_keys)
    })
    .await;
    assert_eq!(setup.outcome(&token).await, "ok");
}

#[tokio::test]
async fn the_last_good_keys_serve_for_a_bounded_time() {
    let (provider, signer) = (Provider::start().await, signer());
    provider.publish(&[&signer]);
    let keys = format!("keys: '{}/keys', key_refresh: 100ms", provider.issuer);
    let (patient, strict) = (
        trusting(&provider, &keys),
        trusting(&provider, &format!("{keys}, key_max_age: 1s")),
    );
    let token = token(&provider, &signer);
    eventually("both have keys", async || {
        patient.verify(&token).await.is_ok() && strict.verify(&token).await.is_ok()
    })
    .await;
    provider.serve_keys(Some(json!({ "error": "no key set" })));
    eventually("the keys go stale", async || {
        matches!(
            strict.verify(&token).await,
            Err(Rejection::KeysUnavailable { .. })
        )
    })
    .await;
    assert_eq!(
        patient
            .outcome(&signer.sign(&claims(json!({ "iss": provider.issuer, "sub": "new" }))))
            .await,
        "ok"
    );
}

#[tokio::test]
async fn a_withdrawn_key_ends_its_cached_tokens() {
    let (provider, old, new) = (
        Provider::start().await,
        signer(),
        Signer::new("ES256", "k2"),
    );
    provider.publish(&[&old, &new]);
    let setup = trusting(&provider, "key_refresh: 100ms");
    let (old_token, new_token) = (token(&provider, &old), token(&provider, &new));
    assert_eq!(
        [
            setup.outcome(&old_token).await,
            setup.outcome(&new_token).await
        ],
        ["ok", "ok"]
    );
    provider.publish(&[&new]);
    eventually("the old key goes", async || {
        matches!(
            setup.verify(&old_token).await,
            Err(Rejection::UnknownKey { .. })
        )
    })
    .await;
    assert_eq!(setup.outcome(&new_token).await, "ok");
    provider.publish(&[]);
    eventually("the last key goes", async || {
        setup.verify(&new_token).await.is_err()
    })
    .await;
}

#[tokio::test]
async fn a_key_file_is_followed_also_where_the_id_stays() {
    let (old, new) = (signer(), signer());
    let setup = Setup::trusting(old.key_set(), "key_refresh: 100ms");
    let token = old.sign(&claims(json!({})));
    assert_eq!(setup.outcome(&token).await, "ok");
    std::fs::write(setup.folder.path().join("keys"), new.key_set()).unwrap();
    eventually("the old key goes", async || {
        setup.verify(&token).await.is_err()
    })
    .await;
    assert_eq!(setup.outcome(&new.sign(&claims(json!({})))).await, "ok");
}

#[tokio::test]
async fn discovery_must_name_the_trusted_issuer() {
    let (provider, signer) = (Provider::start().await, signer());
    provider.publish(&[&signer]);
    provider.claim_to_be(&format!("{}/", provider.issuer));
    assert!(
        trusting(&provider, "")
            .outcome(&token(&provider, &signer))
            .await
            .contains("by a trailing slash")
    );

    provider.claim_to_be("https://elsewhere.example");
    let document = format!("{}/.well-known/openid-configuration", provider.issuer);
    let setup = Setup::start(
        &format!(
            "trust: {{ issuer: 'https://elsewhere.example', audience: api, keys: '{document}' }}"
        ),
        "",
    );
    assert_eq!(
        setup
            .outcome(&signer.sign(&claims(json!({ "iss": "https://elsewhere.example" }))))
            .await,
        "ok"
    );
}

#[tokio::test]
async fn a_key_set_past_its_limit_is_refused() {
    let (provider, signer) = (Provider::start().await, signer());
    provider.publish(&[&signer; 40]);
    assert!(
        trusting(&provider, "")
            .outcome(&token(&provider, &signer))
            .await
            .contains("`limits.key_set`")
    );
}

#[tokio::test]
async fn a_reload_keeps_the_keys_through_an_outage() {
    let (provider, signer) = (Provider::start().await, signer());
    provider.publish(&[&signer]);
    let (before, token) = (trusting(&provider, ""), token(&provider, &signer));
    assert_eq!(before.outcome(&token).await, "ok");
    provider.serve_keys(None);
    let mut after = trusting(&provider, "leeway: 1s");
    after.verifier.take_over(&before.verifier);
    drop(before);
    assert_eq!(after.outcome(&token).await, "ok");
}
