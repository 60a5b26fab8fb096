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
    /// For `https://*.example.org`, that is `https://` and `.example.org`.
    subdomains: Vec<(String, String)>,
    allow_credentials: bool,
    exposed_headers: Vec<HeaderValue>,
    max_age: HeaderValue,
}

impl Cors {
    pub(crate) fn compile(written: &syntax::Cors) -> Result<Self, Diagnostic> {
        let allow_credentials = written.credentials.unwrap_or_default();

        let mut origins = Vec::new();
        let mut subdomains = Vec::new();
        for origin in written.origins.iter() {
            match parse_subdomains(origin) {
                Some(ends) => subdomains.push(ends),
                None => origins.push(parse_origin(origin, allow_credentials)?),
            }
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
            subdomains,
            allow_credentials,
            exposed_headers,
            max_age: max_age.into(),
        })
    }

    /// The value for `Access-Control-Allow-Origin`, if the request's origin is allowed.
    pub(crate) fn allowed_origin(&self, request: &HeaderMap) -> Option<HeaderValue> {
        let origin = request.get(header::ORIGIN)?;

        let mut listed = self.origins.iter();
        let allowed = listed.find(|allowed| *allowed == origin || *allowed == "*");
        allowed
            .or_else(|| self.is_subdomain(origin).then_some(origin))
            .cloned()
    }

    fn is_subdomain(&self, origin: &HeaderValue) -> bool {
        let origin = origin.to_str().unwrap_or_default();
        let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'-';
        let is_label = |label: &str| !label.is_empty() && label.bytes().all(is_allowed);

        self.subdomains
            .iter()
            .filter_map(|(scheme, parent)| origin.strip_prefix(scheme)?.strip_suffix(parent))
            .any(|labels| labels.split('.').all(is_label))
    }

    /// Those that are listed by their own names.
    pub(crate) fn exact_origins(&self) -> Vec<String> {
        let origins = self
            .origins
            .iter()
            .filter_map(|origin| origin.to_str().ok());
        origins
            .filter(|origin| *origin != "*")
            .map(Into::into)
            .collect()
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

/// `None` also for `https://*.org`, which would be everyone.
fn parse_subdomains(written: &str) -> Option<(String, String)> {
    let (scheme, parent) = written.split_once("://*.")?;
    let origin = normalize_origin(&format!("{scheme}://{parent}"))?;
    let (scheme, parent) = origin.to_str().ok()?.split_once("://")?;

    let is_below_top_level = parent.contains('.') || parent.starts_with("localhost");
    is_below_top_level.then(|| (format!("{scheme}://"), format!(".{parent}")))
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
            "write a scheme and a host, as in `https://app.example` or `https://*.example.org`, with no path";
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
