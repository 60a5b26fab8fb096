//! Why a request is not served.

use std::borrow::Cow;
use std::fmt::Display;

use grantway_config::one_of;

use crate::{AccessRecord, Action};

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
    UpstreamRefused = 400 "upstream_refused",
    MissingToken = 401 "missing_token",
    InvalidToken = 401 "invalid_token",
    InsufficientScope = 403 "insufficient_scope",
    ConsentRequired = 403 "consent_required",
    Forbidden = 403 "forbidden",
    NoRoute = 404 "no_route",
    NotFound = 404 "not_found",
    MethodNotAllowed = 405 "method_not_allowed",
    RequestTimeout = 408 "request_timeout",
    Conflict = 409 "conflict",
    Gone = 410 "gone",
    BodyTooLarge = 413 "body_too_large",
    UriTooLong = 414 "uri_too_long",
    Unprocessable = 422 "unprocessable",
    TooManyOwners = 422 "too_many_owners",
    TooManyRequests = 429 "too_many_requests",
    HeadersTooLarge = 431 "headers_too_large",
    BadGateway = 502 "bad_gateway",
    Unavailable = 503 "unavailable",
    GatewayTimeout = 504 "gateway_timeout",
}

impl Code {
    /// The value of `Retry-After`, in seconds.
    pub fn retry_after(self) -> Option<&'static str> {
        match self {
            Self::Unavailable => Some("5"),
            Self::TooManyRequests => Some("60"),
            _ => None,
        }
    }
}

/// A refusal, with what the caller may be told and what only the operator may.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{detail}")]
#[non_exhaustive]
pub struct Denial {
    pub code: Code,
    /// The code's status, except that `upstream_refused` keeps the upstream's.
    pub status: u16,
    /// For `Retry-After`, in seconds, where that is known better than the code knows it.
    pub retry_after: Option<u32>,
    /// For the caller.
    pub detail: Cow<'static, str>,
    /// For the log and `explain`, which may be told more than the caller.
    pub reason: Option<String>,
    /// What would have been accepted: scopes for `insufficient_scope`, methods for
    /// `method_not_allowed`, and for `consent_required` the URL at which to request consent.
    pub accepted: Vec<String>,
    /// The field of the body or query that is wrong.
    pub field: Option<Box<str>>,
    /// The consent that was missing. The caller may be told only under `consent_required`.
    pub missing_consent: Option<Box<(AccessRecord, Action)>>,
    /// A consent request that the caller has made already.
    pub pending_request: Option<Box<PendingRequest>>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct PendingRequest {
    pub id: String,
}

impl Denial {
    pub fn new(code: Code, detail: impl Into<Cow<'static, str>>) -> Self {
        Self {
            code,
            status: code.status(),
            retry_after: None,
            detail: detail.into(),
            reason: None,
            accepted: Vec::new(),
            field: None,
            missing_consent: None,
            pending_request: None,
        }
    }

    /// `problem` continues the sentence after the field's name, as in "is in the past".
    pub fn invalid(field: &str, problem: impl Display) -> Self {
        let mut denial = Self::new(Code::InvalidRequest, format!("`{field}` {problem}"));
        denial.field = Some(field.into());
        denial
    }

    pub fn insufficient_scope(accepted: Vec<String>) -> Self {
        let detail = format!("the token needs the scope {}", one_of(&accepted));
        Self {
            accepted,
            ..Self::new(Code::InsufficientScope, detail)
        }
    }

    /// The same for what does not exist and for what is someone else's.
    pub fn not_found() -> Self {
        Self::new(Code::NotFound, "the resource was not found")
    }

    pub fn store_unavailable() -> Self {
        Self::new(Code::Unavailable, "the database is unavailable")
    }

    /// The decision did not come to an end, which is never an allow.
    pub fn incomplete() -> Self {
        Self::new(Code::Forbidden, "the decision was not completed")
    }

    pub fn unfilterable(why: impl Display) -> Self {
        let detail = "the upstream's response cannot be filtered";
        Self::new(Code::BadGateway, detail).because(format_args!("{detail}: {why}"))
    }

    pub fn method_not_allowed(accepted: Vec<String>) -> Self {
        let detail = format!("this route serves only {}", accepted.join(", "));
        Self {
            accepted,
            ..Self::new(Code::MethodNotAllowed, detail)
        }
    }

    /// Adds a reason that only the operator sees.
    #[must_use]
    pub fn because(mut self, reason: impl ToString) -> Self {
        self.reason = Some(reason.to_string());
        self
    }

    #[must_use]
    pub fn with_pending_request(mut self, id: &str) -> Self {
        self.pending_request = Some(Box::new(PendingRequest { id: id.into() }));
        self
    }

    /// The most detailed description of the refusal, for the operator.
    pub fn why(&self) -> &str {
        self.reason.as_deref().unwrap_or(&self.detail)
    }
}
