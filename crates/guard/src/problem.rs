//! The one place where a denial becomes an HTTP reply.

use bytes::Bytes;
use grantway_policy::{Code, Denial};
use http::header::{ALLOW, CACHE_CONTROL, CONTENT_TYPE, RETRY_AFTER, WWW_AUTHENTICATE};
use http::{HeaderValue, Response, StatusCode};

/// RFC 9457's `application/problem+json`, with RFC 6750's challenge where it applies.
pub fn problem(denial: &Denial) -> Response<Bytes> {
    let status = StatusCode::from_u16(denial.status).unwrap_or(StatusCode::FORBIDDEN);
    let mut body = serde_json::Map::new();
    let mut add = |name: &str, value: serde_json::Value| body.insert(name.into(), value);
    add("title", status.canonical_reason().into());
    add("status", status.as_u16().into());
    add("code", denial.code.as_str().into());
    add("detail", denial.detail.as_ref().into());
    if let Some(field) = &denial.field {
        add("field", field.as_ref().into());
    }
    if let Some((wanted, action)) = denial
        .missing_consent
        .as_deref()
        .filter(|_| denial.code == Code::ConsentRequired)
    {
        let body =
            serde_json::json!({ "owner": wanted.owner, "access": { &*wanted.data: [action] } });
        for (name, value) in body.as_object().into_iter().flatten() {
            add(name, value.clone());
        }
        if let Some(url) = denial.accepted.first() {
            add(
                "ask",
                serde_json::json!({ "method": "POST", "url": url, "body": body }),
            );
        }
    }
    let header = match denial.code {
        Code::MissingToken => Some((WWW_AUTHENTICATE, "Bearer".into())),
        Code::InvalidToken => Some((WWW_AUTHENTICATE, r#"Bearer error="invalid_token""#.into())),
        Code::InsufficientScope => {
            // A client asks for every scope that a challenge lists, and any one of ours will do.
            let scope = denial.accepted.first().map_or("", String::as_str);
            add("scope", scope.into());
            Some((
                WWW_AUTHENTICATE,
                format!(r#"Bearer error="insufficient_scope", scope="{scope}""#),
            ))
        }
        Code::MethodNotAllowed if !denial.accepted.is_empty() => {
            Some((ALLOW, denial.accepted.join(", ")))
        }
        code => code
            .retry_after()
            .map(|seconds| (RETRY_AFTER, seconds.into())),
    };
    let mut response = Response::new(format!("{}\n", serde_json::Value::Object(body)).into());
    *response.status_mut() = status;
    let headers = response.headers_mut();
    headers.insert(
        CONTENT_TYPE,
        HeaderValue::from_static("application/problem+json"),
    );
    headers.insert(CACHE_CONTROL, HeaderValue::from_static("no-store"));
    headers
        .extend(header.and_then(|(name, value)| Some((name, HeaderValue::try_from(value).ok()?))));
    response
}
