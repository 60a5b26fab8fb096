//! One version of the mock vault's key.

use aws_lc_rs::digest::{Digest, SHA256};
use aws_lc_rs::rsa::KeySize;
use aws_lc_rs::signature::{
    ECDSA_P256_SHA256_FIXED_SIGNING, EcdsaKeyPair, KeyPair, RSA_PKCS1_SHA256, RsaKeyPair,
    RsaPublicKeyComponents,
};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use grantway_testkit::{base64url, now};
use serde_json::{Value, json};

use crate::oauth::string_at;

/// Times are in seconds since 1970.
pub struct KeyVersion {
    pair: Pair,
    /// `RSA`, `EC`, `RSA-HSM` or `EC-HSM`.
    pub key_type: String,
    pub is_enabled: bool,
    pub operation: &'static str,
    pub created: u64,
    pub expires: Option<u64>,
}

enum Pair {
    Rsa(RsaKeyPair),
    Ec(EcdsaKeyPair),
}

impl KeyVersion {
    pub fn generate(key_type: &str, rsa_bits: Option<u64>) -> Self {
        let pair = match rsa_bits {
            Some(3072) => Pair::Rsa(RsaKeyPair::generate(KeySize::Rsa3072).unwrap()),
            Some(_) => Pair::Rsa(RsaKeyPair::generate(KeySize::Rsa2048).unwrap()),
            None => Pair::Ec(EcdsaKeyPair::generate(&ECDSA_P256_SHA256_FIXED_SIGNING).unwrap()),
        };

        Self {
            pair,
            key_type: key_type.into(),
            is_enabled: true,
            operation: "sign",
            created: now(),
            expires: None,
        }
    }

    /// An EC key that was created this many seconds ago.
    pub fn aged(seconds: u64) -> Self {
        Self {
            created: now() - seconds,
            ..Self::generate("EC", None)
        }
    }

    pub fn rsa_bits(&self) -> Option<usize> {
        match &self.pair {
            Pair::Rsa(pair) => Some(8 * pair.public_modulus_len()),
            Pair::Ec(_) => None,
        }
    }

    pub fn can_sign(&self) -> bool {
        self.is_enabled && self.operation == "sign" && self.expires.is_none_or(|end| now() < end)
    }

    /// How the vault describes it.
    pub fn bundle(&self, kid: &str) -> Value {
        let mut key = self.public_parameters();
        key["kid"] = kid.into();
        key["kty"] = self.key_type.as_str().into();
        key["key_ops"] = json!([self.operation]);

        let attributes =
            json!({ "enabled": self.is_enabled, "created": self.created, "exp": self.expires });
        json!({ "kid": kid, "attributes": attributes, "key": key })
    }

    fn public_parameters(&self) -> Value {
        match &self.pair {
            Pair::Rsa(pair) => {
                let RsaPublicKeyComponents::<Vec<u8>> { n, e } = pair.public_key().into();
                json!({ "n": base64url(n), "e": base64url(e) })
            }
            Pair::Ec(pair) => {
                let point = pair.public_key().as_ref();
                let x = base64url(&point[1..33]);
                let y = base64url(&point[33..]);
                json!({ "crv": "P-256", "x": x, "y": y })
            }
        }
    }

    /// Like the real vault, this signs a digest and never a whole message.
    pub fn sign(&self, request: &Value) -> Vec<u8> {
        let digest = URL_SAFE_NO_PAD.decode(string_at(request, "value")).unwrap();
        let digest = Digest::import_less_safe(&digest, &SHA256).unwrap();

        match (&self.pair, string_at(request, "alg").as_str()) {
            (Pair::Rsa(pair), "RS256") => {
                let mut signature = vec![0; pair.public_modulus_len()];
                pair.sign_digest(&RSA_PKCS1_SHA256, &digest, &mut signature)
                    .unwrap();
                signature
            }
            (Pair::Ec(pair), "ES256") => pair.sign_digest(&digest).unwrap().as_ref().into(),
            _ => panic!("this key version cannot sign {request}"),
        }
    }
}
