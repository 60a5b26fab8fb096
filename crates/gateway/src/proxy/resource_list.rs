//! Reads an owner's resources from the upstream, for a page that offers them.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use grantway_guard::{Denial, ResourceQuery, ResourceReader};
use grantway_policy::canonical_host;
use http::request::Parts;
use http::{HeaderValue, Request, header};
use tokio::runtime::Handle;
use tokio::time::timeout;

use super::forward::forward;
use super::{RequestContext, fetch, task_failed};
use crate::body::RequestBody;
use crate::server::Connection;
use crate::upstream::bad_gateway;

/// An owner is waiting for the page.
const TIMEOUT: Duration = Duration::from_secs(5);

/// The reader runs on this worker, whose connections to the upstream it uses.
pub(super) fn reader(connection: &Arc<Connection>, head: &Parts) -> ResourceReader {
    let connection = connection.clone();
    let worker = Handle::current();
    let authority = head
        .uri
        .authority()
        .and_then(|authority| authority.as_str().parse().ok());
    let host = authority.or_else(|| head.headers.get(header::HOST).cloned());

    ResourceReader(Arc::new(move |query| {
        let reading = read(connection.clone(), host.clone(), query);
        let task = worker.spawn(async move { timeout(TIMEOUT, reading).await });

        Box::pin(async move {
            let result = task.await.map_err(task_failed)?;
            result.unwrap_or_else(|_| Err(bad_gateway("it did not answer in time")))
        })
    }))
}

/// Nothing of the owner's own request is passed on but its host.
async fn read(
    connection: Arc<Connection>,
    host: Option<HeaderValue>,
    query: ResourceQuery,
) -> Result<Bytes, Denial> {
    let config = connection.server().config.load_full();
    let context = RequestContext {
        config: &config,
        connection: &connection,
    };

    let host_name = host
        .as_ref()
        .and_then(|host| canonical_host(host.to_str().ok()?));
    let (target, forwarding) = config.guard.forward_resource_query(query, host_name)?;

    let request = Request::get(target)
        .header(header::ACCEPT, "application/json")
        .body(());
    let (mut head, ()) = request
        .map_err(|_| bad_gateway("the list's path is not valid"))?
        .into_parts();
    head.headers.extend(host.map(|host| (header::HOST, host)));
    fetch::request_whole_response(&mut head.headers);

    let response = forward(context, Box::new(head), RequestBody::empty(), &forwarding).await?;
    let (head, body) = response.into_parts();
    if head.status != http::StatusCode::OK {
        return Err(bad_gateway(&format!("it answered {}", head.status)));
    }
    fetch::read_body(&head, body, &config).await
}
