//! A denial for a gRPC client, which reads neither an HTTP status nor a body.

use bytes::Bytes;
use grantway_guard::{Code, Denial};
use http::request::Parts;
use http::{HeaderValue, Method, Response, StatusCode, header};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};

use crate::body::ResponseBody;

const ESCAPED_IN_MESSAGE: &AsciiSet = &CONTROLS.add(b'%');

/// The request's content type, if it is gRPC's or gRPC-Web's.
pub(super) fn content_type(head: &Parts) -> Option<HeaderValue> {
    if head.method != Method::POST {
        return None;
    }

    let content_type = head.headers.get(header::CONTENT_TYPE)?;
    content_type
        .as_bytes()
        .starts_with(b"application/grpc")
        .then(|| content_type.clone())
}

/// gRPC-Web puts its status into the body instead.
pub(super) fn has_trailers(content_type: &HeaderValue) -> bool {
    !content_type.as_bytes().starts_with(b"application/grpc-web")
}

/// Turns the denial's response into one that is trailers only.
pub(super) fn into_trailers_only(
    response: &mut Response<ResponseBody>,
    denial: &Denial,
    content_type: HeaderValue,
) {
    *response.status_mut() = StatusCode::OK;
    *response.body_mut() = ResponseBody::Full(Bytes::new());

    let headers = response.headers_mut();
    headers.insert(header::CONTENT_TYPE, content_type);
    headers.insert("grpc-status", i32::from(status_of(denial)).into());

    let message = format!("{}: {}", denial.code.as_str(), denial.detail);
    if let Ok(message) = utf8_percent_encode(&message, ESCAPED_IN_MESSAGE)
        .to_string()
        .try_into()
    {
        headers.insert("grpc-message", message);
    }
}

fn status_of(denial: &Denial) -> tonic::Code {
    use tonic::Code::*;

    match denial.status {
        _ if denial.code == Code::NoRoute => Unimplemented,
        400 | 422 => InvalidArgument,
        401 => Unauthenticated,
        404 => NotFound,
        405 => Unimplemented,
        408 | 504 => DeadlineExceeded,
        413 | 414 | 429 | 431 => ResourceExhausted,
        502 | 503 => Unavailable,
        _ => PermissionDenied,
    }
}
