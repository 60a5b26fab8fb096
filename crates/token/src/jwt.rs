//! Takes a compact JWS apart. Nothing here is trusted yet.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use serde::Deserialize;
use serde::de::IgnoredAny;

use crate::algorithm::Algorithm;
use crate::rejection::excerpt;
use crate::{Claims, Rejection};

pub(crate) struct Jwt<'a> {
    pub(crate) algorithm: Algorithm,
    pub(crate) key_id: Option<String>,
    pub(crate) claims: Claims,
    pub(crate) signed: &'a [u8],
    pub(crate) signature: Vec<u8>,
}

/// `jwk`, `jku`, `x5c` and `x5u` are left unread: a token never brings its own key.
#[derive(Deserialize)]
struct Header {
    alg: String,
    kid: Option<String>,
    typ: Option<String>,
    crit: Option<IgnoredAny>,
}

impl<'a> Jwt<'a> {
    pub(crate) fn parse(token: &'a str) -> Result<Self, Rejection> {
        let not_three = Rejection::Malformed("it does not have three parts");
        let (signed, signature) = token.rsplit_once('.').ok_or(not_three.clone())?;
        let (header, payload) = signed
            .split_once('.')
            .filter(|(_, rest)| !rest.contains('.'))
            .ok_or(not_three)?;
        let decode = |part| {
            URL_SAFE_NO_PAD
                .decode(part)
                .map_err(|_| Rejection::Malformed("it is not base64url"))
        };
        let header: Header = Some(decode(header)?)
            .filter(|json| json.trim_ascii_start().starts_with(b"{"))
            .and_then(|json| serde_json::from_slice(&json).ok())
            .ok_or(Rejection::Malformed("its header is not valid"))?;
        if header.crit.is_some() {
            return Err(Rejection::Malformed("its header has critical extensions"));
        }
        if header
            .typ
            .is_some_and(|typ| is_other_kind(&typ.to_ascii_lowercase()))
        {
            return Err(Rejection::WrongKind(
                "its header's `typ` names another kind",
            ));
        }
        Ok(Self {
            algorithm: Algorithm::named(&header.alg)
                .ok_or_else(|| Rejection::Algorithm(excerpt(&header.alg)))?,
            key_id: header.kid,
            claims: serde_json::from_slice(&decode(payload)?)
                .map_err(|_| Rejection::Malformed("its claims are not a JSON object"))?,
            signed: signed.as_bytes(),
            signature: decode(signature)?,
        })
    }
}

/// Explicitly typed JWTs (RFC 8725), such as `logout+jwt`, are signed with the same keys.
fn is_other_kind(typ: &str) -> bool {
    typ.ends_with("+jwt") && typ.strip_prefix("application/").unwrap_or(typ) != "at+jwt"
}
