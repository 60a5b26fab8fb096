//! The tower layer.

use std::fmt;
use std::path::{Path, PathBuf};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use arc_swap::ArcSwap;
use axum::extract::OriginalUri;
use axum::response::{IntoResponse, Response};
use http::Request;
use http::request::Parts;
use tokio::sync::Mutex;
use tower::{Layer, Service};

use crate::{AuthorizationRequest, Denial, Error, Guard, Permit, Reserved, file, problem};

/// Decides each request by a rules file. Clones share their rules, keys and store.
///
/// Rules are matched against the whole path, also inside a nested router. A route that is decided by a body or by `items`
/// is denied, since the layer reads neither. Denials are logged through [`tracing`].
#[derive(Clone)]
pub struct GuardLayer(Arc<Shared>);

struct Shared {
    path: PathBuf,
    guard: ArcSwap<Guard>,
    reloading: Mutex<()>,
}

impl GuardLayer {
    /// Reads the file, opens its database if it needs one, and starts to keep both that and the issuers' keys fresh on
    /// the current Tokio runtime. The keys that only the binary acts on, such as `upstream`, are passed over.
    ///
    /// ```
    /// # #[tokio::main]
    /// # async fn main() {
    /// let error = grantway_guard::GuardLayer::from_file("missing.yaml").await.unwrap_err();
    /// assert!(error.to_string().contains("no such file"));
    /// # }
    /// ```
    pub async fn from_file(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref().to_owned();
        let guard = ArcSwap::from_pointee(start(&path, None).await?);
        Ok(Self(Arc::new(Shared {
            path,
            guard,
            reloading: Mutex::new(()),
        })))
    }

    /// Reads the file again. After an error, the old rules stay.
    pub async fn reload(&self) -> Result<(), Error> {
        let _turn = self.0.reloading.lock().await;
        let guard = start(&self.0.path, Some(&self.0.guard.load_full())).await?;
        self.0.guard.store(Arc::new(guard));
        Ok(())
    }

    /// Leaves the database, for when the service shuts down. Without this, the next revocation waits a few seconds for it.
    ///
    /// From then on, a request that needs the database gets a 503.
    pub async fn stop(&self) {
        if let Some(node) = self.0.guard.load_full().node() {
            node.stop().await;
        }
    }
}

async fn start(path: &Path, earlier: Option<&Guard>) -> Result<Guard, Error> {
    let path = path.to_owned();
    let loading = tokio::task::spawn_blocking(move || file::load(&path));
    let mut guard = loading.await.map_err(|error| Error(error.to_string()))??;
    guard
        .start(earlier)
        .await
        .map_err(|error| Error(error.to_string()))?;
    Ok(guard)
}

impl fmt::Debug for GuardLayer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("GuardLayer").field(&self.0.path).finish()
    }
}

impl<S> Layer<S> for GuardLayer {
    type Service = Guarded<S>;

    fn layer(&self, inner: S) -> Guarded<S> {
        Guarded {
            layer: self.clone(),
            inner,
        }
    }
}

/// A service behind a [`GuardLayer`]. Its requests carry a [`Permit`], and the gateway's `X-Grantway-*` headers.
#[derive(Debug, Clone)]
pub struct Guarded<S> {
    layer: GuardLayer,
    inner: S,
}

impl<S, B> Service<Request<B>> for Guarded<S>
where
    S: Service<Request<B>, Response: IntoResponse, Future: Send> + Clone + Send + 'static,
    B: Send + 'static,
{
    type Response = Response;
    type Error = S::Error;
    type Future = Pin<Box<dyn Future<Output = Result<Response, S::Error>> + Send>>;

    fn poll_ready(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        self.inner.poll_ready(cx)
    }

    fn call(&mut self, request: Request<B>) -> Self::Future {
        // The one that was polled is the one that is ready.
        let unready = self.inner.clone();
        let (mut inner, guard) = (
            std::mem::replace(&mut self.inner, unready),
            self.layer.0.guard.load_full(),
        );
        Box::pin(async move {
            let (mut head, body) = request.into_parts();
            let permit = match admit(&guard, &head).await {
                Ok(permit) => permit,
                Err(denial) => return Ok(refuse(&denial)),
            };
            let reserved = head
                .headers
                .keys()
                .filter(|name| Reserved::of(name.as_str()).is_some());
            for name in reserved.cloned().collect::<Vec<_>>() {
                head.headers.remove(name);
            }
            permit.forwarding().add_headers(&mut head.headers);
            head.extensions.insert(permit.clone());
            let response = inner
                .call(Request::from_parts(head, body))
                .await?
                .into_response();
            Ok(permit
                .forwarding()
                .confirm()
                .map_or_else(|denial| refuse(&denial), |()| response))
        })
    }
}

async fn admit(guard: &Guard, head: &Parts) -> Result<Permit, Denial> {
    let (method, uri) = (
        head.method.as_str(),
        head.extensions
            .get::<OriginalUri>()
            .map_or(&head.uri, |whole| &whole.0),
    );
    let routed = guard.route(
        method,
        uri.path_and_query().map_or("", |target| target.as_str()),
    )?;
    let caller = guard.authenticate(&head.headers).await?;
    AuthorizationRequest {
        guard,
        routed: &routed,
        caller: caller.as_ref(),
        method,
        path: uri.path(),
    }
    .decide_by_headers()
    .await
}

fn refuse(denial: &Denial) -> Response {
    tracing::info!(
        status = denial.status,
        code = denial.code.as_str(),
        reason = denial.why(),
        "denied"
    );
    problem(denial).map(Into::into)
}
