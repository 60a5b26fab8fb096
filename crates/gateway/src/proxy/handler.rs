//! One request through the proxy, from its head to its log line.

use std::sync::Arc;

use bytes::Bytes;
use futures_util::FutureExt;
use grantway_guard::{AuthorizationRequest, Denial, HttpHead, problem};
use http::request::Parts;
use http::uri::Authority;
use http::{HeaderValue, Method, Request, Response, StatusCode, Uri, header};
use hyper::body::{Body, Incoming};

use super::authorize::authorize_and_forward;
use super::cors::Cors;
use super::links::CallerOrigin;
use super::{RequestContext, built_in, grpc, headers, request_target, task_failed, with_query};
use crate::body::{RequestBody, ResponseBody, strip_body_for_head};
use crate::config::Config;
use crate::server::Connection;
use crate::telemetry::{RequestLog, RequestSummary};

/// What is still needed of a request after its head has been sent on.
struct OriginalRequest {
    method: Method,
    uri: Uri,
    has_body: bool,
    /// The value for `Access-Control-Allow-Origin`.
    allowed_origin: Option<HeaderValue>,
    grpc_content_type: Option<HeaderValue>,
}

impl OriginalRequest {
    fn new(head: &Parts, body: &Incoming, config: &Config) -> Self {
        let cors = config.cors.as_ref();

        Self {
            method: head.method.clone(),
            uri: head.uri.clone(),
            has_body: !body.is_end_stream(),
            allowed_origin: cors.and_then(|cors| cors.allowed_origin(&head.headers)),
            grpc_content_type: grpc::content_type(head),
        }
    }
}

/// Handles a request on the public listener.
///
/// This is not an `async fn`: each future that wraps another copies it, and this one is large.
pub(crate) fn handle(
    request: Request<Incoming>,
    connection: Arc<Connection>,
) -> impl Future<Output = Response<ResponseBody>> {
    let config = connection.server().config.load_full();

    let after_success =
        config
            .built_in_routes
            .after_success(&config.guard, request.method(), request.uri().path());
    if after_success.is_none() {
        return respond(request, config, connection).left_future();
    }

    // In a separate task, so that `after_success` runs even if the client disconnects.
    let tasks = connection.worker.tasks.clone();
    let task = tasks.spawn(Box::pin(respond(request, config, connection)));
    let response = task.map(|joined| match joined {
        Ok(response) => response,
        Err(error) => problem(&task_failed(error)).map(ResponseBody::Full),
    });
    response.right_future()
}

async fn respond(
    request: Request<Incoming>,
    config: Arc<Config>,
    connection: Arc<Connection>,
) -> Response<ResponseBody> {
    let _pending = connection.pending_requests.add();

    // Boxed once, so that each future on the way holds and moves only a pointer.
    let (head, body) = request.into_parts();
    let mut head = Box::new(head);

    let mut log = RequestLog::start(&connection, &head.headers);
    if let Some(span) = &log.span {
        span.inject(&mut head.headers);
    }

    let original = OriginalRequest::new(&head, &body, &config);
    let context = RequestContext {
        config: &config,
        connection: &connection,
    };

    let result = if let Some(result) = respond_before_routing(&head, &config) {
        result.map(|response| response.map(ResponseBody::Full))
    } else if config.built_in_routes.serves(original.uri.path()) {
        // Boxed, so that proxied requests do not carry this future.
        Box::pin(built_in::respond(context, *head, body, &mut log)).await
    } else {
        proxy(context, &original, head, body, &mut log).await
    };

    finish(context, original, result, log)
}

/// Refuses an invalid head, and answers a CORS preflight. `None` for any other request.
fn respond_before_routing(
    head: &Parts,
    config: &Config,
) -> Option<Result<Response<Bytes>, Denial>> {
    if let Err(denial) = headers::validate(head, config) {
        return Some(Err(denial));
    }

    cors_for(head.uri.path(), config)?.preflight(head)
}

