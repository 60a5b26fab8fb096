//! One request through the proxy, from its head to its log line.

use std::sync::Arc;
use std::time::Instant;

use grantway_guard::{Permit, Refusal, problem};
use http::request::Parts;
use http::uri::PathAndQuery;
use http::{HeaderValue, Request, Response, StatusCode, header};
use hyper::body::Incoming;

use crate::body::Reply;
use crate::config::Config;
use crate::connection::Connection;
use crate::forward::forward;
use crate::headers;
use crate::log::Line;
use crate::syntax::Logged;

pub(crate) async fn handle(request: Request<Incoming>, connection: Arc<Connection>) -> Response<Reply> {
    let started = Instant::now();
    let shared = &connection.worker.shared;
    let config = shared.config.load_full();
    let (head, body) = request.into_parts();
    let (method, uri) = (head.method.clone(), head.uri.clone());
    let origin = config.cors.as_ref().and_then(|cors| cors.allowed_origin(&head.headers));

    let (mut permit, mut refusal) = (None, None);
    let outcome = match config.cors.as_ref().and_then(|cors| cors.preflight(&head)) {
        Some(answer) => answer.map(|response| response.map(Reply::Whole)).map_err(Into::into),
        None => match admit(&head, &config).await {
            Ok(granted) => {
                forward(head, body, permit.insert(granted), &config, &connection).await.map_err(Into::into)
            }
            Err(refused) => Err(refused),
        },
    };
    let mut response =
        outcome.unwrap_or_else(|refused| problem(&refusal.insert(refused).denial).map(Reply::Whole));
    if let Some(cors) = &config.cors {
        cors.mark(response.headers_mut(), origin);
    }
    if shared.is_draining() && response.status() != StatusCode::SWITCHING_PROTOCOLS {
        response.headers_mut().insert(header::CONNECTION, HeaderValue::from_static("close"));
    }

    let (status, elapsed) = (response.status(), started.elapsed());
    shared.metrics.request(refusal.as_ref().map(|refusal| refusal.denial.code), status, elapsed);
    if config.logged == Logged::All || (config.logged == Logged::Denials && refusal.is_some()) {
        let peer = connection.peer.address;
        Line { method: &method, path: uri.path(), peer, status, elapsed }
            .write(permit.as_ref(), refusal.as_deref());
    }
    response
}

async fn admit(head: &Parts, config: &Config) -> Result<Permit, Box<Refusal>> {
    headers::check(head, config)?;
    let target = head.uri.path_and_query().map_or("", PathAndQuery::as_str);
    config.guard.check(head.method.as_str(), target, &head.headers).await
}
