//! From a request's method, path and query to its endpoint.

pub(crate) mod head;
pub(crate) mod hosts;
mod partials;
pub(crate) mod path;
pub(crate) mod pattern;
pub(crate) mod query;
pub(crate) mod request;
pub(crate) mod router;
pub(crate) mod table;
pub(crate) mod template;
