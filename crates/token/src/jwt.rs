//! Parses a compact JWS. Nothing in the result is trusted yet.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use serde::Deserialize;
use serde::de::IgnoredAny;

use crate::algorithm::Algorithm;
use crate::rejection::excerpt;
use crate::{Claims, Rejection};

const NOT_BASE64URL: Rejection = Rejection::Malformed("it is not base64url");

pub(crate) struct Jwt<'a> {
    pub(crate) algorithm: Algorithm,
    pub(crate) key_id: Option<String>,
    pub(crate) claims: Claims,
    /// The encoded header and payload, which the signature covers.
    pub(crate) signing_input: &'a [u8],
    pub(crate) signature: Vec<u8>,
}

impl<'a> Jwt<'a> {
    /// Whether the token is meant as a signed JWT, or has one inside. `eyJ` encodes `{"`.
    pub(crate) fn resembles(token: &[u8]) -> bool {
        let dots = token.iter().filter(|byte| **byte == b'.').count();
        let has_payload = dots >= 2 && token.windows(4).any(|bytes| bytes == b".eyJ");

        (token.starts_with(b"eyJ") && dots <= 2) || has_payload || Jwt::parse(token).is_ok()
    }

    pub(crate) fn parse(token: &'a [u8]) -> Result<Self, Rejection> {
        let not_three_parts = || Rejection::Malformed("it does not have three parts");

        let token = str::from_utf8(token).map_err(|_| NOT_BASE64URL)?;
        let (signing_input, signature) = token.rsplit_once('.').ok_or_else(not_three_parts)?;
        let (header, payload) = signing_input.split_once('.').ok_or_else(not_three_parts)?;
        if payload.contains('.') {
            return Err(not_three_parts());
        }

        let header = Header::parse(&decode(header)?)?;
        let Some(algorithm) = Algorithm::from_name(&header.alg) else {
            return Err(Rejection::Algorithm(excerpt(&header.alg)));
        };
        let claims = serde_json::from_slice(&decode(payload)?)
            .map_err(|_| Rejection::Malformed("its claims are not a JSON object"))?;

        Ok(Self {
            algorithm,
            key_id: header.kid,
            claims,
            signing_input: signing_input.as_bytes(),
            signature: decode(signature)?,
        })
    }
}

/// `jwk`, `jku`, `x5c` and `x5u` are ignored: a token never supplies its own key.
#[derive(Deserialize)]
struct Header {
    alg: String,
    kid: Option<String>,
    typ: Option<String>,
    crit: Option<IgnoredAny>,
}

impl Header {
    fn parse(json: &[u8]) -> Result<Self, Rejection> {
        let invalid = || Rejection::Malformed("its header is not valid");

        // serde would also read a struct from an array.
        if !json.trim_ascii_start().starts_with(b"{") {
            return Err(invalid());
        }
        let header: Self = serde_json::from_slice(json).map_err(|_| invalid())?;

        if header.crit.is_some() {
            return Err(Rejection::Malformed("its header has critical extensions"));
        }
        if header.typ.as_deref().is_some_and(is_other_token_type) {
            let reason = "its header's `typ` names another kind";
            return Err(Rejection::WrongKind(reason));
        }

        Ok(header)
    }
}

fn decode(part: &str) -> Result<Vec<u8>, Rejection> {
    URL_SAFE_NO_PAD.decode(part).map_err(|_| NOT_BASE64URL)
}

/// Explicitly typed JWTs (RFC 8725), such as `logout+jwt`, are signed with the same keys as access
/// tokens.
fn is_other_token_type(typ: &str) -> bool {
    let typ = typ.to_ascii_lowercase();
    let subtype = typ.strip_prefix("application/").unwrap_or(&typ);
    subtype.ends_with("+jwt") && subtype != "at+jwt"
}
