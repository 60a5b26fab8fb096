//! The request headers that no client may send to a backend.

use grantway_policy::{Code, Denial};
use http::HeaderMap;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reserved {
    /// Says who is calling.
    Identity,
    /// Makes some backends run another method or path than the request's.
    Override,
    /// Tells of the request that a proxy got. Some backends take it for an override too.
    Original,
}

impl Reserved {
    /// CGI and its heirs turn all punctuation into `_`, so those spellings reach the same variable.
    pub fn usual_spelling(name: &str) -> Option<String> {
        let is_odd = |byte: u8| byte != b'-' && !byte.is_ascii_alphanumeric();
        name.bytes()
            .any(is_odd)
            .then(|| name.replace(|c: char| !c.is_ascii_alphanumeric(), "-"))
    }

    /// Of a name in lower case.
    pub fn of(name: &str) -> Option<Self> {
        let usual = Self::usual_spelling(name.starts_with('x').then_some(name)?);
        Some(match usual.as_deref().unwrap_or(name).strip_prefix("x-")? {
            "http-method-override" | "http-method" | "method-override" | "rewrite-url" => {
                Self::Override
            }
            "original-method" | "original-url" | "original-uri" => Self::Original,
            "forwarded-method" | "forwarded-uri" | "envoy-original-path" => Self::Original,
            other if other.starts_with("grantway-") => Self::Identity,
            _ => return None,
        })
    }

    /// For a front end that cannot take a header off the request.
    pub fn refuse_overrides(headers: &HeaderMap) -> Result<(), Denial> {
        headers
            .keys()
            .find(|name| Self::of(name.as_str()) == Some(Self::Override))
            .map_or(Ok(()), |name| {
                Err(Denial::new(
                    Code::InvalidRequest,
                    format!("the header `{name}` could change the request after the decision"),
                ))
            })
    }
}
