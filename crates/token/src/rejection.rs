//! Why a token is rejected.

use grantway_config::Size;
use grantway_policy::{Code, Denial};

/// The message is for the operator. It may quote a claim, but never the token.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Rejection {
    #[error("the token is larger than {0} (`limits.token`)")]
    TooLarge(Size),
    #[error("the token is not a signed JWT: {0}")]
    Malformed(&'static str),
    #[error("the algorithm `{0}` is not accepted")]
    Algorithm(String),
    #[error("the token has no usable `{0}` claim")]
    Claim(&'static str),
    #[error("the token has no usable {0} claim")]
    NoAudience(String),
    #[error("the tenant `{0}` is not among the issuer's `tenants`")]
    UnknownTenant(String),
    #[error("the token is signed with a key that is for the issuer `{0}`")]
    KeyOfOtherIssuer(String),
    #[error("the token's issuer says that it is not active")]
    Inactive,
    #[error("`{issuer}` cannot be asked about the token: {cause}")]
    IntrospectionUnavailable { issuer: String, cause: String },
    #[error("the issuer `{0}` is not trusted")]
    UnknownIssuer(String),
    #[error(
        "the token's issuer `{given}` differs from the trusted `{trusted}` by a trailing slash"
    )]
    IssuerSlash { given: String, trusted: String },
    #[error("tokens of `{issuer}` are not accepted here: its `use` lacks `{missing_use}`")]
    WrongUse {
        issuer: String,
        missing_use: &'static str,
    },
    #[error("the token is for {given}, not for {wanted}")]
    Audience { given: String, wanted: String },
    #[error("the token expired {0} ago")]
    Expired(humantime::Duration),
    #[error("the token is not valid for another {0}")]
    NotYetValid(humantime::Duration),
    #[error("the token is not a bearer access token: {0}")]
    WrongKind(&'static str),
    #[error("the issuer has no {algorithm} key with the id `{id}`")]
    UnknownKey { id: String, algorithm: &'static str },
    #[error("the token's signature is wrong")]
    Signature,
    #[error(
        "the token's {part} `{value}` could pass for one of the issuer with the prefix `{prefix}`"
    )]
    ForeignName {
        part: &'static str,
        value: String,
        prefix: String,
    },
    #[error("the token's {0} is longer than 384 bytes")]
    LongName(&'static str),
    #[error("in the nested token: {0}")]
    Nested(Box<Self>),
    #[error("the keys of `{issuer}` are unavailable: {cause}")]
    KeysUnavailable { issuer: String, cause: String },
}

impl From<Rejection> for Denial {
    /// Tells the caller what is wrong with the token, but nothing about the configuration.
    fn from(rejection: Rejection) -> Self {
        let detail = match &rejection {
            Rejection::KeysUnavailable { .. } => {
                let detail = "the keys to verify this token are unavailable";
                return Self::new(Code::Unavailable, detail).because(rejection);
            }
            Rejection::IntrospectionUnavailable { .. } => {
                let detail = "the token's issuer cannot be asked about it";
                return Self::new(Code::Unavailable, detail).because(rejection);
            }
            Rejection::UnknownIssuer(_)
            | Rejection::UnknownTenant(_)
            | Rejection::IssuerSlash { .. }
            | Rejection::WrongUse { .. } => "the token's issuer is not trusted",
            Rejection::Algorithm(_) => "the token's algorithm is not accepted",
            Rejection::Audience { .. } => "the token is for another audience",
            Rejection::UnknownKey { .. } | Rejection::KeyOfOtherIssuer(_) => {
                "the token's signing key is unknown"
            }
            Rejection::ForeignName { .. } => "the token holds a name that its issuer may not give",
            Rejection::Nested(_) => "the nested token is not valid",
            // The other messages describe only the token, so the caller may see them.
            _ => return Self::new(Code::InvalidToken, rejection.to_string()),
        };

        Self::new(Code::InvalidToken, detail).because(rejection)
    }
}

/// Untrusted text, made short and harmless enough for a log or a terminal.
pub(crate) fn excerpt(text: &str) -> String {
    text.chars()
        .take(120)
        .map(|c| if c.is_control() { '\u{fffd}' } else { c })
        .collect()
}
