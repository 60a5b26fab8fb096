//! The tower layer.

use std::fmt;
use std::path::{Path, PathBuf};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use arc_swap::ArcSwap;
use axum::extract::OriginalUri;
use axum::response::{IntoResponse, Response};
use http::request::Parts;
use http::uri::Authority;
use http::{HeaderMap, Request, Uri};
use tokio::sync::Mutex;
use tower::{Layer, Service};

use crate::error::ErrorKind;
use crate::{
    AuthorizationRequest, Denial, Error, Guard, HttpHead, Permit, Reserved, file, log_reason,
    problem,
};

/// Decides each request by a rules file. Clones share their rules, keys and store.
///
/// Rules are matched against the whole path, also inside a nested router. A route that is decided
/// by a body or by `items` is denied, since the layer reads neither. Denials are logged through
/// [`tracing`].
#[derive(Clone)]
pub struct GuardLayer(Arc<Shared>);

struct Shared {
    path: PathBuf,
    guard: ArcSwap<Guard>,
    reloading: Mutex<()>,
}

impl GuardLayer {
    /// Reads the file, opens its database if it needs one, and starts to follow that and refresh
    /// the issuers' keys on the current Tokio runtime. The keys that only the binary acts on, such
    /// as `upstream`, are ignored.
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
        let guard = ArcSwap::from_pointee(start(&path, None).await.map_err(Error::new)?);

        Ok(Self(Arc::new(Shared {
            path,
            guard,
            reloading: Mutex::new(()),
        })))
    }

    /// Reads the file again. After an error, the old rules stay.
    pub async fn reload(&self) -> Result<(), Error> {
        let _one_at_a_time = self.0.reloading.lock().await;

        let previous = self.0.guard.load_full();
        let guard = start(&self.0.path, Some(&previous))
            .await
            .map_err(Error::new)?;
        self.0.guard.store(Arc::new(guard));

        Ok(())
    }

    /// Disconnects from the database, for when the service shuts down. Without this, the next
    /// revocation waits a few seconds for this process.
    ///
    /// From then on, a request that needs the database gets a 503.
    pub async fn stop(&self) {
        if let Some(node) = self.0.guard.load_full().node() {
            node.stop().await;
        }
    }
}

async fn start(path: &Path, previous: Option<&Guard>) -> Result<Guard, ErrorKind> {
    let path = path.to_owned();
    let loading = tokio::task::spawn_blocking(move || file::load(&path));
    let mut guard = loading.await.map_err(ErrorKind::Interrupted)??;

    guard
        .start(previous)
        .await
        .map_err(|error| ErrorKind::Start(error.into()))?;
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

/// A service behind a [`GuardLayer`]. Its requests carry a [`Permit`], and the gateway's
/// `X-Grantway-*` headers.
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
        // The service that was polled is the one that is ready, so its clone stays behind.
        let clone = self.inner.clone();
        let mut inner = std::mem::replace(&mut self.inner, clone);
        let guard = self.layer.0.guard.load_full();

        Box::pin(async move {
            let (mut head, body) = request.into_parts();
            let uri = head.uri.clone();
            let permit = match authorize(&guard, &head).await {
                Ok(permit) => permit,
                Err(denial) => return Ok(refuse(&guard, &denial, &uri)),
            };

            remove_reserved_headers(&mut head.headers);
            for name in guard.replaced_headers(&head.headers, permit.forwarding()) {
                head.headers.remove(name);
            }
            permit.forwarding().add_headers(&mut head.headers);
            head.extensions.insert(permit.clone());

            let response = inner.call(Request::from_parts(head, body)).await?;
            let response = response.into_response();

            // The owner may have revoked while the handler ran.
            match permit.forwarding().check_consents() {
                Ok(()) => Ok(response),
                Err(denial) => Ok(refuse(&guard, &denial, &uri)),
            }
        })
    }
}

async fn authorize(guard: &Arc<Guard>, head: &Parts) -> Result<Permit, Denial> {
    // A nested router has taken its prefix off `head.uri`.
    let uri = match head.extensions.get::<OriginalUri>() {
        Some(OriginalUri(whole)) => whole,
        None => &head.uri,
    };
    let target = uri.path_and_query().map_or("", |target| target.as_str());
    let method = head.method.as_str();

    let http_head = HttpHead {
        headers: &head.headers,
        authority: uri.authority().map(Authority::as_str),
        host_headers: &["host"],
        address: None,
    };
    let routed = guard.route(method, target, &http_head)?;
    let caller = guard
        .authenticate_routed(method, &routed, &http_head)
        .await?;

    let request = AuthorizationRequest {
        guard,
        routed: &routed,
        caller: caller.as_ref(),
        method,
        path: uri.path(),
        address: None,
    };
    request.decide_by_headers().await
}

fn remove_reserved_headers(headers: &mut HeaderMap) {
    let reserved: Vec<_> = headers
        .keys()
        .filter(|name| Reserved::of(name.as_str()).is_some())
        .cloned()
        .collect();

    for name in reserved {
        headers.remove(name);
    }
}

fn refuse(guard: &Guard, denial: &Denial, uri: &Uri) -> Response {
    let query = uri.query().unwrap_or_default();
    tracing::info!(
        status = denial.status,
        code = denial.code.as_str(),
        reason = log_reason(denial, query),
        "denied"
    );

    let mut response = problem(denial);
    guard.point_to_metadata(response.headers_mut(), uri.path());
    response.map(Into::into)
}
