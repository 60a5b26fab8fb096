//! Signs tokens with `jsonwebtoken`, so that Grantway's verifier meets another implementation.

use aws_lc_rs::encoding::AsDer;
use aws_lc_rs::rsa::KeySize;
use aws_lc_rs::signature::{self as lc, EcdsaKeyPair, Ed25519KeyPair, KeyPair, RsaKeyPair};
use base64::Engine;
use base64::engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD};
use jsonwebtoken::jwk::Jwk;
use jsonwebtoken::{Algorithm, EncodingKey};
use serde_json::{Value, json};

use crate::merge;

pub fn base64url(bytes: impl AsRef<[u8]>) -> String {
    URL_SAFE_NO_PAD.encode(bytes)
}

#[derive(Clone)]
pub struct Signer {
    algorithm: Algorithm,
    id: String,
    key: EncodingKey,
    /// With `kid`, and without `alg` or `use`.
    pub jwk: Value,
    pub public_pem: String,
}

impl Signer {
    /// Makes a new key.
    pub fn new(algorithm: &str, id: &str) -> Self {
        let algorithm: Algorithm = algorithm.parse().unwrap();
        let derive = |key: &EncodingKey| {
            serde_json::to_value(Jwk::from_encoding_key(key, algorithm).unwrap()).unwrap()
        };
        let curve = match algorithm {
            Algorithm::ES256 => Some(&lc::ECDSA_P256_SHA256_FIXED_SIGNING),
            Algorithm::ES384 => Some(&lc::ECDSA_P384_SHA384_FIXED_SIGNING),
            _ => None,
        };
        let (jwk, key, public) = if let Some(curve) = curve {
            let pair = EcdsaKeyPair::generate(curve).unwrap();
            let key = EncodingKey::from_ec_der(pair.to_pkcs8v1().unwrap().as_ref());
            (derive(&key), key, pair.public_key().as_der().unwrap())
        } else if algorithm == Algorithm::EdDSA {
            let pair = Ed25519KeyPair::generate().unwrap();
            let jwk = json!({ "kty": "OKP", "crv": "Ed25519", "x": base64url(pair.public_key()) });
            (
                jwk,
                EncodingKey::from_ed_der(pair.to_pkcs8v1().unwrap().as_ref()),
                pair.public_key().as_der().unwrap(),
            )
        } else {
            let pair = RsaKeyPair::generate(KeySize::Rsa2048).unwrap();
            let key = EncodingKey::from_rsa_pem(
                pem("PRIVATE KEY", pair.as_der().unwrap().as_ref()).as_bytes(),
            )
            .unwrap();
            (derive(&key), key, pair.public_key().as_der().unwrap())
        };
        let jwk = merge(jwk, json!({ "kid": id, "alg": null, "use": null }));
        Self {
            algorithm,
            id: id.into(),
            key,
            jwk,
            public_pem: pem("PUBLIC KEY", public.as_ref()),
        }
    }

    pub fn key_set(&self) -> String {
        json!({ "keys": [self.jwk] }).to_string()
    }

    pub fn sign(&self, claims: &Value) -> String {
        self.sign_with(json!({}), claims)
    }

    /// With changes to the usual header.
    pub fn sign_with(&self, header: Value, claims: &Value) -> String {
        let header = merge(
            json!({ "alg": self.algorithm, "typ": "JWT", "kid": self.id }),
            header,
        );
        let signed = format!(
            "{}.{}",
            base64url(header.to_string()),
            base64url(claims.to_string())
        );
        format!(
            "{signed}.{}",
            jsonwebtoken::crypto::sign(signed.as_bytes(), &self.key, self.algorithm).unwrap()
        )
    }
}

fn pem(label: &str, der: &[u8]) -> String {
    let lines: String = der
        .chunks(48)
        .map(|chunk| STANDARD.encode(chunk) + "\n")
        .collect();
    format!("-----BEGIN {label}-----\n{lines}-----END {label}-----\n")
}
