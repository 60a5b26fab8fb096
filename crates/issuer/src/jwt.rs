//! Encodes and signs JWTs.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use grantway_api::BuiltInRequest;
use grantway_guard::{Code, Denial};
use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};
use serde_json::Value;

use crate::error::OAuthError;
use crate::{Issuer, SigningError};

/// A token's claims by name, in the order in which they are written. Null claims are left out.
pub(crate) type Claims<'a> = Vec<(&'a str, Value)>;

#[derive(Debug, thiserror::Error)]
enum JwtError {
    #[error("there is no signing key yet")]
    NoSigningKey,

    #[error(transparent)]
    Json(serde_json::Error),

    #[error(transparent)]
    Signing(SigningError),
}

impl From<JwtError> for OAuthError {
    fn from(error: JwtError) -> Self {
        let denial = Denial::new(Code::Unavailable, "tokens cannot be signed right now");
        denial.because(error).into()
    }
}

impl Issuer {
    /// Signs `claims` with the current key. `token_type` is the header's `typ`.
    pub(crate) async fn sign_jwt(
        &self,
        incoming: &BuiltInRequest,
        token_type: &str,
        mut claims: Claims<'_>,
    ) -> Result<String, OAuthError> {
        let now = incoming.store()?.now();
        let key = incoming
            .node()?
            .directory(|directory| self.keys.current(directory.keys(), now).cloned())?
            .ok_or(JwtError::NoSigningKey)?;

        claims.retain(|(_, value)| !value.is_null());

        let mut token = String::with_capacity(1024);
        append_segment(
            &mut token,
            &[
                ("alg", key.algorithm.as_str()),
                ("typ", token_type),
                ("kid", &key.id),
            ],
        )?;
        token.push('.');
        append_segment(&mut token, &claims)?;

        let signature = self.keys.sign(&key, token.as_bytes()).await;
        let signature = signature.map_err(JwtError::Signing)?;
        token.push('.');
        URL_SAFE_NO_PAD.encode_string(signature, &mut token);

        Ok(token)
    }
}

/// Appends a JSON object in base64url.
fn append_segment(token: &mut String, members: &[(&str, impl Serialize)]) -> Result<(), JwtError> {
    let json = to_json_object(members).map_err(JwtError::Json)?;
    URL_SAFE_NO_PAD.encode_string(json, token);

    Ok(())
}

/// If two members have the same name, only the later one is written.
fn to_json_object(members: &[(&str, impl Serialize)]) -> serde_json::Result<Vec<u8>> {
    let mut serializer = serde_json::Serializer::new(Vec::with_capacity(512));
    let mut object = serializer.serialize_map(None)?;

    for (index, (name, value)) in members.iter().enumerate() {
        let mut later_members = members.iter().skip(index + 1);
        if !later_members.any(|(later, _)| later == name) {
            object.serialize_entry(name, value)?;
        }
    }

    object.end()?;
    Ok(serializer.into_inner())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_claim_is_written_twice() {
        let claims = [("sub", "\"a"), ("roles", "b"), ("sid", "c"), ("roles", "d")];

        let mut token = String::new();
        append_segment(&mut token, &claims).unwrap();

        assert_eq!(
            URL_SAFE_NO_PAD.decode(token).unwrap(),
            br#"{"sub":"\"a","sid":"c","roles":"d"}"#
        );
    }
}
