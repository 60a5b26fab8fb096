//! The fields of `envoy.service.auth.v3` that a decision uses.
//!
//! They are written by hand because Envoy's whole API takes minutes to build. Protobuf skips the
//! other fields.

use std::collections::HashMap;

use prost::{Message, Oneof};

#[derive(Message)]
pub(super) struct CheckRequest {
    #[prost(message, tag = "1")]
    pub attributes: Option<Attributes>,
}

#[derive(Message)]
pub(super) struct Attributes {
    #[prost(message, tag = "4")]
    pub request: Option<Request>,
}

#[derive(Message)]
pub(super) struct Request {
    #[prost(message, tag = "2")]
    pub http: Option<HttpRequest>,
}

#[derive(Message)]
pub(super) struct HttpRequest {
    #[prost(string, tag = "2")]
    pub method: String,
    /// Envoy declares the values as strings. They are read as bytes, so that one which is not
    /// UTF-8 does not fail the call.
    #[prost(map = "string, bytes", tag = "3")]
    pub headers: HashMap<String, Vec<u8>>,
    /// Includes the query.
    #[prost(string, tag = "4")]
    pub path: String,
    #[prost(string, tag = "5")]
    pub host: String,
    #[prost(message, tag = "13")]
    pub header_map: Option<HeaderMap>,
}

#[derive(Message)]
pub(super) struct HeaderMap {
    #[prost(message, repeated, tag = "1")]
    pub headers: Vec<Header>,
}

#[derive(Message)]
pub(super) struct Header {
    #[prost(string, tag = "1")]
    pub key: String,
    #[prost(string, tag = "2")]
    pub value: String,
    #[prost(bytes = "vec", tag = "3")]
    pub raw_value: Vec<u8>,
}

#[derive(Message)]
pub(super) struct HeaderOption {
    #[prost(message, tag = "1")]
    header: Option<Header>,
    #[prost(int32, tag = "3")]
    append_action: i32,
}

impl HeaderOption {
    pub(super) fn overwrite(name: &str, value: String) -> Self {
        const OVERWRITE_IF_EXISTS_OR_ADD: i32 = 2;

        let header = Header {
            key: name.into(),
            value,
            raw_value: Vec::new(),
        };
        Self {
            header: Some(header),
            append_action: OVERWRITE_IF_EXISTS_OR_ADD,
        }
    }
}

#[derive(Message)]
pub(super) struct CheckResponse {
    #[prost(message, tag = "1")]
    pub status: Option<Status>,
    #[prost(oneof = "HttpResponse", tags = "2, 3")]
    pub http_response: Option<HttpResponse>,
}

/// A gRPC status in a [`CheckResponse`], and an HTTP status in a [`DeniedResponse`].
#[derive(Message)]
pub(super) struct Status {
    #[prost(int32, tag = "1")]
    pub code: i32,
}

#[derive(Oneof)]
pub(super) enum HttpResponse {
    #[prost(message, tag = "2")]
    Denied(DeniedResponse),
    #[prost(message, tag = "3")]
    Ok(OkResponse),
}

#[derive(Message)]
pub(super) struct DeniedResponse {
    #[prost(message, tag = "1")]
    pub status: Option<Status>,
    #[prost(message, repeated, tag = "2")]
    pub headers: Vec<HeaderOption>,
    #[prost(string, tag = "3")]
    pub body: String,
}

#[derive(Message)]
pub(super) struct OkResponse {
    #[prost(message, repeated, tag = "2")]
    pub headers: Vec<HeaderOption>,
    #[prost(string, repeated, tag = "5")]
    pub headers_to_remove: Vec<String>,
}
