//! Lets the pages of other origins call the API, and read its denials.

use bytes::Bytes;
use grantway_config::{Diagnostic, Name, Spanned};
use grantway_guard::{Code, Denial};
use http::header::{self, HeaderName};
use http::request::Parts;
use http::{HeaderMap, HeaderValue, Method, Response, StatusCode};
use url::Url;

use crate::syntax;

#[derive(Debug)]
pub(crate) struct Cors {
    origins: Vec<HeaderValue>,
    credentials: bool,
    expose: Vec<HeaderValue>,
    max_age: HeaderValue,
}

impl Cors {
    pub(crate) fn compile(written: &syntax::Cors) -> Result<Self, Diagnostic> {
        let credentials = written.credentials.unwrap_or_default();
        let header = |name: &Spanned<Name>| {
            let name = name
                .parse::<HeaderName>()
                .map_err(|_| Diagnostic::error("expected a header's name").at(name.span));
            name.map(HeaderValue::from)
        };
        let own = written
            .expose
            .iter()
            .flat_map(|names| names.iter())
            .map(header);
        Ok(Self {
            origins: written
                .origins
                .iter()
                .map(|written| origin(written, credentials))
                .collect::<Result<_, _>>()?,
            credentials,
            expose: own
                .chain([Ok(header::WWW_AUTHENTICATE.into())])
                .collect::<Result<_, _>>()?,
            max_age: written.max_age.map_or(600, |time| time.0.as_secs()).into(),
        })
    }

    /// The value for `Access-Control-Allow-Origin`, if the request's origin may call.
    pub(crate) fn allowed_origin(&self, request: &HeaderMap) -> Option<HeaderValue> {
        let origin = request.get(header::ORIGIN)?;
        self.origins
            .iter()
            .find(|allowed| *allowed == origin || *allowed == "*")
            .cloned()
    }

    /// Answers a preflight, for any path: the real request then gets a denial that the page can read.
    pub(crate) fn preflight(&self, head: &Parts) -> Option<Result<Response<Bytes>, Denial>> {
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
        for asked in head.headers.get_all(header::ACCESS_CONTROL_REQUEST_HEADERS) {
            headers.append(header::ACCESS_CONTROL_ALLOW_HEADERS, asked.clone());
        }
        headers.insert(header::ACCESS_CONTROL_MAX_AGE, self.max_age.clone());
        headers.insert(
            header::VARY,
            HeaderValue::from_static(
                "access-control-request-method, access-control-request-headers",
            ),
        );
        Some(Ok(response))
    }

    /// Replaces what the upstream said, so that this list alone decides.
    pub(crate) fn mark(&self, reply: &mut HeaderMap, allowed_origin: Option<HeaderValue>) {
        reply.remove(header::ACCESS_CONTROL_ALLOW_ORIGIN);
        reply.remove(header::ACCESS_CONTROL_ALLOW_CREDENTIALS);
        reply.append(header::VARY, HeaderValue::from_static("origin"));
        let Some(origin) = allowed_origin else { return };
        reply.insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, origin);
        if self.credentials {
            reply.insert(
                header::ACCESS_CONTROL_ALLOW_CREDENTIALS,
                HeaderValue::from_static("true"),
            );
        }
        for name in &self.expose {
            reply.append(header::ACCESS_CONTROL_EXPOSE_HEADERS, name.clone());
        }
    }
}

/// An origin as a browser would send it.
fn origin(written: &Spanned<Name>, credentials: bool) -> Result<HeaderValue, Diagnostic> {
    let error = |message: &str, help: &str| Diagnostic::error(message).at(written.span).help(help);
    match &*written.0 {
        "*" if credentials => Err(error(
            "`*` cannot go with `credentials`",
            "any site could act for the user: list the origins",
        )),
        "*" => Ok(HeaderValue::from_static("*")),
        text => Url::parse(text)
            .ok()
            .filter(|url| {
                url.has_host() && matches!(url.path(), "" | "/") && !text.contains(['*', '?', '#', '@'])
            })
            .and_then(|url| url.as_str().trim_end_matches('/').parse().ok())
            .ok_or_else(|| {
                error(
                    "expected an origin",
                    "write a scheme and a host, as in `https://app.example`, with no path or wildcard",
                )
            }),
    }
}
