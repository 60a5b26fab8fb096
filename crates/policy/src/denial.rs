//! Why a request is not served.

use std::borrow::Cow;

macro_rules! codes {
    ($($variant:ident = $status:literal $name:literal,)*) => {
        /// The stable name of a kind of refusal.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Code {
            $($variant,)*
        }

        impl Code {
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            pub fn as_str(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            pub fn status(self) -> u16 {
                match self {
                    $(Self::$variant => $status,)*
                }
            }
        }
    };
}

codes! {
    AmbiguousPath = 400 "ambiguous_path",
    InvalidRequest = 400 "invalid_request",
    MissingToken = 401 "missing_token",
    InvalidToken = 401 "invalid_token",
    InsufficientScope = 403 "insufficient_scope",
    Forbidden = 403 "forbidden",
    NoRoute = 404 "no_route",
    MethodNotAllowed = 405 "method_not_allowed",
    RequestTimeout = 408 "request_timeout",
    UriTooLong = 414 "uri_too_long",
    HeadersTooLarge = 431 "headers_too_large",
    BadGateway = 502 "bad_gateway",
    Unavailable = 503 "unavailable",
    GatewayTimeout = 504 "gateway_timeout",
}

/// A refusal, with what the caller may be told and what only the operator may.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{detail}")]
#[non_exhaustive]
pub struct Denial {
    pub code: Code,
    /// For the caller.
    pub detail: Cow<'static, str>,
    /// For the log and `explain`, where they can be told more.
    pub reason: Option<String>,
    /// What would have been accepted: scopes for `insufficient_scope`, methods for `method_not_allowed`.
    pub accepted: Vec<String>,
}

impl Denial {
    pub fn new(code: Code, detail: impl Into<Cow<'static, str>>) -> Self {
        Self { code, detail: detail.into(), reason: None, accepted: Vec::new() }
    }

    pub fn method_not_allowed(accepted: Vec<String>) -> Self {
        let detail = format!("this route serves only {}", accepted.join(", "));
        Self { accepted, ..Self::new(Code::MethodNotAllowed, detail) }
    }

    #[must_use]
    pub fn because(mut self, reason: impl ToString) -> Self {
        self.reason = Some(reason.to_string());
        self
    }

    /// The fullest account of the refusal, for the operator.
    pub fn why(&self) -> &str {
        self.reason.as_deref().unwrap_or(&self.detail)
    }
}
