//! The public half of a signing key, and its JWK.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use grantway_store::sha256;
use serde_json::{Value, json};

use super::SigningError;
use crate::syntax::Algorithm;

/// An uncompressed P-256 point is this byte, then `x`, then `y` (SEC 1, section 2.3.3).
const UNCOMPRESSED_POINT_TAG: u8 = 4;
const COORDINATE_LENGTH: usize = 32;
const POINT_LENGTH: usize = 1 + 2 * COORDINATE_LENGTH;

#[derive(Clone)]
pub(super) enum PublicKey {
    Rsa { n: Vec<u8>, e: Vec<u8> },
    P256 { x: Vec<u8>, y: Vec<u8> },
}

impl PublicKey {
    /// Reads the uncompressed point at the end of `bytes`, so a DER wrapping makes no difference.
    pub(super) fn from_point(bytes: &[u8]) -> Result<Self, SigningError> {
        let Some([UNCOMPRESSED_POINT_TAG, coordinates @ ..]) = bytes.last_chunk::<POINT_LENGTH>()
        else {
            return Err(SigningError::InvalidPublicKey);
        };

        let (x, y) = coordinates.split_at(COORDINATE_LENGTH);
        Ok(Self::P256 {
            x: x.into(),
            y: y.into(),
        })
    }

    pub(super) fn algorithm(&self) -> Algorithm {
        match self {
            Self::Rsa { .. } => Algorithm::Rs256,
            Self::P256 { .. } => Algorithm::Es256,
        }
    }

    /// The key's id, which is its RFC 7638 thumbprint.
    pub(super) fn id(&self) -> String {
        sha256(&self.required_members().to_string())
    }

    pub(super) fn to_jwk(&self) -> Value {
        let mut jwk = self.required_members();

        if let Some(members) = jwk.as_object_mut() {
            members.insert("kid".into(), self.id().into());
            members.insert("alg".into(), self.algorithm().name().into());
            members.insert("use".into(), "sig".into());
        }

        jwk
    }

    /// The JWK members that the thumbprint covers. RFC 7638 requires this alphabetical order.
    fn required_members(&self) -> Value {
        match self {
            Self::Rsa { n, e } => json!({
                "e": encode_integer(e),
                "kty": "RSA",
                "n": encode_integer(n),
            }),
            Self::P256 { x, y } => json!({
                "crv": "P-256",
                "kty": "EC",
                "x": URL_SAFE_NO_PAD.encode(x),
                "y": URL_SAFE_NO_PAD.encode(y),
            }),
        }
    }
}

/// Encodes a big-endian integer as base64url, without leading zeros.
fn encode_integer(mut bytes: &[u8]) -> String {
    while let [0, rest @ ..] = bytes {
        bytes = rest;
    }

    URL_SAFE_NO_PAD.encode(bytes)
}
