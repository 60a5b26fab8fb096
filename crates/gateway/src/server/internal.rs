//! The routes of the `internal` listener.

use std::sync::Arc;

use bytes::Bytes;
use grantway_guard::{Code, Denial, problem};
use http::{HeaderMap, HeaderValue, Method, Request, Response, header};
use hyper::body::Incoming;

use super::context::{Connection, ServerState};
use super::health::{Health, NotReady};
use crate::body::{ResponseBody, strip_body_for_head};
use crate::decide::{authzen, envoy, forward_auth};

const PLAIN_TEXT: &str = "text/plain; charset=utf-8";
const PROMETHEUS_TEXT: &str = "text/plain; version=0.0.4; charset=utf-8";
const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

/// The large futures are boxed, so that forward auth requests do not carry them.
pub(super) async fn handle(
    request: Request<Incoming>,
    connection: Arc<Connection>,
) -> Response<ResponseBody> {
    let method = request.method().clone();
    let path = request.uri().path();

    let mut response = if path.starts_with(forward_auth::PATH_PREFIX) {
        let (head, _) = request.into_parts();
        let response = forward_auth::handle(&head, &connection).await;
        response.map(ResponseBody::Full)
    } else if path == envoy::PATH {
        Box::pin(envoy::handle(request, connection)).await
    } else if authzen::PATHS.contains(&path) {
        let response = Box::pin(authzen::handle(request, &connection)).await;
        response.map(ResponseBody::Full)
    } else {
        monitoring(&method, path, request.headers(), connection.server())
            .unwrap_or_else(|denial| problem(&denial))
            .map(ResponseBody::Full)
    };

    strip_body_for_head(&method, &mut response);
    response
}

/// Serves the health checks and the metrics.
fn monitoring(
    method: &Method,
    path: &str,
    headers: &HeaderMap,
    server: &ServerState,
) -> Result<Response<Bytes>, Denial> {
    let response = match path {
        "/healthz" => text_response(PLAIN_TEXT, "ok\n"),
        "/readyz" => {
            let text = check_readiness(server)
                .map_err(|reason| Denial::new(Code::Unavailable, reason.to_string()))?;
            text_response(PLAIN_TEXT, text)
        }
        "/metrics" => {
            let accepted = headers
                .get(header::ACCEPT)
                .and_then(|value| value.to_str().ok());
            let as_open_metrics = accepted.is_some_and(|types| types.contains("openmetrics-text"));

            let page = server
                .metrics
                .render(&server.config.load(), as_open_metrics)
                .map_err(|_| Denial::new(Code::Unavailable, "the metrics cannot be written"))?;
            text_response(
                if as_open_metrics {
                    OPEN_METRICS
                } else {
                    PROMETHEUS_TEXT
                },
                page,
            )
        }
        _ => {
            return Err(Denial::new(
                Code::NoRoute,
                "this listener serves /decide/…, /access/v1/…, /metrics, /healthz and /readyz",
            ));
        }
    };

    if !matches!(*method, Method::GET | Method::HEAD) {
        let allowed = vec!["GET".into(), "HEAD".into()];
        return Err(Denial::method_not_allowed(allowed));
    }

    Ok(response)
}

/// The text of a ready node's answer.
fn check_readiness(server: &ServerState) -> Result<String, NotReady> {
    if server.is_draining() {
        return Err(NotReady::Draining);
    }

    let health = Health::of(&server.config.load());
    health.check_readiness()?;
    Ok(format!("ready\n{}", health.warnings()))
}

fn text_response(content_type: &'static str, text: impl Into<Bytes>) -> Response<Bytes> {
    let mut response = Response::new(text.into());
    response
        .headers_mut()
        .insert(header::CONTENT_TYPE, HeaderValue::from_static(content_type));
    response
}
