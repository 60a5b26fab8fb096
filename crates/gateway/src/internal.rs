//! The routes of the `internal` listener.

use std::sync::Arc;

use bytes::Bytes;
use grantway_guard::{Code, Denial, problem};
use http::{HeaderValue, Method, Request, Response, header};
use hyper::body::Incoming;

use crate::context::{Connection, Shared};
use crate::decide::{authzen, forward_auth, grpc};
use crate::reply::{Reply, fit_to_method};

const TEXT: &str = "text/plain; charset=utf-8";
const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

pub(crate) async fn handle(
    request: Request<Incoming>,
    connection: Arc<Connection>,
) -> Response<Reply> {
    let (method, path) = (request.method().clone(), request.uri().path());
    let mut response = if path.starts_with("/decide/") {
        forward_auth::answer(&request.into_parts().0, &connection)
            .await
            .map(Reply::Whole)
    } else if path == grpc::PATH {
        Box::pin(grpc::answer(request, connection)).await
    } else if authzen::PATHS.contains(&path) {
        Box::pin(authzen::answer(request, &connection))
            .await
            .map(Reply::Whole)
    } else {
        answer(&method, path, &connection.worker.shared)
            .unwrap_or_else(|denial| problem(&denial))
            .map(Reply::Whole)
    };
    fit_to_method(&method, &mut response);
    response
}

fn answer(method: &Method, path: &str, shared: &Shared) -> Result<Response<Bytes>, Denial> {
    let unavailable = |why| Denial::new(Code::Unavailable, why);
    let (content_type, text) = match path {
        "/healthz" => (TEXT, "ok\n".to_owned()),
        "/readyz" => (
            TEXT,
            readiness(shared)
                .map(|()| "ready\n".to_owned())
                .map_err(unavailable)?,
        ),
        "/metrics" => {
            let page = shared.metrics.render(&shared.config.load().guard);
            (
                OPEN_METRICS,
                page.map_err(|_| unavailable("the metrics cannot be written"))?,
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
        return Err(Denial::method_not_allowed(vec![
            "GET".into(),
            "HEAD".into(),
        ]));
    }
    let mut response = Response::new(text.into());
    response
        .headers_mut()
        .insert(header::CONTENT_TYPE, HeaderValue::from_static(content_type));
    Ok(response)
}

/// One issuer with keys is enough: another's outage must not take every node out of service.
fn readiness(shared: &Shared) -> Result<(), &'static str> {
    let config = shared.config.load();
    let has_keys = config
        .guard
        .verifier()
        .issuers()
        .map(|(_, has_keys)| has_keys)
        .reduce(|a, b| a || b);
    match has_keys {
        _ if shared.is_draining() => Err("the server is shutting down"),
        _ if config.guard.node().is_some_and(|node| !node.is_current()) => {
            Err("the store cannot be followed")
        }
        Some(false) => Err("no issuer's keys have arrived"),
        _ => Ok(()),
    }
}
