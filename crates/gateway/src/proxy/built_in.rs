//! Passes a request to the routes that Grantway serves itself.

use bytes::Bytes;
use grantway_config::Size;
use grantway_guard::{ClientAddress, Code, Denial};
use http::request::Parts;
use http::{Request, Response};
use hyper::body::{Body, Incoming};

use super::headers::client_address;
use super::{RequestContext, request_target, resource_list, task_failed};
use crate::body::{ResponseBody, UNCOUNTED_SIZE, collect_request};
use crate::config::Config;
use crate::telemetry::RequestLog;

pub(super) async fn respond(
    context: RequestContext<'_>,
    mut head: Parts,
    body: Incoming,
    log: &mut RequestLog,
) -> Result<Response<ResponseBody>, Denial> {
    let RequestContext { config, connection } = context;

    config.guard.check_length(request_target(&head.uri))?;
    let address = client_address(connection.peer.address, &head.headers, config);
    head.extensions.insert(ClientAddress(address));

    if config.guard.policy().has_resource_lists() {
        let reader = resource_list::reader(connection, &head);
        head.extensions.insert(reader);
    }

    let body = read_body(&head, body, config).await?;
    let request = Request::from_parts(head, body);

    let can_run_on_worker = config.built_in_routes.needs_no_io(&request);
    let answering = config.built_in_routes.answer(config.guard.clone(), request);
    let answer = if can_run_on_worker {
        answering.await
    } else {
        let runtime = &connection.server().control_runtime;
        runtime.spawn(answering).await.map_err(task_failed)?
    };

    log.caller = answer.caller;
    log.denial = answer.denial;
    Ok(answer.response.map(ResponseBody::Full))
}

/// Only a caller with a valid token may send a body that counts against `limits.buffered`.
async fn read_body(head: &Parts, body: Incoming, config: &Config) -> Result<Bytes, Denial> {
    let limit = config.limits.api_body;
    let declared = body.size_hint();

    let is_small = declared.upper().unwrap_or(limit.0 as u64) <= UNCOUNTED_SIZE as u64;
    let is_over_limit = declared.lower() > limit.0 as u64;
    if is_small || is_over_limit {
        return collect_request(body, limit, "api_body", config).await;
    }

    let Err(refusal) = allow_large_body(head, config).await else {
        return collect_request(body, limit, "api_body", config).await;
    };

    // A body of unknown length may still turn out small.
    match collect_request(body, Size(UNCOUNTED_SIZE), "api_body", config).await {
        Err(denial) if denial.code == Code::BodyTooLarge => Err(refusal),
        result => result,
    }
}

async fn allow_large_body(head: &Parts, config: &Config) -> Result<(), Denial> {
    if !config.built_in_routes.takes_bearer_token(head.uri.path()) {
        let detail = format!("a form may have {} at most", Size(UNCOUNTED_SIZE));
        return Err(Denial::new(Code::BodyTooLarge, detail));
    }

    let address = head.extensions.get().map(|ClientAddress(address)| *address);
    match config.guard.authenticate(&head.headers, address).await? {
        Some(_) => Ok(()),
        None => Err(Denial::new(
            Code::MissingToken,
            "this route needs a bearer token",
        )),
    }
}
