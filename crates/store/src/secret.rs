//! Random secrets. They are too long to guess, so it is safe to store a plain SHA-256 of one.

use aws_lc_rs::constant_time::verify_slices_are_equal;
use aws_lc_rs::digest::{SHA256, digest};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;

use crate::error::{Error, Result};

/// 256 random bits, in base64url.
pub fn new_secret() -> Result<String> {
    let mut bytes = [0; 32];
    aws_lc_rs::rand::fill(&mut bytes).map_err(|_| Error::RandomUnavailable)?;
    Ok(URL_SAFE_NO_PAD.encode(bytes))
}

/// A secret that a client will present, such as a refresh token.
pub(crate) fn new_credential() -> Result<String> {
    Ok(format!(
        "{}{}",
        grantway_policy::SECRET_PREFIX,
        new_secret()?
    ))
}

/// The SHA-256 of the text, in base64url.
pub fn sha256(text: &str) -> String {
    URL_SAFE_NO_PAD.encode(digest(&SHA256, text.as_bytes()))
}

/// Compares two secrets in constant time.
pub fn constant_time_eq(a: &str, b: &str) -> bool {
    verify_slices_are_equal(a.as_bytes(), b.as_bytes()).is_ok()
}
