//! CORS: lets pages from other origins call the API, and read its denials.

use bytes::Bytes;
use grantway_config::{Diagnostic, Name, Spanned};
use grantway_guard::{Code, Denial};
use http::header::{self, HeaderName};
use http::request::Parts;
use http::{HeaderMap, HeaderValue, Method, Response, StatusCode};
use url::Url;

use crate::config::syntax;

const DEFAULT_MAX_AGE_SECONDS: u64 = 600;
const PREFLIGHT_VARY: &str = "access-control-request-method, access-control-request-headers";

#[derive(Debug)]
pub(crate) struct Cors {
    origins: Vec<HeaderValue>,
    allow_credentials: bool,
    exposed_headers: Vec<HeaderValue>,
    max_age: HeaderValue,
}

impl Cors {
    pub(crate) fn compile(written: &syntax::Cors) -> Result<Self, Diagnostic> {
        let allow_credentials = written.credentials.unwrap_or_default();

        let mut origins = Vec::new();
        for origin in written.origins.iter() {
            origins.push(parse_origin(origin, allow_credentials)?);
        }

        let mut exposed_headers = Vec::new();
        if let Some(names) = &written.expose {
            for name in names.iter() {
                exposed_headers.push(parse_header_name(name)?.into());
            }
        }
        exposed_headers.push(header::WWW_AUTHENTICATE.into());

        let max_age = match written.max_age {
            Some(time) => time.0.as_secs(),
            None => DEFAULT_MAX_AGE_SECONDS,
        };

        Ok(Self {
            origins,
            allow_credentials,
            exposed_headers,
            max_age: max_age.into(),
        })
    }

    /// The value for `Access-Control-Allow-Origin`, if the request's origin is allowed.
    pub(crate) fn allowed_origin(&self, request: &HeaderMap) -> Option<HeaderValue> {
        let origin = request.get(header::ORIGIN)?;
        self.origins
            .iter()
            .find(|allowed| *allowed == origin || *allowed == "*")
            .cloned()
    }

    /// Answers a preflight. `None` if the request is not one.
    ///
    /// Any path and method pass, so that the real request gets a denial that the page can read.
    pub(super) fn preflight(&self, head: &Parts) -> Option<Result<Response<Bytes>, Denial>> {
        if head.method != Method::OPTIONS || !head.headers.contains_key(header::ORIGIN) {
            return None;
        }
        let method = head.headers.get(header::ACCESS_CONTROL_REQUEST_METHOD)?;

        if self.allowed_origin(&head.headers).is_none() {
            return Some(Err(Denial::new(
                Code::Forbidden,
                "this origin may not call the API (`cors.origins`)",
            )));
        }

        let mut response = Response::new(Bytes::new());
        *response.status_mut() = StatusCode::NO_CONTENT;

        let headers = response.headers_mut();
        headers.insert(header::ACCESS_CONTROL_ALLOW_METHODS, method.clone());
        for requested in head.headers.get_all(header::ACCESS_CONTROL_REQUEST_HEADERS) {
            headers.append(header::ACCESS_CONTROL_ALLOW_HEADERS, requested.clone());
        }
        headers.insert(header::ACCESS_CONTROL_MAX_AGE, self.max_age.clone());
        headers.insert(header::VARY, HeaderValue::from_static(PREFLIGHT_VARY));

        Some(Ok(response))
    }

    /// Adds the CORS headers to a response. Whatever the upstream allowed is removed first, so that
    /// `cors.origins` alone decides.
    pub(crate) fn add_headers(
        &self,
        response: &mut HeaderMap,
        allowed_origin: Option<HeaderValue>,
    ) {
        response.remove(header::ACCESS_CONTROL_ALLOW_ORIGIN);
        response.remove(header::ACCESS_CONTROL_ALLOW_CREDENTIALS);
        response.append(header::VARY, HeaderValue::from_static("origin"));

        let Some(origin) = allowed_origin else {
            return;
        };

        response.insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, origin);
        if self.allow_credentials {
            let allowed = HeaderValue::from_static("true");
            response.insert(header::ACCESS_CONTROL_ALLOW_CREDENTIALS, allowed);
        }
        for name in &self.exposed_headers {
            response.append(header::ACCESS_CONTROL_EXPOSE_HEADERS, name.clone());
        }
    }
}

fn parse_header_name(written: &Spanned<Name>) -> Result<HeaderName, Diagnostic> {
    written
        .parse()
        .map_err(|_| Diagnostic::error("expected a header's name").at(written.span))
}

fn parse_origin(
    written: &Spanned<Name>,
    allow_credentials: bool,
) -> Result<HeaderValue, Diagnostic> {
    if written.0 == "*" {
        if allow_credentials {
            return Err(Diagnostic::error("`*` cannot go with `credentials`")
                .at(written.span)
                .help("any site could act for the user: list the origins"));
        }
        return Ok(HeaderValue::from_static("*"));
    }

    normalize_origin(written).ok_or_else(|| {
        let help =
            "write a scheme and a host, as in `https://app.example`, with no path or wildcard";
        Diagnostic::error("expected an origin")
            .at(written.span)
            .help(help)
    })
}

/// The origin as a browser would send it.
fn normalize_origin(text: &str) -> Option<HeaderValue> {
    let url = Url::parse(text).ok()?;
    let has_path = !matches!(url.path(), "" | "/");
    if !url.has_host() || has_path || text.contains(['*', '?', '#', '@']) {
        return None;
    }

    url.as_str().trim_end_matches('/').parse().ok()
}