/// Finds the route, authenticates the caller, and forwards the request if it is allowed.
async fn proxy(
    context: RequestContext<'_>,
    original: &OriginalRequest,
    mut head: Box<Parts>,
    body: Incoming,
    log: &mut RequestLog,
) -> Result<Response<ResponseBody>, Denial> {
    let guard = &context.config.guard;
    let OriginalRequest { method, uri, .. } = original;

    let http_head = http_head(context, &head);
    let address = http_head.address;
    let routed = guard.route(method.as_str(), request_target(uri), &http_head)?;
    log.route = Some(routed.endpoint().route().clone());
    log.caller = guard
        .authenticate_routed(method.as_str(), &routed, &http_head)
        .await?;

    if !routed.query_tokens().is_empty() {
        head.uri = with_query(uri, routed.query()).ok_or_else(Denial::incomplete)?;
    }
    let origin = CallerOrigin::of(context, &head);
    let is_http2 = head.version == http::Version::HTTP_2;

    let request = AuthorizationRequest {
        guard,
        routed: &routed,
        caller: log.caller.as_ref(),
        method: method.as_str(),
        path: uri.path(),
        address,
    };
    let built_in_routes = &context.config.built_in_routes;
    let after_success = built_in_routes.after_success(guard, method, uri.path());
    let mut response =
        authorize_and_forward(context, request, head, RequestBody::new(body)).await?;
    origin.rewrite_links(context, routed.endpoint(), &mut response);

    if let ResponseBody::Stream(stream) = response.body_mut() {
        stream.report_cut_to(context.connection, routed.endpoint().route());
        if is_http2
            && original
                .grpc_content_type
                .as_ref()
                .is_some_and(grpc::has_trailers)
        {
            stream.set_is_grpc();
        }
    }

    if let Some(after_success) = after_success
        && response.status().is_success()
    {
        let runtime = &context.connection.server().control_runtime;
        runtime.spawn(after_success).await.map_err(task_failed)??;
    }

    Ok(response)
}

fn http_head<'a>(context: RequestContext, head: &'a Parts) -> HttpHead<'a> {
    let peer = context.connection.peer.address;

    // A trusted proxy's `X-Forwarded-Host` is forwarded, and the upstream may go by it.
    let host_headers: &[&str] = if context.config.is_trusted_proxy(peer) {
        &["host", "x-forwarded-host"]
    } else {
        &["host"]
    };

    HttpHead {
        headers: &head.headers,
        authority: head.uri.authority().map(Authority::as_str),
        host_headers,
        address: Some(headers::client_address(peer, &head.headers, context.config)),
    }
}

/// Turns a denial into a response, adds the last headers, and logs the request.
fn finish(
    context: RequestContext<'_>,
    original: OriginalRequest,
    result: Result<Response<ResponseBody>, Denial>,
    mut log: RequestLog,
) -> Response<ResponseBody> {
    let RequestContext { config, connection } = context;
    let path = original.uri.path();

    // The body of a denied request may be unread, and hyper then closes the connection. The
    // client must be told not to send another request on it.
    let may_have_unread_body = original.has_body && result.is_err();
    let will_close = may_have_unread_body || connection.server().is_draining();

    let mut response = result.unwrap_or_else(|denial| {
        let response = problem(&denial).map(ResponseBody::Full);
        log.denial = Some(denial);
        response
    });
    strip_body_for_head(&original.method, &mut response);

    let status = response.status();
    if let Some(denial) = &log.denial {
        config.guard.point_to_metadata(response.headers_mut(), path);

        if let Some(content_type) = original.grpc_content_type {
            grpc::into_trailers_only(&mut response, denial, content_type);
        }
    }

    if let Some(cors) = cors_for(path, config) {
        cors.add_headers(response.headers_mut(), original.allowed_origin);
    }
    if will_close && response.status() != StatusCode::SWITCHING_PROTOCOLS {
        let close = HeaderValue::from_static("close");
        response.headers_mut().insert(header::CONNECTION, close);
    }

    let summary = RequestSummary {
        method: original.method.as_str(),
        path,
        query: original.uri.query().unwrap_or_default(),
        status,
    };
    log.finish(&summary, config, connection);

    response
}

/// Grantway's pages and downloads rest on a cookie, so no other origin may read them.
fn cors_for<'a>(path: &str, config: &'a Config) -> Option<&'a Cors> {
    let cors = config.cors.as_ref()?;
    (!config.built_in_routes.is_for_browsers(path)).then_some(cors)
}
