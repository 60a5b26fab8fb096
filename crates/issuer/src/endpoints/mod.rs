//! The OAuth endpoints, and the parameters and errors that they share.

pub(crate) mod authorize;
mod exchange;
mod for_people;
pub(crate) mod metadata;
pub(crate) mod revoke;
pub(crate) mod token;

use axum::Json;
use axum::response::{IntoResponse, Response};
use grantway_guard::{Code, Denial};
use http::{HeaderValue, StatusCode, header};
use serde_json::json;

use crate::Issuer;

/// As RFC 6749 has them: an empty one is an absent one, and only `resource` may repeat.
pub(crate) struct Parameters(Vec<(String, String)>);

impl Parameters {
    pub(crate) fn parse(encoded: &[u8]) -> Result<Self, Error> {
        let all: Vec<_> = form_urlencoded::parse(encoded)
            .into_owned()
            .filter(|(_, value)| !value.is_empty())
            .take(65)
            .collect();
        let repeats = |(name, _): &(String, String)| {
            name != "resource" && all.iter().filter(|(other, _)| other == name).count() > 1
        };
        match all.len() > 64 || all.iter().any(repeats) {
            true => Err(Error::new("invalid_request", "a parameter is given twice, or there are too many")),
            false => Ok(Self(all)),
        }
    }

    pub(crate) fn get(&self, name: &str) -> Option<&str> {
        self.0.iter().find(|(known, _)| known == name).map(|(_, value)| value.as_str())
    }

    fn required(&self, name: &str) -> Result<&str, Error> {
        self.get(name).ok_or_else(|| Error::new("invalid_request", format!("`{name}` is missing")))
    }

    /// The audiences that `resource` asks for (RFC 8707), out of `allowed`. Without any, `usual`.
    fn audiences(&self, allowed: &[String], usual: &[String]) -> Result<Vec<String>, Error> {
        let asked = || self.0.iter().filter(|(name, _)| name == "resource").map(|(_, value)| value);
        match asked().next() {
            None => Ok(usual.to_vec()),
            Some(_) if asked().all(|resource| allowed.contains(resource)) => {
                Ok(allowed.iter().filter(|own| asked().any(|one| one == *own)).cloned().collect())
            }
            Some(_) => Err(Error::new("invalid_target", "no token is issued for this resource")),
        }
    }
}

impl Issuer {
    fn audiences(&self, parameters: &Parameters) -> Result<Vec<String>, Error> {
        parameters.audiences(&self.resources, self.resources.get(..1).unwrap_or_default())
    }
}

/// An error by its name in RFC 6749, with the denial that the log gets.
pub(crate) struct Error(&'static str, Box<Denial>);

impl Error {
    pub(crate) fn new(name: &'static str, description: impl Into<std::borrow::Cow<'static, str>>) -> Self {
        Self(name, Denial::new(Code::InvalidRequest, description).into())
    }

    pub(crate) fn invalid_client() -> Self {
        Self(
            "invalid_client",
            Denial::new(Code::InvalidToken, "the client is unknown, or its secret is wrong").into(),
        )
    }

    pub(crate) fn too_many() -> Self {
        let detail = "too many wrong secrets were tried for this client (`limits.failed_sign_ins`)";
        Self("slow_down", Denial::new(Code::TooManyRequests, detail).into())
    }

    /// For the log alone.
    pub(crate) fn because(self, reason: impl ToString) -> Self {
        Self(self.0, self.1.because(reason).into())
    }

    /// The client is told no more than that the grant is no good.
    fn invalid_grant(reason: impl ToString) -> Self {
        Self(
            "invalid_grant",
            Denial::new(Code::InvalidRequest, "the grant is not valid").because(reason).into(),
        )
    }

    /// RFC 6749 allows no quote, backslash or non-ASCII character there.
    fn description(&self) -> String {
        self.1.detail.replace(|c: char| !c.is_ascii() || c.is_control() || c == '"' || c == '\\', "'")
    }
}

impl From<Denial> for Error {
    fn from(denial: Denial) -> Self {
        Self(
            if denial.code == Code::Unavailable { "temporarily_unavailable" } else { "invalid_request" },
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
        let mut response =
            (status, Json(json!({ "error": self.0, "error_description": self.description() })))
                .into_response();
        let header = match (self.0, self.1.code) {
            ("invalid_client", _) => Some((header::WWW_AUTHENTICATE, r#"Basic realm="grantway""#)),
            (_, Code::TooManyRequests) => Some((header::RETRY_AFTER, "60")),
            (_, Code::Unavailable) => Some((header::RETRY_AFTER, "5")),
            _ => None,
        };
        response.headers_mut().extend(header.map(|(name, value)| (name, HeaderValue::from_static(value))));
        response.extensions_mut().insert(*self.1);
        response
    }
}
