//! The one place where a denial becomes an HTTP response.

use bytes::Bytes;
use grantway_policy::{Code, Denial};
use http::header::{ALLOW, CACHE_CONTROL, CONTENT_TYPE, RETRY_AFTER, WWW_AUTHENTICATE};
use http::{HeaderName, HeaderValue, Response, StatusCode};
use serde_json::{Map, Value, json};

/// RFC 9457's `application/problem+json`, with RFC 6750's challenge where it applies.
pub fn problem(denial: &Denial) -> Response<Bytes> {
    let status = StatusCode::from_u16(denial.status).unwrap_or(StatusCode::FORBIDDEN);
    let body = Value::Object(members(denial, status));

    let mut response = Response::new(format!("{body}\n").into());
    *response.status_mut() = status;

    let headers = response.headers_mut();
    headers.insert(
        CONTENT_TYPE,
        HeaderValue::from_static("application/problem+json"),
    );
    headers.insert(CACHE_CONTROL, HeaderValue::from_static("no-store"));
    if let Some((name, value)) = header_for(denial)
        && let Ok(value) = HeaderValue::try_from(value)
    {
        headers.insert(name, value);
    }

    response
}

fn members(denial: &Denial, status: StatusCode) -> Map<String, Value> {
    let mut members = Map::new();
    let mut add = |name: &str, value: Value| members.insert(name.into(), value);

    add("title", status.canonical_reason().into());
    add("status", status.as_u16().into());
    add("code", denial.code.as_str().into());
    add("detail", denial.detail.as_ref().into());

    if let Some(field) = &denial.field {
        add("field", field.as_ref().into());
    }

    if let Some(request) = &denial.pending_request {
        add("request", request.id.as_str().into());
    }

    if denial.code == Code::InsufficientScope {
        add("scope", challenged_scope(denial).into());
    }

    if denial.code == Code::ConsentRequired
        && let Some((record, action)) = denial.missing_consent.as_deref()
    {
        let access = json!({ &*record.data: [action] });
        add("owner", json!(record.owner));
        add("access", access.clone());

        if let Some(url) = denial.accepted.first() {
            let body = json!({ "owner": record.owner, "access": access });
            add("ask", json!({ "method": "POST", "url": url, "body": body }));
        }
    }

    members
}

/// The header that tells a client what to do about this kind of denial.
fn header_for(denial: &Denial) -> Option<(HeaderName, String)> {
    match denial.code {
        Code::MissingToken => Some((WWW_AUTHENTICATE, "Bearer".into())),
        Code::InvalidToken => Some((WWW_AUTHENTICATE, r#"Bearer error="invalid_token""#.into())),
        Code::InsufficientScope => {
            let scope = challenged_scope(denial);
            let challenge = format!(r#"Bearer error="insufficient_scope", scope="{scope}""#);
            Some((WWW_AUTHENTICATE, challenge))
        }
        Code::MethodNotAllowed if !denial.accepted.is_empty() => {
            Some((ALLOW, denial.accepted.join(", ")))
        }
        code => match denial.retry_after {
            Some(seconds) => Some((RETRY_AFTER, seconds.to_string())),
            None => Some((RETRY_AFTER, code.retry_after()?.into())),
        },
    }
}

/// A client asks for every scope that a challenge lists, and any one of ours will do.
fn challenged_scope(denial: &Denial) -> &str {
    denial.accepted.first().map_or("", String::as_str)
}
