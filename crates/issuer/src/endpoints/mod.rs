//! The OAuth endpoints.

pub(crate) mod authorize;
mod client_authentication;
pub(crate) mod end_session;
mod id_token_hint;
pub(crate) mod introspect;
pub(crate) mod metadata;
pub(crate) mod revoke;
pub(crate) mod token;
pub(crate) mod user_info;

use axum::response::Response;
use grantway_api::BuiltInRequest;
use grantway_pages::{redirect, with_query};

/// Answers a client's POST with a redirect to the same request as a GET. A browser sends the
/// session's cookie with that, and not with a POST from another site.
fn repeat_as_get(incoming: &BuiltInRequest, path: &str) -> Response {
    let fields: Vec<_> = form_urlencoded::parse(&incoming.body).collect();
    let pairs = fields.iter().map(|(name, value)| (&**name, &**value));

    redirect(&with_query(&incoming.public_path(path), pairs)).map(Into::into)
}
