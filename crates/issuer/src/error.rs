//! How the OAuth endpoints refuse.

use axum::Json;
use axum::response::{IntoResponse, Response};
use grantway_guard::{Code, Denial};
use http::{HeaderValue, StatusCode, header};
use serde_json::json;

/// An error by its name in RFC 6749, with the denial that the log gets.
pub(crate) struct Error(pub(crate) &'static str, pub(crate) Box<Denial>);

impl Error {
    pub(crate) fn new(
        name: &'static str,
        description: impl Into<std::borrow::Cow<'static, str>>,
    ) -> Self {
        Self(name, Denial::new(Code::InvalidRequest, description).into())
    }

    pub(crate) fn invalid_client() -> Self {
        Self(
            "invalid_client",
            Denial::new(
                Code::InvalidToken,
                "the client is unknown, or its secret is wrong",
            )
            .into(),
        )
    }

    pub(crate) fn too_many() -> Self {
        let detail = "too many wrong secrets were tried for this client (`limits.failed_sign_ins`)";
        Self(
            "slow_down",
            Denial::new(Code::TooManyRequests, detail).into(),
        )
    }

    /// For the log alone.
    pub(crate) fn because(self, reason: impl ToString) -> Self {
        Self(self.0, self.1.because(reason).into())
    }

    /// The client is told no more than that the grant is no good.
    pub(crate) fn invalid_grant(reason: impl ToString) -> Self {
        Self(
            "invalid_grant",
            Denial::new(Code::InvalidRequest, "the grant is not valid")
                .because(reason)
                .into(),
        )
    }

    /// RFC 6749 allows no quote, backslash or non-ASCII character there.
    pub(crate) fn description(&self) -> String {
        self.1.detail.replace(
            |c: char| !c.is_ascii() || c.is_control() || c == '"' || c == '\\',
            "'",
        )
    }
}

impl From<Denial> for Error {
    fn from(denial: Denial) -> Self {
        Self(
            if denial.code == Code::Unavailable {
                "temporarily_unavailable"
            } else {
                "invalid_request"
            },
            denial.into(),
        )
    }
}

impl From<grantway_store::Error> for Error {
    fn from(error: grantway_store::Error) -> Self {
        Denial::from(error).into()
    }
}

impl IntoResponse for Error {
    fn into_response(self) -> Response {
        let status = StatusCode::from_u16(self.1.status).unwrap_or(StatusCode::BAD_REQUEST);
        let mut response = (
            status,
            Json(json!({ "error": self.0, "error_description": self.description() })),
        )
            .into_response();
        let header = match (self.0, self.1.code) {
            ("invalid_client", _) => Some((header::WWW_AUTHENTICATE, r#"Basic realm="grantway""#)),
            (_, code) => code
                .retry_after()
                .map(|seconds| (header::RETRY_AFTER, seconds)),
        };
        response
            .headers_mut()
            .extend(header.map(|(name, value)| (name, HeaderValue::from_static(value))));
        response.extensions_mut().insert(*self.1);
        response
    }
}
