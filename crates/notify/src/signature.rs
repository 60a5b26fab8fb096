//! Signs webhooks as Standard Webhooks says.
//!
//! It is written here because the `standardwebhooks` crate would bring a second HMAC.

use aws_lc_rs::hmac::{self, HMAC_SHA256, Key};
use base64::Engine;
use base64::engine::general_purpose::{STANDARD, STANDARD_PAD_INDIFFERENT};

const MIN_SECRET_BYTES: usize = 16;

pub(crate) struct SigningSecret(Key);

#[derive(Debug, thiserror::Error)]
pub(crate) enum InvalidSecret {
    #[error("it is not `whsec_` and then base64")]
    Malformed,
    #[error("it has fewer than {MIN_SECRET_BYTES} bytes")]
    TooShort,
}

impl SigningSecret {
    pub(crate) fn parse(text: &str) -> Result<Self, InvalidSecret> {
        let encoded = text
            .trim()
            .strip_prefix("whsec_")
            .ok_or(InvalidSecret::Malformed)?;
        let bytes = STANDARD_PAD_INDIFFERENT
            .decode(encoded)
            .map_err(|_| InvalidSecret::Malformed)?;

        if bytes.len() < MIN_SECRET_BYTES {
            return Err(InvalidSecret::TooShort);
        }
        Ok(Self(Key::new(HMAC_SHA256, &bytes)))
    }
}

/// The value of `webhook-signature`, with a signature for each secret.
pub(crate) fn sign(secrets: &[SigningSecret], id: &str, timestamp: i64, body: &str) -> String {
    let content = format!("{id}.{timestamp}.{body}");

    let signatures: Vec<_> = secrets
        .iter()
        .map(|secret| hmac::sign(&secret.0, content.as_bytes()))
        .map(|tag| format!("v1,{}", STANDARD.encode(tag)))
        .collect();
    signatures.join(" ")
}
