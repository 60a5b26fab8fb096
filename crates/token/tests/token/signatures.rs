//! Algorithms, key formats, and tokens that are not what they claim to be.

use grantway_testkit::{Signer, base64url, merge};
use grantway_token::Rejection;
use serde_json::json;

use crate::{Setup, claims, signer};

#[tokio::test]
async fn each_algorithm_verifies_from_jwks_and_pem_and_refuses_another_key() {
    for algorithm in [
        "RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384", "EdDSA",
    ] {
        let (own, other) = (Signer::new(algorithm, "k1"), Signer::new(algorithm, "k1"));
        for keys in [
            own.key_set(),
            own.public_pem.clone(),
            format!("\u{feff}{}", own.public_pem.replace('\n', "\r\n")),
        ] {
            let setup = Setup::trusting(keys, "");
            assert_eq!(
                setup.outcome(&own.sign(&claims(json!({})))).await,
                "ok",
                "{algorithm}"
            );
            assert_eq!(
                setup
                    .verify(&other.sign(&claims(json!({}))))
                    .await
                    .unwrap_err(),
                Rejection::Signature
            );
        }
    }
}

#[tokio::test]
async fn a_certificate_gives_its_key() {
    let own = rcgen::KeyPair::generate_for(&rcgen::PKCS_ECDSA_P256_SHA256).unwrap();
    let key = jsonwebtoken::EncodingKey::from_ec_der(&own.serialize_der());
    let header = jsonwebtoken::Header::new(jsonwebtoken::Algorithm::ES256);
    let setup = Setup::trusting(
        rcgen::CertificateParams::default()
            .self_signed(&own)
            .unwrap()
            .pem(),
        "",
    );
    assert_eq!(
        setup
            .outcome(&jsonwebtoken::encode(&header, &claims(json!({})), &key).unwrap())
            .await,
        "ok"
    );
    assert_eq!(
        setup
            .verify(&signer().sign(&claims(json!({}))))
            .await
            .unwrap_err(),
        Rejection::Signature
    );
}

#[tokio::test]
async fn a_key_set_is_read_key_by_key() {
    let [plain, for_encryption, for_wrapping, for_pss] =
        ["plain", "enc", "wrap", "pss"].map(|id| Signer::new("RS256", id));
    let keys = json!({ "keys": [
        { "kty": "AKP", "kid": "future" }, { "kty": "oct", "k": "c2VjcmV0" }, { "kty": "RSA", "n": 1 }, "junk",
        merge(for_encryption.jwk.clone(), json!({ "use": "enc" })),
        merge(for_wrapping.jwk.clone(), json!({ "key_ops": ["wrapKey"] })),
        merge(for_pss.jwk.clone(), json!({ "alg": "PS256" })),
        plain.jwk,
    ]});
    let setup = Setup::trusting(keys.to_string(), "");
    assert_eq!(setup.outcome(&plain.sign(&claims(json!({})))).await, "ok");
    assert_eq!(
        setup
            .outcome(&plain.sign_with(json!({ "kid": null }), &claims(json!({}))))
            .await,
        "ok"
    );
    for unfit in [for_encryption, for_wrapping, for_pss] {
        assert!(
            setup
                .outcome(&unfit.sign(&claims(json!({}))))
                .await
                .contains("has no RS256 key")
        );
    }
}

#[tokio::test]
async fn a_forged_or_malformed_token_is_refused() {
    let (signer, forger) = (signer(), signer());
    let setup = Setup::trusting(signer.key_set(), "");
    let good = signer.sign(&claims(json!({})));
    assert_eq!(setup.outcome(&good).await, "ok");
    let [header, payload, signature] = good.split('.').collect::<Vec<_>>()[..] else {
        panic!()
    };
    let with_header = |changes| signer.sign_with(changes, &claims(json!({})));
    for (token, expected) in [
        (
            format!(
                "{header}.{}.{signature}",
                base64url(claims(json!({ "sub": "bob" })).to_string())
            ),
            "signature is wrong",
        ),
        (format!("{header}.{payload}."), "signature is wrong"),
        (
            format!("{header}.{payload}.{}", base64url([0; 64])),
            "signature is wrong",
        ),
        (
            format!("{}.{payload}.", base64url(r#"{"alg":"none"}"#)),
            "`none` is not accepted",
        ),
        (
            with_header(json!({ "alg": "HS256" })),
            "`HS256` is not accepted",
        ),
        (with_header(json!({ "alg": "ES384" })), "no ES384 key"),
        (
            forger.sign_with(json!({ "jwk": forger.jwk }), &claims(json!({}))),
            "signature is wrong",
        ),
        (
            with_header(json!({ "crit": ["b64"] })),
            "critical extensions",
        ),
        (
            with_header(json!({ "typ": "logout+jwt" })),
            "names another kind",
        ),
        (with_header(json!({ "kid": 1 })), "header is not valid"),
        (signer.sign(&json!([1])), "not a JSON object"),
        (
            format!("{header}.{}.{signature}", base64url("{\"a\":".repeat(3000))),
            "not a JSON object",
        ),
        (format!("{good}="), "not base64url"),
        (format!("{good}.a.b"), "three parts"),
        ("opaque".into(), "three parts"),
        (String::new(), "three parts"),
    ] {
        let outcome = setup.outcome(&token).await;
        assert!(outcome.contains(expected), "{token} gave {outcome}");
    }
}

#[tokio::test]
async fn no_change_to_one_byte_passes() {
    let signer = Signer::new("EdDSA", "k1");
    let setup = Setup::trusting(signer.key_set(), "");
    let good = signer.sign(&claims(json!({})));
    assert_eq!(setup.outcome(&good).await, "ok");
    for (position, flip) in
        (0..good.len()).flat_map(|position| [1, 0x20, 0x80].map(|flip| (position, flip)))
    {
        let mut token = good.clone().into_bytes();
        token[position] ^= flip;
        assert!(
            setup
                .verifier
                .verify(&token, std::time::SystemTime::now())
                .await
                .is_err(),
            "byte {position}"
        );
    }
}

#[tokio::test]
async fn the_token_limit_holds_at_its_edge() {
    let signer = signer();
    let token = signer.sign(&claims(json!({})));
    for (limit, expected) in [(token.len(), "ok"), (token.len() - 1, "`limits.token`")] {
        let file = format!(
            "limits: {{ token: {limit} }}\ntrust: {{ issuer: {}, audience: api, keys: keys }}",
            crate::ISSUER
        );
        assert!(
            Setup::start(&file, signer.key_set())
                .outcome(&token)
                .await
                .contains(expected)
        );
    }
}
