//! Signs tokens with `jsonwebtoken`, so that Grantway's verifier is tested against an independent
//! implementation.

use aws_lc_rs::encoding::AsDer;
use aws_lc_rs::rsa::KeySize;
use aws_lc_rs::signature::{
    ECDSA_P256_SHA256_FIXED_SIGNING, ECDSA_P384_SHA384_FIXED_SIGNING, EcdsaKeyPair,
    EcdsaSigningAlgorithm, Ed25519KeyPair, KeyPair, RsaKeyPair,
};
use base64::Engine;
use base64::engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD};
use jsonwebtoken::jwk::Jwk;
use jsonwebtoken::{Algorithm, EncodingKey};
use serde_json::{Value, json};

use crate::merge;

#[derive(Clone)]
pub struct Signer {
    algorithm: Algorithm,
    key_id: String,
    private_key: EncodingKey,
    /// The public key, with `kid` but without `alg` or `use`.
    pub jwk: Value,
    pub public_pem: String,
}

impl Signer {
    /// Generates a key for a JWS algorithm, such as `RS256`.
    pub fn new(algorithm: &str, key_id: &str) -> Self {
        let algorithm: Algorithm = algorithm.parse().unwrap();
        let key = match algorithm {
            Algorithm::ES256 => GeneratedKey::ecdsa(algorithm, &ECDSA_P256_SHA256_FIXED_SIGNING),
            Algorithm::ES384 => GeneratedKey::ecdsa(algorithm, &ECDSA_P384_SHA384_FIXED_SIGNING),
            Algorithm::EdDSA => GeneratedKey::ed25519(),
            _ => GeneratedKey::rsa(algorithm),
        };

        Self {
            algorithm,
            key_id: key_id.into(),
            private_key: key.private_key,
            jwk: merge(key.jwk, json!({ "kid": key_id, "alg": null, "use": null })),
            public_pem: pem("PUBLIC KEY", &key.public_der),
        }
    }

    /// A JWKS that holds only this key.
    pub fn jwks(&self) -> String {
        json!({ "keys": [self.jwk] }).to_string()
    }

    pub fn sign(&self, claims: &Value) -> String {
        self.sign_with(json!({}), claims)
    }

    /// Signs with `header_changes` merged into the usual header.
    pub fn sign_with(&self, header_changes: Value, claims: &Value) -> String {
        let header = json!({ "alg": self.algorithm, "typ": "JWT", "kid": self.key_id });
        let header = base64url(merge(header, header_changes).to_string());
        let payload = base64url(claims.to_string());

        let message = format!("{header}.{payload}");
        let signature =
            jsonwebtoken::crypto::sign(message.as_bytes(), &self.private_key, self.algorithm);

        format!("{message}.{}", signature.unwrap())
    }
}

struct GeneratedKey {
    private_key: EncodingKey,
    jwk: Value,
    public_der: Vec<u8>,
}

impl GeneratedKey {
    fn ecdsa(algorithm: Algorithm, curve: &'static EcdsaSigningAlgorithm) -> Self {
        let pair = EcdsaKeyPair::generate(curve).unwrap();
        let private_key = EncodingKey::from_ec_der(pair.to_pkcs8v1().unwrap().as_ref());

        Self {
            jwk: public_jwk(&private_key, algorithm),
            private_key,
            public_der: pair.public_key().as_der().unwrap().as_ref().to_vec(),
        }
    }

    fn ed25519() -> Self {
        let pair = Ed25519KeyPair::generate().unwrap();

        Self {
            private_key: EncodingKey::from_ed_der(pair.to_pkcs8v1().unwrap().as_ref()),
            jwk: json!({ "kty": "OKP", "crv": "Ed25519", "x": base64url(pair.public_key()) }),
            public_der: pair.public_key().as_der().unwrap().as_ref().to_vec(),
        }
    }

    fn rsa(algorithm: Algorithm) -> Self {
        let pair = RsaKeyPair::generate(KeySize::Rsa2048).unwrap();
        let private_pem = pem("PRIVATE KEY", pair.as_der().unwrap().as_ref());
        let private_key = EncodingKey::from_rsa_pem(private_pem.as_bytes()).unwrap();

        Self {
            jwk: public_jwk(&private_key, algorithm),
            private_key,
            public_der: pair.public_key().as_der().unwrap().as_ref().to_vec(),
        }
    }
}

pub fn base64url(bytes: impl AsRef<[u8]>) -> String {
    URL_SAFE_NO_PAD.encode(bytes)
}

fn public_jwk(private_key: &EncodingKey, algorithm: Algorithm) -> Value {
    let jwk = Jwk::from_encoding_key(private_key, algorithm).unwrap();
    serde_json::to_value(jwk).unwrap()
}

fn pem(label: &str, der: &[u8]) -> String {
    // 48 bytes make one line of 64 characters.
    let lines: String = der
        .chunks(48)
        .map(|chunk| STANDARD.encode(chunk) + "\n")
        .collect();

    format!("-----BEGIN {label}-----\n{lines}-----END {label}-----\n")
}
