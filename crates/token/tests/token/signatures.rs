//! Tokens that are forged or malformed.

use std::time::SystemTime;

use grantway_testkit::{Signer, base64url};
use serde_json::{Value, json};

use crate::support::{
    Fixture, ISSUER, assert_accepted, assert_rejected, claims, signer, valid_claims,
};

/// The parts of a token that the verifier has accepted, and so has in its cache.
struct Genuine {
    fixture: Fixture,
    signer: Signer,
    token: String,
    header: String,
    payload: String,
    signature: String,
}

impl Genuine {
    async fn new(algorithm: &str) -> Self {
        let signer = Signer::new(algorithm, "k1");
        let fixture = Fixture::trusting(signer.jwks(), "");
        let token = signer.sign(&valid_claims());
        assert_accepted(fixture.verify(&token).await, "the genuine token");

        let parts: Vec<&str> = token.split('.').collect();
        Self {
            header: parts[0].to_owned(),
            payload: parts[1].to_owned(),
            signature: parts[2].to_owned(),
            fixture,
            signer,
            token,
        }
    }

    fn with_payload(&self, json: &str) -> String {
        format!("{}.{}.{}", self.header, base64url(json), self.signature)
    }

    fn with_signature(&self, signature: &[u8]) -> String {
        format!("{}.{}.{}", self.header, self.payload, base64url(signature))
    }

    async fn assert_rejects(&self, token: &str, expected: &str) {
        let case = format!("the token {token:?}");
        assert_rejected(self.fixture.verify(token).await, expected, &case);
    }
}

/// Signs a token with the trusted key, but with these changes to its header.
async fn assert_header_rejected(changes: Value, expected: &str) {
    let genuine = Genuine::new("ES256").await;
    let case = format!("a header with {changes}");

    let token = genuine.signer.sign_with(changes, &valid_claims());
    assert_rejected(genuine.fixture.verify(&token).await, expected, &case);
}

#[tokio::test]
async fn a_changed_payload_is_rejected() {
    let genuine = Genuine::new("ES256").await;
    let token = genuine.with_payload(&claims(json!({ "sub": "bob" })).to_string());

    genuine.assert_rejects(&token, "signature is wrong").await;
}

#[tokio::test]
async fn an_empty_or_all_zero_signature_is_rejected() {
    let genuine = Genuine::new("ES256").await;

    for length in [0, 64] {
        let token = genuine.with_signature(&vec![0; length]);
        genuine.assert_rejects(&token, "signature is wrong").await;
    }
}

#[tokio::test]
async fn the_algorithm_none_is_rejected() {
    let genuine = Genuine::new("ES256").await;
    let token = format!("{}.{}.", base64url(r#"{"alg":"none"}"#), genuine.payload);

    genuine
        .assert_rejects(&token, "`none` is not accepted")
        .await;
}

#[tokio::test]
async fn an_hmac_algorithm_is_rejected() {
    assert_header_rejected(json!({ "alg": "HS256" }), "`HS256` is not accepted").await;
}

#[tokio::test]
async fn the_algorithm_must_suit_the_key() {
    assert_header_rejected(json!({ "alg": "ES384" }), "no ES384 key").await;
}

#[tokio::test]
async fn a_token_cannot_supply_its_own_key() {
    let genuine = Genuine::new("ES256").await;
    let untrusted = signer();
    let token = untrusted.sign_with(json!({ "jwk": untrusted.jwk }), &valid_claims());

    genuine.assert_rejects(&token, "signature is wrong").await;
}

#[tokio::test]
async fn critical_extensions_are_rejected() {
    assert_header_rejected(json!({ "crit": ["b64"] }), "critical extensions").await;
}

#[tokio::test]
async fn another_type_of_jwt_is_rejected() {
    assert_header_rejected(json!({ "typ": "logout+jwt" }), "names another kind").await;
}

#[tokio::test]
async fn the_key_id_must_be_a_string() {
    assert_header_rejected(json!({ "kid": 1 }), "header is not valid").await;
}

#[tokio::test]
async fn the_claims_must_be_an_object() {
    let genuine = Genuine::new("ES256").await;
    let token = genuine.signer.sign(&json!([1]));

    genuine.assert_rejects(&token, "not a JSON object").await;
}

#[tokio::test]
async fn deeply_nested_claims_are_rejected() {
    let genuine = Genuine::new("ES256").await;
    let token = genuine.with_payload(&r#"{"a":"#.repeat(3000));

    genuine.assert_rejects(&token, "not a JSON object").await;
}

#[tokio::test]
async fn base64_padding_is_rejected() {
    let genuine = Genuine::new("ES256").await;
    let token = format!("{}=", genuine.token);

    genuine.assert_rejects(&token, "not base64url").await;
}

#[tokio::test]
async fn a_token_must_have_three_parts() {
    let genuine = Genuine::new("ES256").await;
    let five_parts = format!("{}.a.b", genuine.token);

    for token in [&five_parts, "opaque", ""] {
        genuine.assert_rejects(token, "three parts").await;
    }
}

#[tokio::test]
async fn a_change_to_any_byte_is_rejected() {
    let genuine = Genuine::new("EdDSA").await;
    let verifier = &genuine.fixture.verifier;

    for position in 0..genuine.token.len() {
        for bit in [0x01, 0x20, 0x80] {
            let mut token = genuine.token.clone().into_bytes();
            token[position] ^= bit;

            let result = verifier.verify(&token, SystemTime::now()).await;
            assert!(
                result.is_err(),
                "accepted with bit {bit:#x} of byte {position} flipped"
            );
        }
    }
}

#[tokio::test]
async fn a_token_may_be_exactly_as_large_as_its_limit() {
    let signer = signer();
    let token = signer.sign(&valid_claims());
    let with_limit = |limit: usize| {
        let trust = format!("trust: {{ issuer: {ISSUER}, audience: api, keys: keys }}");
        let rules = format!("limits: {{ token: {limit} }}\n{trust}");
        Fixture::start(&rules, signer.jwks())
    };

    let result = with_limit(token.len()).verify(&token).await;
    assert_accepted(result, "at the limit");

    let result = with_limit(token.len() - 1).verify(&token).await;
    assert_rejected(result, "`limits.token`", "one byte over the limit");
}
