//! Tokens that carry another issuer's token in their `token` claim.

use grantway_testkit::{Signer, now};
use serde_json::{Value, json};
use tempfile::NamedTempFile;

use crate::support::{
    Fixture, ISSUER, assert_accepted, assert_rejected, claims, signer, valid_claims,
};

/// Trusts an outer issuer whose tokens must hold one of the inner issuer, `b2c`.
struct Nesting {
    fixture: Fixture,
    outer: Signer,
    inner: Signer,
    _inner_keys: NamedTempFile,
}

impl Nesting {
    fn start() -> Self {
        let outer = signer();
        let inner = signer();
        let inner_keys = NamedTempFile::new().unwrap();
        std::fs::write(&inner_keys, inner.jwks()).unwrap();

        let path = inner_keys.path().display();
        let rules = format!(
            "trust:
            - issuer: {ISSUER}
              audience: api
              keys: keys
              provider: datahub
              nested: b2c
              prefix: ''
            - {{ issuer: b2c, audience: api, keys: {path}, use: [exchange], prefix: '' }}"
        );

        Self {
            fixture: Fixture::start(&rules, outer.jwks()),
            outer,
            inner,
            _inner_keys: inner_keys,
        }
    }

    /// An outer token that holds this one.
    fn wrap(&self, token: &str) -> String {
        self.outer.sign(&claims(json!({ "token": token })))
    }

    fn valid_token(&self) -> String {
        self.wrap(&self.inner.sign(&inner_claims()))
    }
}

/// They expire long before those of the outer token.
fn inner_claims() -> Value {
    claims(json!({ "iss": "b2c", "exp": now() + 100 }))
}

#[tokio::test]
async fn a_token_is_valid_only_as_long_as_its_nested_token() {
    let nesting = Nesting::start();
    let token = nesting.valid_token();
    assert_accepted(nesting.fixture.verify(&token).await, "both are valid");

    let result = nesting.fixture.verify_after(200, &token).await;
    assert_rejected(result, "nested token: the token expired", "200s later");
}

#[tokio::test]
async fn the_nested_token_is_required() {
    let nesting = Nesting::start();
    let token = nesting.outer.sign(&valid_claims());

    let result = nesting.fixture.verify(&token).await;
    assert_rejected(result, "no usable `token`", "an outer token alone");
}

#[tokio::test]
async fn the_nested_token_alone_is_not_accepted() {
    let nesting = Nesting::start();
    let token = nesting.inner.sign(&inner_claims());

    let result = nesting.fixture.verify(&token).await;
    assert_rejected(result, "its `use` lacks `api`", "an inner token alone");
}

#[tokio::test]
async fn the_nested_token_must_be_signed_by_its_issuer() {
    let nesting = Nesting::start();
    let token = nesting.wrap(&nesting.outer.sign(&inner_claims()));

    let result = nesting.fixture.verify(&token).await;
    let expected = "nested token: the token's signature is wrong";
    assert_rejected(result, expected, "signed with the outer key");
}

#[tokio::test]
async fn the_nested_token_must_be_of_the_named_issuer() {
    let nesting = Nesting::start();
    let token = nesting.wrap(&nesting.valid_token());

    let result = nesting.fixture.verify(&token).await;
    assert_rejected(result, "nested token: the issuer", "wrapped twice");
}
