//! Envoy's `ext_authz` over gRPC.

use std::sync::Arc;

use grantway_guard::{Code, Denial, Reserved};
use http::{HeaderMap, HeaderName, HeaderValue, Request, Response, StatusCode};
use hyper::body::Incoming;
use tonic::server::Grpc;
use tonic_prost::ProstCodec;

use super::envoy::{self, CheckRequest, CheckResponse, HeaderOption, HttpRequest, HttpResponse};
use super::{Asked, for_proxy};
use crate::context::Connection;
use crate::reply::Reply;

pub(crate) const PATH: &str = "/envoy.service.auth.v3.Authorization/Check";

pub(crate) async fn answer(
    request: Request<Incoming>,
    connection: Arc<Connection>,
) -> Response<Reply> {
    let (limit, patience) = {
        let config = connection.worker.shared.config.load();
        (config.limits.api_body.0, config.timeouts.idle.0)
    };
    let service = tower::service_fn(async |request: tonic::Request<CheckRequest>| {
        let http = request
            .into_inner()
            .attributes
            .and_then(|all| all.request?.http)
            .unwrap_or_default();
        Ok(tonic::Response::new(check(&http, &connection).await))
    });
    let mut grpc = Grpc::new(ProstCodec::default()).max_decoding_message_size(limit);
    let answer = tokio::time::timeout(patience, grpc.unary(service, request)).await;
    answer
        .unwrap_or_else(|_| tonic::Status::deadline_exceeded("`timeouts.idle`").into_http())
        .map(Reply::Grpc)
}

/// Envoy fills `headers`, or with `encode_raw_headers`, `header_map`.
fn headers_of(http: &HttpRequest) -> Option<HeaderMap> {
    let joined = http
        .headers
        .iter()
        .map(|(name, value)| (name, value.as_slice()));
    let raw = http
        .header_map
        .iter()
        .flat_map(|map| &map.headers)
        .map(|header| {
            (
                &header.key,
                if header.raw_value.is_empty() {
                    header.value.as_bytes()
                } else {
                    &header.raw_value
                },
            )
        });
    let mut headers = HeaderMap::new();
    for (name, value) in joined.chain(raw).filter(|(name, _)| !name.starts_with(':')) {
        headers
            .try_append(
                HeaderName::try_from(name).ok()?,
                HeaderValue::from_bytes(value).ok()?,
            )
            .ok()?;
    }
    Some(headers)
}

async fn check(http: &HttpRequest, connection: &Connection) -> CheckResponse {
    let (asked, headers) = match headers_of(http) {
        Some(headers) => (
            Ok(Asked {
                method: &http.method,
                target: &http.path,
            }),
            headers,
        ),
        None => (
            Err(Denial::new(Code::InvalidRequest, "a header is not valid")),
            HeaderMap::new(),
        ),
    };
    let (reply, body) = for_proxy(asked, &headers, connection).await.into_parts();
    let set = reply.headers.keys().map(|name| {
        let values: Vec<_> = reply
            .headers
            .get_all(name)
            .iter()
            .filter_map(|value| value.to_str().ok())
            .collect();
        HeaderOption::overwrite(name.as_str(), values.join(", "))
    });
    let (code, http_response) = match reply.status {
        StatusCode::OK => {
            // Envoy removes after it has set.
            let goes = |name: &&HeaderName| {
                Reserved::of(name.as_str()).is_some() && !reply.headers.contains_key(*name)
            };
            let headers_to_remove = headers
                .keys()
                .filter(goes)
                .map(ToString::to_string)
                .collect();
            (
                tonic::Code::Ok,
                HttpResponse::Ok(envoy::Allowed {
                    headers: set.collect(),
                    headers_to_remove,
                }),
            )
        }
        status => {
            let code = match status {
                StatusCode::UNAUTHORIZED => tonic::Code::Unauthenticated,
                StatusCode::SERVICE_UNAVAILABLE => tonic::Code::Unavailable,
                _ => tonic::Code::PermissionDenied,
            };
            let status = Some(envoy::Status {
                code: status.as_u16().into(),
            });
            let body = String::from_utf8_lossy(&body).into();
            (
                code,
                HttpResponse::Denied(envoy::Denied {
                    status,
                    headers: set.collect(),
                    body,
                }),
            )
        }
    };
    CheckResponse {
        status: Some(envoy::Status { code: code.into() }),
        http_response: Some(http_response),
    }
}
