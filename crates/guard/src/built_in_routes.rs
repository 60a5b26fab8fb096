//! How a front end reaches the routes that Grantway serves itself.

use std::pin::Pin;
use std::sync::Arc;

use bytes::Bytes;
use grantway_policy::Denial;
use grantway_token::Verified;
use http::{Method, Request, Response};

use crate::Guard;

pub type BoxFuture<T> = Pin<Box<dyn Future<Output = T> + Send>>;

pub type BoxError = Box<dyn std::error::Error + Send + Sync>;

pub trait BuiltInRoutes: Send + Sync {
    /// Whether requests to this path are answered here, and so never forwarded.
    fn serves(&self, path: &str) -> bool;

    /// Whether answering needs no database or network call. Any runtime may then work on it, and
    /// drop it halfway.
    fn needs_no_io(&self, request: &Request<Bytes>) -> bool;

    fn answer(&self, guard: Arc<Guard>, request: Request<Bytes>) -> BoxFuture<BuiltInResponse>;

    /// What must be done after the upstream has accepted this request, before the client is told.
    fn after_success(
        &self,
        guard: &Arc<Guard>,
        method: &Method,
        path: &str,
    ) -> Option<BoxFuture<Result<(), Denial>>>;

    /// Runs once the guard has started, before any request.
    fn start(&self, guard: &Arc<Guard>) -> BoxFuture<Result<(), BoxError>>;

    fn needs_store(&self) -> bool;

    fn has_directory(&self) -> bool;

    /// Where a caller can request consent, if anywhere.
    fn consent_requests_path(&self) -> Option<&'static str>;
}

/// A response, with what its log line needs.
pub struct BuiltInResponse {
    pub response: Response<Bytes>,
    pub caller: Option<Verified>,
    pub denial: Option<Denial>,
}
