//! The error responses of the OAuth endpoints.

use std::borrow::Cow;

use axum::Json;
use axum::response::{IntoResponse, Response};
use grantway_guard::{Code, Denial};
use http::{HeaderValue, StatusCode, header};
use serde_json::json;

/// The `error` of an OAuth or OpenID Connect error response.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum ErrorCode {
    AccessDenied,
    ConsentRequired,
    InvalidAuthorizationDetails,
    InvalidClient,
    InvalidGrant,
    InvalidRequest,
    InvalidScope,
    InvalidTarget,
    LoginRequired,
    RequestNotSupported,
    RequestUriNotSupported,
    SlowDown,
    TemporarilyUnavailable,
    UnsupportedGrantType,
    UnsupportedResponseType,
}

impl ErrorCode {
    pub(crate) fn as_str(self) -> &'static str {
        match self {
            Self::AccessDenied => "access_denied",
            Self::ConsentRequired => "consent_required",
            Self::InvalidAuthorizationDetails => "invalid_authorization_details",
            Self::InvalidClient => "invalid_client",
            Self::InvalidGrant => "invalid_grant",
            Self::InvalidRequest => "invalid_request",
            Self::InvalidScope => "invalid_scope",
            Self::InvalidTarget => "invalid_target",
            Self::LoginRequired => "login_required",
            Self::RequestNotSupported => "request_not_supported",
            Self::RequestUriNotSupported => "request_uri_not_supported",
            Self::SlowDown => "slow_down",
            Self::TemporarilyUnavailable => "temporarily_unavailable",
            Self::UnsupportedGrantType => "unsupported_grant_type",
            Self::UnsupportedResponseType => "unsupported_response_type",
        }
    }
}

/// An error response as in RFC 6749, section 5.2.
pub(crate) struct OAuthError {
    pub(crate) code: ErrorCode,
    /// Gives the response its status and description, and is written to the log.
    pub(crate) denial: Box<Denial>,
}

impl OAuthError {
    /// An error with the status 400.
    pub(crate) fn new(code: ErrorCode, description: impl Into<Cow<'static, str>>) -> Self {
        Self::with_denial(code, Denial::new(Code::InvalidRequest, description))
    }

    pub(crate) fn with_denial(code: ErrorCode, denial: Denial) -> Self {
        Self {
            code,
            denial: Box::new(denial),
        }
    }

    pub(crate) fn invalid_request(description: impl Into<Cow<'static, str>>) -> Self {
        Self::new(ErrorCode::InvalidRequest, description)
    }

    pub(crate) fn invalid_client() -> Self {
        let description = "the client is unknown, or its secret is wrong";
        let denial = Denial::new(Code::InvalidToken, description);

        Self::with_denial(ErrorCode::InvalidClient, denial)
    }

    /// Only the log gets `reason`. The client is told no more than that the grant is invalid.
    pub(crate) fn invalid_grant(reason: impl ToString) -> Self {
        Self::new(ErrorCode::InvalidGrant, "the grant is not valid").because(reason)
    }

    pub(crate) fn too_many_attempts() -> Self {
        let description =
            "too many wrong secrets were tried for this client (`limits.failed_sign_ins`)";
        let denial = Denial::new(Code::TooManyRequests, description);

        Self::with_denial(ErrorCode::SlowDown, denial)
    }

    /// Adds a reason that is logged, but not sent to the client.
    pub(crate) fn because(self, reason: impl ToString) -> Self {
        Self::with_denial(self.code, self.denial.because(reason))
    }

    /// The `error_description`, in which RFC 6749 allows only printable ASCII without double
    /// quotes and backslashes.
    pub(crate) fn description(&self) -> String {
        let is_forbidden = |c: char| !c.is_ascii() || c.is_control() || c == '"' || c == '\\';
        self.denial.detail.replace(is_forbidden, "'")
    }
}

impl From<Denial> for OAuthError {
    fn from(denial: Denial) -> Self {
        let code = match denial.code {
            Code::Unavailable => ErrorCode::TemporarilyUnavailable,
            _ => ErrorCode::InvalidRequest,
        };

        Self::with_denial(code, denial)
    }
}

impl From<grantway_store::Error> for OAuthError {
    fn from(error: grantway_store::Error) -> Self {
        Denial::from(error).into()
    }
}

impl IntoResponse for OAuthError {
    fn into_response(self) -> Response {
        let status = StatusCode::from_u16(self.denial.status).unwrap_or(StatusCode::BAD_REQUEST);
        let body = json!({
            "error": self.code.as_str(),
            "error_description": self.description(),
        });
        let mut response = (status, Json(body)).into_response();

        let headers = response.headers_mut();
        if self.code == ErrorCode::InvalidClient {
            let challenge = HeaderValue::from_static(r#"Basic realm="grantway""#);
            headers.insert(header::WWW_AUTHENTICATE, challenge);
        } else if let Some(seconds) = self.denial.code.retry_after() {
            headers.insert(header::RETRY_AFTER, HeaderValue::from_static(seconds));
        }

        response.extensions_mut().insert(*self.denial);
        response
    }
}
