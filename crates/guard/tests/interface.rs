//! Uses every documented item of this crate, with the types and bounds of release 0.1.0.
//!
//! The test is that this file compiles. A release may add to it, and never changes what is here.
#![expect(dead_code, reason = "these functions only have to compile")]

use std::fmt::{Debug, Display};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::pin::Pin;

use axum::Router;
use axum::extract::FromRequestParts;
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use grantway_guard::{Account, Error, GuardLayer, Guarded, Permit};
use http::{Request, StatusCode};
use serde::Serialize;
use serde::de::DeserializeOwned;
use tower::{Layer, Service};

fn is_thread_safe<T: Send + Sync + Unpin + 'static>() {}

fn is_clone_and_debug<T: Clone + Debug>() {}

/// Returns the future, which must be one that a multi-threaded runtime can run.
fn sendable<T>(future: impl Future<Output = T> + Send) -> impl Future<Output = T> {
    future
}

fn account_traits() {
    fn is_plain_value<T: Copy + Default + Eq + UnwindSafe + RefUnwindSafe>() {}
    fn is_serializable<T: Serialize + DeserializeOwned>() {}

    is_thread_safe::<Account>();
    is_clone_and_debug::<Account>();
    is_plain_value::<Account>();
    is_serializable::<Account>();
}

fn account_variants_and_methods() {
    let _: [Account; 3] = [Account::User, Account::Service, Account::Unknown];
    let _: fn(Account) -> &'static str = Account::as_str;
}

fn error_traits() {
    fn is_error<T: std::error::Error + Debug + Display + UnwindSafe + RefUnwindSafe>() {}

    is_thread_safe::<Error>();
    is_error::<Error>();
}

fn permit_traits<State: Sync>() {
    fn is_extractor<T, State>()
    where
        T: FromRequestParts<State, Rejection = (StatusCode, &'static str)>,
    {
    }

    is_thread_safe::<Permit>();
    is_clone_and_debug::<Permit>();
    is_extractor::<Permit, State>();
}

async fn permit_methods(permit: &Permit) {
    fn yields_names<'a>(_: impl Iterator<Item = &'a str> + Send + Sync) {}

    let _: fn(&Permit) -> Option<&str> = Permit::subject;
    let _: fn(&Permit) -> Option<&str> = Permit::client;
    let _: fn(&Permit) -> Account = Permit::account;
    let _: fn(&Permit) -> Option<&str> = Permit::tenant;
    let _: fn(&Permit) -> Vec<&str> = Permit::consents;

    yields_names(permit.tenants());
    yields_names(permit.scopes());
    yields_names(permit.roles());

    sendable::<()>(permit.revoked()).await;
}

fn layer_traits<Inner>() {
    fn is_layer<T: Layer<Inner, Service = Guarded<Inner>>, Inner>() {}

    is_thread_safe::<GuardLayer>();
    is_clone_and_debug::<GuardLayer>();
    is_layer::<GuardLayer, Inner>();
}

async fn layer_from_any_path(path: impl AsRef<Path>) -> Result<GuardLayer, Error> {
    GuardLayer::from_file(path).await
}

async fn layer_methods(layer: &GuardLayer, path: PathBuf) {
    let _: Result<GuardLayer, Error> = sendable(GuardLayer::from_file(path)).await;
    let _: Result<(), Error> = sendable(layer.reload()).await;
    sendable::<()>(layer.stop()).await;
}

fn guarded_traits<Inner: Clone + Debug + Send + Sync + Unpin + 'static>() {
    is_thread_safe::<Guarded<Inner>>();
    is_clone_and_debug::<Guarded<Inner>>();
}

type ResponseFuture<E> = Pin<Box<dyn Future<Output = Result<Response, E>> + Send>>;

/// These bounds on the inner service and the body are all that `Guarded` may ask for.
fn guarded_is_a_service<Inner, Body>(
    guarded: Guarded<Inner>,
) -> impl Service<
    Request<Body>,
    Response = Response,
    Error = Inner::Error,
    Future = ResponseFuture<Inner::Error>,
>
where
    Inner: Service<Request<Body>> + Clone + Send + 'static,
    Inner::Response: IntoResponse,
    Inner::Future: Send,
    Body: Send + 'static,
{
    guarded
}

fn axum_application(layer: GuardLayer) -> Router {
    async fn handler(_: Permit) {}

    Router::new().route("/", get(handler)).layer(layer)
}
