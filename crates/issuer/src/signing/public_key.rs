//! The public half of a signing key.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use serde_json::{Value, json};

use crate::syntax::Algorithm;

pub(super) enum PublicKey {
    Rsa { n: Vec<u8>, e: Vec<u8> },
    P256 { x: Vec<u8>, y: Vec<u8> },
}

impl PublicKey {
    /// From bytes that end in an uncompressed point, as they do with or without a DER wrapping.
    pub(super) fn from_point(bytes: &[u8]) -> Result<Self, String> {
        match bytes
            .last_chunk::<65>()
            .and_then(|point| point.strip_prefix(&[4])?.split_at_checked(32))
        {
            Some((x, y)) => Ok(Self::P256 {
                x: x.into(),
                y: y.into(),
            }),
            None => Err("the public key is no point on P-256".into()),
        }
    }

    pub(super) fn algorithm(&self) -> Algorithm {
        if matches!(self, Self::Rsa { .. }) {
            Algorithm::Rs256
        } else {
            Algorithm::Es256
        }
    }

    /// Its id, which is its RFC 7638 thumbprint, and its JWK.
    pub(super) fn published(&self) -> (String, Value) {
        let text = |bytes: &[u8]| URL_SAFE_NO_PAD.encode(bytes);
        let number = |bytes: &[u8]| {
            text(
                &bytes
                    .iter()
                    .copied()
                    .skip_while(|byte| *byte == 0)
                    .collect::<Vec<_>>(),
            )
        };
        let mut jwk = match self {
            Self::Rsa { n, e } => json!({ "e": number(e), "kty": "RSA", "n": number(n) }),
            Self::P256 { x, y } => {
                json!({ "crv": "P-256", "kty": "EC", "x": text(x), "y": text(y) })
            }
        };
        let id = grantway_store::sha256(&jwk.to_string());
        if let Some(members) = jwk.as_object_mut() {
            members.extend(
                [
                    ("kid", &*id),
                    ("alg", self.algorithm().name()),
                    ("use", "sig"),
                ]
                .map(|(name, value)| (name.into(), value.into())),
            );
        }
        (id, jwk)
    }
}
