//! One request through the proxy, from its head to its log line.

use std::sync::Arc;

use futures_util::FutureExt;
use grantway_guard::{AuthorizationRequest, BuiltinResponse, Denial, problem};
use http::request::Parts;
use http::uri::PathAndQuery;
use http::{HeaderValue, Method, Request, Response, StatusCode, Uri, header};
use hyper::body::{Body, Incoming};

use crate::buffer::collect;
use crate::config::Config;
use crate::context::Connection;
use crate::headers;
use crate::line::Line;
use crate::log::Learnt;
use crate::relay::Relay;
use crate::reply::Reply;
use crate::upload::Upload;

/// Not `async` itself: each level of futures around another copies it, and this one is large.
pub(crate) fn handle(
    request: Request<Incoming>,
    connection: Arc<Connection>,
) -> impl Future<Output = Response<Reply>> {
    let config = connection.worker.shared.config.load_full();
    if config
        .own
        .after_success(&config.guard, request.method(), request.uri().path())
        .is_none()
    {
        return respond(request, config, connection).left_future();
    }
    // In a task of its own, so that `after_success` runs even if the client hangs up.
    let task = connection
        .worker
        .tasks
        .clone()
        .spawn(Box::pin(respond(request, config, connection)));
    task.map(|done| done.unwrap_or_else(|error| problem(&lost(error)).map(Reply::Whole)))
        .right_future()
}

async fn respond(
    request: Request<Incoming>,
    config: Arc<Config>,
    connection: Arc<Connection>,
) -> Response<Reply> {
    // Boxed once, so that each step on the way holds and moves a pointer.
    let (head, body) = request.into_parts();
    let mut head = Box::new(head);
    let (mut learnt, shared) = (
        Learnt::start(&connection, &head.headers),
        &connection.worker.shared,
    );
    learnt
        .span
        .iter()
        .for_each(|span| span.pass_on(&mut head.headers));
    let has_body = !body.is_end_stream();
    let (method, uri) = (head.method.clone(), head.uri.clone());
    let origin = config
        .cors
        .as_ref()
        .and_then(|cors| cors.allowed_origin(&head.headers));

    let relay = Relay {
        config: &config,
        connection: &connection,
    };
    let outcome = match (
        headers::check(&head, &config),
        config.cors.as_ref().and_then(|cors| cors.preflight(&head)),
    ) {
        (Err(denial), _) => Err(denial),
        (_, Some(answer)) => answer.map(|response| response.map(Reply::Whole)),
        _ if config.own.serves(uri.path()) => {
            Box::pin(own_route(relay, *head, body, &mut learnt)).await
        }
        _ => guarded(relay, (&method, &uri), head, body, &mut learnt).await,
    };
    // A refused body may be unread, and hyper then closes the connection. The client must not send another request on it.
    let closes = shared.is_draining() || (has_body && outcome.is_err());
    let mut response =
        outcome.unwrap_or_else(|denial| problem(learnt.denial.insert(denial)).map(Reply::Whole));
    crate::reply::fit_to_method(&method, &mut response);
    // Grantway's pages rest on a cookie, and no other origin may read them.
    let is_own_page = || {
        config.own.serves(uri.path())
            && response
                .headers()
                .contains_key(header::CONTENT_SECURITY_POLICY)
    };
    if let Some(cors) = config.cors.as_ref().filter(|_| !is_own_page()) {
        cors.mark(response.headers_mut(), origin);
    }
    if closes && response.status() != StatusCode::SWITCHING_PROTOCOLS {
        response
            .headers_mut()
            .insert(header::CONNECTION, HeaderValue::from_static("close"));
    }

    learnt.finish(
        &Line {
            method: method.as_str(),
            path: uri.path(),
            status: response.status(),
        },
        &config,
        &connection,
    );
    response
}

/// The way of a request: path, route, token, decision, upstream.
async fn guarded(
    relay: Relay<'_>,
    (method, uri): (&Method, &Uri),
    head: Box<Parts>,
    body: Incoming,
    learnt: &mut Learnt,
) -> Result<Response<Reply>, Denial> {
    let Config { guard, own, .. } = relay.config;
    let routed = guard.route(method.as_str(), target(uri))?;
    learnt.route = Some(routed.endpoint().route().clone());
    learnt.caller = guard.authenticate(&head.headers).await?;
    let inquiry = AuthorizationRequest {
        guard,
        routed: &routed,
        caller: learnt.caller.as_ref(),
        method: method.as_str(),
        path: uri.path(),
    };
    let after_success = own.after_success(guard, method, uri.path());
    let outcome = relay.run(inquiry, head, Upload::new(body)).await;
    if let Some(after_success) = after_success.filter(|_| {
        outcome
            .as_ref()
            .is_ok_and(|response| response.status().is_success())
    }) {
        relay
            .connection
            .worker
            .shared
            .control
            .spawn(after_success)
            .await
            .map_err(lost)??;
    }
    outcome
}

async fn own_route(
    relay: Relay<'_>,
    head: Parts,
    body: Incoming,
    learnt: &mut Learnt,
) -> Result<Response<Reply>, Denial> {
    let Config {
        guard, own, limits, ..
    } = relay.config;
    guard.check_length(target(&head.uri))?;
    let body = collect(body, limits.api_body, relay.config)
        .await
        .map_err(|why| why.denial("api_body", limits.api_body))?;
    let request = Request::from_parts(head, body);
    let (stays_here, answer) = (
        own.needs_no_io(&request),
        own.answer(guard.clone(), request),
    );
    let BuiltinResponse {
        response,
        caller,
        denial,
    } = if stays_here {
        answer.await
    } else {
        relay
            .connection
            .worker
            .shared
            .control
            .spawn(answer)
            .await
            .map_err(lost)?
    };
    (learnt.caller, learnt.denial) = (caller, denial);
    Ok(response.map(Reply::Whole))
}

fn target(uri: &Uri) -> &str {
    uri.path_and_query().map_or("", PathAndQuery::as_str)
}

fn lost(error: tokio::task::JoinError) -> Denial {
    Denial::new(
        grantway_guard::Code::Unavailable,
        "the request was not carried out to its end",
    )
    .because(error)
}
