//! The reverse proxy.
//!
//! A request passes through [`handler`], then [`authorize`], then [`forward`]. One for a built-in
//! route goes from the handler to [`built_in`] instead.

mod authorize;
mod built_in;
mod cors;
mod fetch;
mod filter;
mod forward;
mod grpc;
mod handler;
pub(crate) mod headers;
mod json_body;
mod links;
mod precondition;
mod redirect;
mod resource_list;
mod websocket;

use std::sync::Arc;

use grantway_guard::{Code, Denial};
use http::Uri;
use http::uri::PathAndQuery;
use tokio::task::JoinError;

pub(crate) use self::cors::Cors;
pub(crate) use self::handler::handle;
use crate::config::Config;
use crate::server::Connection;

/// The configuration that a request started under, and the connection that it came on.
#[derive(Clone, Copy)]
struct RequestContext<'a> {
    config: &'a Config,
    connection: &'a Arc<Connection>,
}

/// The path and query.
fn request_target(uri: &Uri) -> &str {
    uri.path_and_query().map_or("", PathAndQuery::as_str)
}

/// The URI with another query. `None` if that makes it too long.
fn with_query(uri: &Uri, query: &str) -> Option<Uri> {
    let separator = if query.is_empty() { "" } else { "?" };

    let mut parts = uri.clone().into_parts();
    parts.path_and_query = Some(
        format!("{}{separator}{query}", uri.path())
            .try_into()
            .ok()?,
    );
    Uri::from_parts(parts).ok()
}

/// The denial for a request whose task panicked or was cancelled.
fn task_failed(error: JoinError) -> Denial {
    Denial::new(Code::Unavailable, "the request could not be completed").because(error)
}
