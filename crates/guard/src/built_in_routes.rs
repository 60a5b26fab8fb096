//! How a front end reaches the routes that Grantway serves itself.

use std::net::IpAddr;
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

    /// Whether callers of this path bring a bearer token. The others post small forms.
    fn takes_bearer_token(&self, path: &str) -> bool;

    /// Whether this path is a page, or otherwise rests on a cookie. No other origin may read it.
    fn is_for_browsers(&self, path: &str) -> bool;

    /// Checks all that could refuse the configuration, and changes nothing that is in use.
    fn prepare(&self, guard: &Arc<Guard>) -> BoxFuture<Result<(), BoxError>>;

    /// Runs once the configuration has been accepted, before any request.
    fn start(&self, guard: &Arc<Guard>) -> BoxFuture<()>;

    /// `None` without a built-in issuer.
    fn signing_health(&self, guard: &Guard) -> Option<SigningHealth>;

    fn needs_store(&self) -> bool;

    fn has_directory(&self) -> bool;

    fn has_resource_metadata(&self) -> bool;

    /// Where a caller can request consent, if anywhere.
    fn consent_requests_path(&self) -> Option<&'static str>;
}

/// An extension of a request to a built-in route.
#[derive(Debug, Clone, Copy)]
pub struct ClientAddress(pub IpAddr);

/// Whether the built-in issuer can do its job.
#[derive(Debug, Clone, Copy)]
pub struct SigningHealth {
    pub has_key: bool,
    /// False from a failed signature until the next that succeeds.
    pub can_sign: bool,
    pub can_rotate: bool,
}

/// A response, with what its log line needs.
pub struct BuiltInResponse {
    pub response: Response<Bytes>,
    pub caller: Option<Verified>,
    pub denial: Option<Denial>,
}
