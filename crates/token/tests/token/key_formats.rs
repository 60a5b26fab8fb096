//! Algorithms, and the formats that keys come in.

use aws_lc_rs::rand::SystemRandom;
use aws_lc_rs::signature::{ECDSA_P521_SHA512_FIXED_SIGNING, EcdsaKeyPair, KeyPair};
use grantway_testkit::{Signer, base64url, merge};
use serde_json::json;

use crate::support::{Fixture, assert_accepted, assert_rejected, signer, valid_claims};

const ALGORITHMS: [&str; 9] = [
    "RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384", "EdDSA",
];

/// One test covers all formats, because generating RSA keys is slow.
#[tokio::test]
async fn each_algorithm_accepts_only_the_trusted_key_in_each_format() {
    for algorithm in ALGORITHMS {
        let trusted = Signer::new(algorithm, "k1");
        let other = Signer::new(algorithm, "k1");
        let windows_pem = format!("\u{feff}{}", trusted.public_pem.replace('\n', "\r\n"));
        let formats = [
            ("JWKS", trusted.jwks()),
            ("PEM", trusted.public_pem.clone()),
            ("PEM with a BOM and CRLF", windows_pem),
        ];

        for (format, keys) in formats {
            let case = format!("{algorithm} from {format}");
            let fixture = Fixture::trusting(keys, "");

            let result = fixture.verify(&trusted.sign(&valid_claims())).await;
            assert_accepted(result, &case);

            let result = fixture.verify(&other.sign(&valid_claims())).await;
            assert_rejected(result, "signature is wrong", &case);
        }
    }
}

#[tokio::test]
async fn a_certificate_gives_its_key() {
    let key_pair = rcgen::KeyPair::generate_for(&rcgen::PKCS_ECDSA_P256_SHA256).unwrap();
    let params = rcgen::CertificateParams::default();
    let certificate = params.self_signed(&key_pair).unwrap();
    let fixture = Fixture::trusting(certificate.pem(), "");

    let key = jsonwebtoken::EncodingKey::from_ec_der(&key_pair.serialize_der());
    let header = jsonwebtoken::Header::new(jsonwebtoken::Algorithm::ES256);
    let token = jsonwebtoken::encode(&header, &valid_claims(), &key).unwrap();
    assert_accepted(fixture.verify(&token).await, "the certificate's key");

    let result = fixture.verify(&signer().sign(&valid_claims())).await;
    assert_rejected(result, "signature is wrong", "another key");
}

#[tokio::test]
async fn unusable_members_do_not_spoil_a_key_set() {
    let signer = signer();
    let keys = json!({ "keys": [
        { "kty": "AKP", "kid": "future" },
        { "kty": "oct", "k": "c2VjcmV0" },
        { "kty": "RSA", "n": 1 },
        "junk",
        signer.jwk,
    ]});
    let fixture = Fixture::trusting(keys.to_string(), "");

    let result = fixture.verify(&signer.sign(&valid_claims())).await;
    assert_accepted(result, "the only usable key");
}

#[tokio::test]
async fn a_token_without_a_key_id_is_tried_with_each_key() {
    let first = Signer::new("ES256", "k1");
    let second = Signer::new("ES256", "k2");
    let keys = json!({ "keys": [first.jwk, second.jwk] });
    let fixture = Fixture::trusting(keys.to_string(), "");

    let token = second.sign_with(json!({ "kid": null }), &valid_claims());
    assert_accepted(fixture.verify(&token).await, "signed with the second key");
}

#[tokio::test]
async fn a_key_that_is_meant_for_something_else_is_not_used() {
    let usable = signer();
    let restricted = Signer::new("RS256", "restricted");
    let token = restricted.sign(&valid_claims());
    let restrictions = [
        json!({ "use": "enc" }),
        json!({ "key_ops": ["wrapKey"] }),
        json!({ "alg": "PS256" }),
    ];

    for restriction in restrictions {
        let case = format!("a key with {restriction}");
        let keys = json!({ "keys": [usable.jwk, merge(restricted.jwk.clone(), restriction)] });
        let fixture = Fixture::trusting(keys.to_string(), "");

        assert_rejected(fixture.verify(&token).await, "has no RS256 key", &case);
    }
}

#[tokio::test]
async fn es512_is_accepted_from_a_jwk() {
    let pair = EcdsaKeyPair::generate(&ECDSA_P521_SHA512_FIXED_SIGNING).unwrap();
    let (x, y) = pair.public_key().as_ref()[1..].split_at(66);
    let jwk = json!({ "kty": "EC", "crv": "P-521", "x": base64url(x), "y": base64url(y) });
    let fixture = Fixture::trusting(jwk.to_string(), "");

    let header = base64url(r#"{"alg":"ES512"}"#);
    let input = format!("{header}.{}", base64url(valid_claims().to_string()));
    let sign = |text: &str| base64url(pair.sign(&SystemRandom::new(), text.as_bytes()).unwrap());

    let token = format!("{input}.{}", sign(&input));
    assert_accepted(fixture.verify(&token).await, "its own signature");

    let token = format!("{input}.{}", sign("other"));
    assert_rejected(
        fixture.verify(&token).await,
        "signature is wrong",
        "another",
    );
}

#[tokio::test]
async fn pem_texts_can_be_listed_by_their_key_ids() {
    let (first, second) = (Signer::new("ES256", "k1"), Signer::new("ES256", "k2"));
    let keys = json!({ "k1": first.public_pem, "k3": second.public_pem });
    let fixture = Fixture::trusting(keys.to_string(), "");

    assert_accepted(fixture.verify(&first.sign(&valid_claims())).await, "k1");

    let under_another_id = fixture.verify(&second.sign(&valid_claims())).await;
    assert_rejected(under_another_id, "no ES256 key with the id `k2`", "k2");
}
