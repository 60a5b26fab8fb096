//! Reads a request's body for a decision.
//!
//! The backend must understand the bytes as the decision did, so only plain JSON is accepted.

use bytes::Bytes;
use grantway_guard::{Code, Denial};
use http::{HeaderMap, header};

use super::headers;
use crate::body::{RequestBody, collect_request};
use crate::config::Config;

pub(super) async fn read(
    headers: &HeaderMap,
    body: RequestBody,
    config: &Config,
) -> Result<Bytes, Denial> {
    let bytes = collect_request(body, config.limits.json, "json", config).await?;

    if !bytes.is_empty() && !declares_plain_json(headers) {
        return Err(Denial::new(
            Code::InvalidRequest,
            "the body must be uncompressed UTF-8 JSON, with a `Content-Type` that says so",
        ));
    }

    Ok(bytes)
}

fn declares_plain_json(headers: &HeaderMap) -> bool {
    let mut content_types = headers.get_all(header::CONTENT_TYPE).into_iter();
    let Some(content_type) = content_types.next() else {
        return false;
    };
    if content_types.next().is_some() || headers::has_content_encoding(headers) {
        return false;
    }

    content_type.to_str().is_ok_and(is_utf8_json)
}

fn is_utf8_json(content_type: &str) -> bool {
    let content_type = content_type
        .to_ascii_lowercase()
        .replace([' ', '\t', '"'], "");

    // Some backends parse a body as a form if one of these words is anywhere in its type.
    if content_type.contains("form-") || content_type.contains("multipart") {
        return false;
    }

    let mut parts = content_type.split(';');
    let media_type = parts.next().unwrap_or_default();
    is_json_media_type(media_type) && !parts.any(is_other_charset)
}

fn is_json_media_type(media_type: &str) -> bool {
    let Some(subtype) = media_type.strip_prefix("application/") else {
        return false;
    };

    !subtype.contains([',', '/']) && (subtype == "json" || subtype.ends_with("+json"))
}

fn is_other_charset(parameter: &str) -> bool {
    parameter.starts_with("charset") && !matches!(parameter, "charset=utf-8" | "charset=utf8")
}
