//! Envoy's `ext_authz` over gRPC.

mod proto;

use std::sync::Arc;

use bytes::Bytes;
use grantway_guard::{Code, Denial, Reserved};
use http::{HeaderMap, HeaderName, HeaderValue, Request, Response, StatusCode};
use hyper::body::Incoming;
use tokio::time::timeout;
use tonic::server::Grpc;
use tonic_prost::ProstCodec;

use self::proto::{
    CheckRequest, CheckResponse, DeniedResponse, HeaderOption, HttpRequest, HttpResponse,
    OkResponse, Status,
};
use super::{DescribedRequest, respond_to_proxy};
use crate::body::ResponseBody;
use crate::server::Connection;

pub(crate) const PATH: &str = "/envoy.service.auth.v3.Authorization/Check";

pub(crate) async fn handle(
    request: Request<Incoming>,
    connection: Arc<Connection>,
) -> Response<ResponseBody> {
    let config = connection.server().config.load();
    let max_message_size = config.limits.api_body.0;
    let time_limit = config.timeouts.idle.0;
    drop(config);

    let service = tower::service_fn(async |request: tonic::Request<CheckRequest>| {
        let request = http_request(request.into_inner()).unwrap_or_default();
        let response = check(&request, &connection).await;
        Ok(tonic::Response::new(response))
    });
    let mut grpc = Grpc::new(ProstCodec::default()).max_decoding_message_size(max_message_size);

    let response = match timeout(time_limit, grpc.unary(service, request)).await {
        Ok(response) => response,
        Err(_) => tonic::Status::deadline_exceeded("`timeouts.idle`").into_http(),
    };
    response.map(ResponseBody::Grpc)
}

fn http_request(check: CheckRequest) -> Option<HttpRequest> {
    check.attributes?.request?.http
}

async fn check(request: &HttpRequest, connection: &Connection) -> CheckResponse {
    let headers = request_headers(request);
    let described = match headers {
        Some(_) => Ok(DescribedRequest {
            method: &request.method,
            target: &request.path,
            authority: Some(&request.host),
            host_headers: &["host"],
        }),
        None => Err(Denial::new(Code::InvalidRequest, "a header is not valid")),
    };
    let headers = headers.unwrap_or_default();

    let response = respond_to_proxy(described, &headers, connection).await;
    if response.status() == StatusCode::OK {
        allowed(&headers, response.headers())
    } else {
        denied(&response)
    }
}

/// `None` if a header is not valid.
fn request_headers(request: &HttpRequest) -> Option<HeaderMap> {
    let mut headers = HeaderMap::new();

    for (name, value) in &request.headers {
        append_header(&mut headers, name, value)?;
    }

    // With `encode_raw_headers`, Envoy fills this field instead.
    if let Some(map) = &request.header_map {
        for header in &map.headers {
            let value = if header.raw_value.is_empty() {
                header.value.as_bytes()
            } else {
                &header.raw_value
            };
            append_header(&mut headers, &header.key, value)?;
        }
    }

    Some(headers)
}

/// Ignores pseudo-headers. `None` if the header is not valid.
fn append_header(headers: &mut HeaderMap, name: &str, value: &[u8]) -> Option<()> {
    if !name.starts_with(':') {
        let name = HeaderName::try_from(name).ok()?;
        let value = HeaderValue::from_bytes(value).ok()?;
        headers.try_append(name, value).ok()?;
    }

    Some(())
}

/// Tells Envoy to set the identity headers, and to remove the reserved ones that the client sent.
fn allowed(request_headers: &HeaderMap, identity_headers: &HeaderMap) -> CheckResponse {
    // Envoy removes headers after it has set them, so one that is set must not be listed.
    let headers_to_remove = request_headers
        .keys()
        .filter(|name| Reserved::of(name.as_str()).is_some())
        .filter(|name| !identity_headers.contains_key(*name))
        .map(ToString::to_string)
        .collect();

    let response = OkResponse {
        headers: headers_to_set(identity_headers),
        headers_to_remove,
    };
    check_response(tonic::Code::Ok, HttpResponse::Ok(response))
}

/// Tells Envoy to send this response to the client.
fn denied(denial: &Response<Bytes>) -> CheckResponse {
    let code = match denial.status() {
        StatusCode::UNAUTHORIZED => tonic::Code::Unauthenticated,
        StatusCode::SERVICE_UNAVAILABLE => tonic::Code::Unavailable,
        _ => tonic::Code::PermissionDenied,
    };

    let response = DeniedResponse {
        status: Some(Status {
            code: denial.status().as_u16().into(),
        }),
        headers: headers_to_set(denial.headers()),
        body: String::from_utf8_lossy(denial.body()).into(),
    };
    check_response(code, HttpResponse::Denied(response))
}

fn check_response(code: tonic::Code, http_response: HttpResponse) -> CheckResponse {
    CheckResponse {
        status: Some(Status { code: code.into() }),
        http_response: Some(http_response),
    }
}

/// Each option overwrites its header, so the values of one header are joined.
fn headers_to_set(headers: &HeaderMap) -> Vec<HeaderOption> {
    let overwrite = |name: &HeaderName| {
        let values: Vec<&str> = headers
            .get_all(name)
            .iter()
            .filter_map(|value| value.to_str().ok())
            .collect();
        HeaderOption::overwrite(name.as_str(), values.join(", "))
    };

    headers.keys().map(overwrite).collect()
}
