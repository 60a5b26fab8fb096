//! The request headers that no client may send to a backend.

use grantway_policy::{Code, Denial};
use http::HeaderMap;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reserved {
    /// Says who is calling.
    Identity,
    /// Makes some backends run another method or path than the request's.
    Override,
    /// Describes the request that a proxy received. Some backends take it for an override too.
    Original,
}

impl Reserved {
    /// The name with all punctuation as `-`, or `None` if it is spelt so already.
    ///
    /// CGI and its successors turn all punctuation into `_`, so those spellings reach the same
    /// variable.
    pub fn usual_spelling(name: &str) -> Option<String> {
        let is_usual = |byte: u8| byte == b'-' || byte.is_ascii_alphanumeric();
        if name.bytes().all(is_usual) {
            return None;
        }

        Some(name.replace(|c: char| !c.is_ascii_alphanumeric(), "-"))
    }

    /// Classifies a header's name, which must be in lower case.
    pub fn of(name: &str) -> Option<Self> {
        if !name.starts_with('x') {
            return None;
        }

        let respelt = Self::usual_spelling(name);
        let name = respelt.as_deref().unwrap_or(name);

        match name {
            "x-http-method-override" | "x-http-method" | "x-method-override" | "x-rewrite-url" => {
                Some(Self::Override)
            }
            "x-original-method"
            | "x-original-url"
            | "x-original-uri"
            | "x-forwarded-method"
            | "x-forwarded-uri"
            | "x-envoy-original-path" => Some(Self::Original),
            _ if name.starts_with("x-grantway-") => Some(Self::Identity),
            _ => None,
        }
    }

    /// For a front end that cannot take a header off the request.
    pub fn refuse_overrides(headers: &HeaderMap) -> Result<(), Denial> {
        for name in headers.keys() {
            if Self::of(name.as_str()) == Some(Self::Override) {
                return Err(Denial::new(
                    Code::InvalidRequest,
                    format!("the header `{name}` could change the request after the decision"),
                ));
            }
        }

        Ok(())
    }
}
