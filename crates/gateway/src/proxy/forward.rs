//! Sends an authorized request to its upstream, and returns the response.

use grantway_guard::{Code, Denial, Forwarding};
use http::request::Parts;
use http::{HeaderValue, Request, Response, StatusCode, Version};

use super::websocket::ClientUpgrade;
use super::{RequestContext, headers, websocket};
use crate::body::{RequestBody, ResponseBody, ResponseStream};
use crate::idle::IdleTimeout;
use crate::upstream::{Exchange, Upstream, UpstreamResponse, bad_gateway};

pub(super) async fn forward(
    context: RequestContext<'_>,
    mut head: Box<Parts>,
    mut body: RequestBody,
    forwarding: &Forwarding,
) -> Result<Response<ResponseBody>, Denial> {
    let RequestContext { config, connection } = context;
    let upstream = config
        .upstream_for(forwarding.upstream())
        .ok_or_else(no_upstream)?;

    let client_upgrade = websocket::take_upgrade(&mut head, forwarding);
    rewrite_head(context, &mut head, upstream, forwarding)?;
    if client_upgrade.is_some() {
        websocket::add_upgrade_headers(&mut head.headers);
    }
    body.watch_consents(forwarding.watch());

    let settings = forwarding.settings();
    let connect_timeout = settings.and_then(|settings| settings.connect_timeout);
    let idle_timeout = settings.and_then(|settings| settings.idle_timeout);
    if let Some(limit) = idle_timeout {
        connection.pending_requests.allow_idle(limit);
    }

    let mut exchange = Exchange {
        upstream,
        worker: connection.worker.index,
        preserves_host: config.preserve_host,
        connect_timeout: connect_timeout.unwrap_or(config.timeouts.connect.0),
        http1_only: client_upgrade.is_some(),
        idle: IdleTimeout::new(idle_timeout.unwrap_or(config.timeouts.idle.0)),
        upload: body.progress(),
    };
    let request = Box::new(Request::from_parts(*head, body));
    let result = exchange.run(request).await;

    // This comes before the upstream's error, which an ended consent may have caused.
    forwarding.check_consents()?;
    client_response(context, result?, exchange, client_upgrade, forwarding)
}

/// Turns the client's head into the one that the upstream gets.
fn rewrite_head(
    context: RequestContext<'_>,
    head: &mut Parts,
    upstream: &Upstream,
    forwarding: &Forwarding,
) -> Result<(), Denial> {
    let peer = &context.connection.peer;
    for name in context
        .config
        .guard
        .replaced_headers(&head.headers, forwarding)
    {
        head.headers.remove(name);
    }
    headers::rewrite_request(head, peer, context.config, &upstream.authority);
    forwarding.add_headers(&mut head.headers);
    head.extensions.clear();

    let prefix = forwarding.stripped_prefix();
    if let Some(Ok(text)) = prefix.map(|prefix| HeaderValue::try_from(&*prefix.text)) {
        head.headers.insert("x-forwarded-prefix", text);
    }

    let Some(target) = upstream.target(std::mem::take(&mut head.uri), prefix) else {
        return Err(Denial::new(
            Code::UriTooLong,
            "the path is too long under the upstream's base path",
        ));
    };
    head.uri = target.into();

    Ok(())
}

/// Turns the upstream's response into the one that the client gets.
fn client_response(
    context: RequestContext<'_>,
    received: UpstreamResponse,
    exchange: Exchange<'_>,
    client_upgrade: Option<ClientUpgrade>,
    forwarding: &Forwarding,
) -> Result<Response<ResponseBody>, Denial> {
    let mut response = received.response;
    let watch = forwarding.watch().cloned();
    *response.version_mut() = Version::HTTP_11;

    if response.status() == StatusCode::SWITCHING_PROTOCOLS {
        return websocket::open_tunnel(response, client_upgrade, watch, context.connection);
    }

    headers::rewrite_response(response.headers_mut());
    Ok(response.map(|body| {
        let pooled = received.pooled;
        let stream = ResponseStream::new(body, pooled, exchange.idle, exchange.upload, watch);
        ResponseBody::Stream(Box::new(stream))
    }))
}

fn no_upstream() -> Denial {
    bad_gateway("this route has no `upstream`")
}
