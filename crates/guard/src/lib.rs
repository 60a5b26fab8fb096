//! Guards an [axum] service by a Grantway rules file: the same tokens, rules and consents as
//! `grantway serve`, with no proxy.
//!
//! [`GuardLayer`] answers a request that is not allowed with the gateway's own denial, and hands
//! the handler of any other a [`Permit`].
//!
//! ```
//! use axum::{Router, routing::get};
//! use grantway_guard::{GuardLayer, Permit};
//! # use axum::{body::Body, http::Request};
//! # use tower::ServiceExt;
//!
//! async fn hello(permit: Permit) -> String {
//!     format!("Hello, {}!", permit.subject().unwrap_or("stranger"))
//! }
//!
//! # #[tokio::main]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # std::env::set_current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/examples"))?;
//! let app = Router::new()
//!     .route("/hello", get(hello))
//!     .route("/users/{user}", get(hello))
//!     .layer(GuardLayer::from_file("grantway.yaml").await?);
//!
//! for (path, status) in [("/hello", 200), ("/users/ann", 401), ("/elsewhere", 404)] {
//!     let response = app.clone().oneshot(Request::get(path).body(Body::empty())?).await?;
//!     assert_eq!(response.status(), status);
//! }
//! # Ok(())
//! # }
//! ```
//!
//! What this page shows is the crate's whole interface, and is kept in later releases. Hidden
//! items serve the binary, and change.

mod authorization;
mod built_in_routes;
mod credentials;
mod directory;
mod error;
mod file;
mod forwarding;
mod guard;
mod head;
mod identity_headers;
mod input;
mod json_decision;
mod layer;
mod log_reason;
mod permit;
mod problem;
mod rate_limiter;
mod reserved;
mod resource_list;
mod resource_metadata;
mod start;
mod time_zone;
mod upstream_headers;

pub use error::Error;
#[doc(inline)]
pub use grantway_policy::Account;
pub use layer::{GuardLayer, Guarded};
pub use permit::Permit;
#[doc(hidden)]
pub use {
    authorization::{Authorization, AuthorizationRequest, PendingDecision},
    built_in_routes::{
        BoxError, BoxFuture, BuiltInResponse, BuiltInRoutes, ClientAddress, SigningHealth,
    },
    credentials::{BEARER_SUBPROTOCOL, bearer, split_values},
    forwarding::Forwarding,
    grantway_policy::{Action, Code, Denial},
    grantway_store::ConsentWatch,
    grantway_token::{BuiltInIssuer, Claims, Verified, verifier_trusting},
    guard::{CONSENT_REQUESTS_PATH, Guard},
    head::HttpHead,
    input::{InvalidInput, read_json},
    log_reason::log_reason,
    problem::problem,
    reserved::Reserved,
    resource_list::{ResourceQuery, ResourceReader},
    resource_metadata::RESOURCE_METADATA_PATH,
    start::StartError,
    time_zone::find_time_zone,
};
