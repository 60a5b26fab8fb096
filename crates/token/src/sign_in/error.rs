//! Why signing in at an OpenID provider failed.

use crate::Rejection;
use crate::fetch::HttpError;

/// The message is for the operator. In it, "its" means the provider's.
#[derive(Debug, thiserror::Error)]
pub enum SignInError {
    #[error("its issuer is not a URL")]
    InvalidIssuer(#[source] url::ParseError),
    #[error(transparent)]
    Http(#[from] HttpError),
    #[error("its discovery document is not valid: {0}")]
    InvalidDiscovery(#[source] serde_json::Error),
    #[error("its discovery document names another issuer")]
    OtherIssuer,
    #[error("its discovery document names an endpoint without TLS")]
    InsecureEndpoint,
    /// Without the parser's error, which could quote a token.
    #[error("its response holds no ID token")]
    NoIdToken,
    #[error(transparent)]
    InvalidIdToken(#[from] Rejection),
    #[error("its ID token is for another issuer, client or sign-in")]
    MismatchedIdToken,
    #[error("its ID token names no subject")]
    NoSubject,
    #[error("its UserInfo response is not a JSON object")]
    InvalidUserInfo,
    #[error("its UserInfo response is about another subject")]
    MismatchedUserInfo,
}
