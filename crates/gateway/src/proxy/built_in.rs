//! Passes a request to the routes that Grantway serves itself.

use grantway_guard::Denial;
use http::request::Parts;
use http::{Request, Response};
use hyper::body::Incoming;

use super::{RequestContext, request_target, task_failed};
use crate::body::{ResponseBody, collect_request};
use crate::telemetry::RequestLog;

pub(super) async fn respond(
    context: RequestContext<'_>,
    head: Parts,
    body: Incoming,
    log: &mut RequestLog,
) -> Result<Response<ResponseBody>, Denial> {
    let RequestContext { config, connection } = context;

    config.guard.check_length(request_target(&head.uri))?;
    let body = collect_request(body, config.limits.api_body, "api_body", config).await?;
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
