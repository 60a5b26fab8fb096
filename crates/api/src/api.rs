//! The enabled APIs as one router, and how a front end reaches it.

use std::path::Path;
use std::sync::{Arc, OnceLock};

use axum::Router;
use axum::body::Body;
use axum::routing::{MethodRouter, get};
use bytes::Bytes;
use grantway_config::{Diagnostics, Fields};
use grantway_guard::{BoxError, BoxFuture, BuiltinResponse, BuiltinRoutes, Denial, Guard};
use grantway_store::Actor;
use http::{HeaderValue, Method, Request, Response, Uri, header};
use http_body_util::BodyExt;
use tower::ServiceExt;
use utoipa_axum::router::OpenApiRouter;

use crate::call::{Context, wrong_method};
use crate::rate::RateLimiter;
use crate::settings::{ApiKind, Section, Settings};
use crate::{consent, dfc, directory, kst, openapi, roles};

const OPENAPI: &str = "/_grantway/openapi.json";

/// Routes that another crate serves beside the JSON APIs, and that the OpenAPI document leaves out.
pub trait RouteProvider: Send + Sync {
    fn routes(self: Arc<Self>) -> Vec<(&'static str, MethodRouter)>;

    /// See [`BuiltinRoutes::needs_no_io`].
    fn needs_no_io(&self, _request: &Request<Bytes>) -> bool {
        false
    }

    /// Runs once the guard has started, before any request.
    fn start(self: Arc<Self>, _guard: Arc<Guard>) -> BoxFuture<Result<(), BoxError>> {
        Box::pin(async { Ok(()) })
    }
}

pub struct Api {
    parts: Vec<Arc<dyn RouteProvider>>,
    offered: Vec<ApiKind>,
    router: Router,
    paths: matchit::Router<()>,
    settings: Arc<Settings>,
    asks: Arc<RateLimiter<Actor>>,
}

impl Api {
    /// Takes `apis` and the adapters' keys from the file. Without a guard, which has errors then, it only reports its own.
    pub fn load(
        file: &mut Fields,
        folder: &Path,
        guard: Option<&Guard>,
        found: &mut Diagnostics,
        parts: impl FnOnce(&[ApiKind], &mut Diagnostics) -> Vec<Arc<dyn RouteProvider>>,
    ) -> Option<Self> {
        let section: Section = found.ok(file.section())?;
        let settings = Arc::new(Settings::compile(&section, folder, guard?.policy(), found));
        let offered: Vec<_> = section.apis.iter().map(|api| api.value).collect();
        let parts = parts(&offered, found);
        let all: [(_, fn() -> OpenApiRouter); 5] = [
            (ApiKind::Directory, directory::routes),
            (ApiKind::Consent, consent::routes),
            (ApiKind::Roles, roles::routes),
            (ApiKind::Kst, kst::routes),
            (ApiKind::Dfc, dfc::routes),
        ];
        let chosen = all.into_iter().filter(|(api, _)| offered.contains(api));
        let (router, document) = chosen
            .fold(
                OpenApiRouter::with_openapi(openapi::base()),
                |all, (_, routes)| all.merge(routes()),
            )
            .split_for_parts();
        let more: Vec<_> = parts
            .iter()
            .cloned()
            .flat_map(RouteProvider::routes)
            .collect();
        let mut paths = matchit::Router::new();
        for path in document
            .paths
            .paths
            .keys()
            .map(String::as_str)
            .chain([OPENAPI])
            .chain(more.iter().map(|(path, _)| *path))
        {
            // axum has just taken these very paths, with the same matcher.
            let _ = paths.insert(path, ());
        }
        let document = openapi::finish(document);
        let router = more
            .into_iter()
            .fold(router, |router, (path, methods)| {
                router.route(path, methods)
            })
            .route(OPENAPI, get(async move || axum::Json(document)))
            .method_not_allowed_fallback(wrong_method)
            // Builds each route's service now, and not for every request.
            .with_state(());
        Some(Self {
            parts,
            offered,
            router,
            paths,
            settings,
            asks: Arc::default(),
        })
    }
}

fn without_trailing_slash(path: &str) -> &str {
    path.strip_suffix('/').unwrap_or(path)
}

/// The path without a trailing slash, and the query. `None` if that is all there is already.
fn plain_target(uri: &Uri) -> Option<Uri> {
    if uri.authority().is_none() && !uri.path().ends_with('/') {
        return None;
    }
    let query = uri
        .query()
        .map(|query| format!("?{query}"))
        .unwrap_or_default();
    format!("{}{query}", without_trailing_slash(uri.path()))
        .parse()
        .ok()
}

impl BuiltinRoutes for Api {
    fn serves(&self, path: &str) -> bool {
        self.paths.at(without_trailing_slash(path)).is_ok()
    }

    fn needs_no_io(&self, request: &Request<Bytes>) -> bool {
        self.parts.iter().any(|part| part.needs_no_io(request))
    }

    fn answer(&self, guard: Arc<Guard>, request: Request<Bytes>) -> BoxFuture<BuiltinResponse> {
        let mut request = request.map(Body::from);
        if let Some(uri) = plain_target(request.uri()) {
            *request.uri_mut() = uri;
        }
        let context = Context {
            guard,
            settings: self.settings.clone(),
            asks: self.asks.clone(),
            caller: Arc::new(OnceLock::new()),
        };
        request.extensions_mut().insert(context.clone());
        let answer = self.router.clone().oneshot(request);
        Box::pin(async move {
            let Ok(response) = answer.await;
            let (mut head, body) = response.into_parts();
            head.headers
                .entry(header::CACHE_CONTROL)
                .or_insert(HeaderValue::from_static("no-store"));
            head.headers.insert(
                header::X_CONTENT_TYPE_OPTIONS,
                HeaderValue::from_static("nosniff"),
            );
            let (denial, body) = (
                head.extensions.remove(),
                body.collect().await.unwrap_or_default().to_bytes(),
            );
            BuiltinResponse {
                response: Response::from_parts(head, body),
                caller: context.caller.get().cloned(),
                denial,
            }
        })
    }

    fn after_success(
        &self,
        guard: &Arc<Guard>,
        method: &Method,
        path: &str,
    ) -> Option<BoxFuture<Result<(), Denial>>> {
        self.offered
            .contains(&ApiKind::Kst)
            .then(|| kst::erasure(guard, method, without_trailing_slash(path)))?
    }

    fn start(&self, guard: &Arc<Guard>) -> BoxFuture<Result<(), BoxError>> {
        let starts: Vec<_> = self
            .parts
            .iter()
            .map(|part| part.clone().start(guard.clone()))
            .collect();
        Box::pin(async {
            for start in starts {
                start.await?;
            }
            Ok(())
        })
    }

    fn needs_store(&self) -> bool {
        !self.offered.is_empty() || !self.parts.is_empty()
    }

    fn has_directory(&self) -> bool {
        self.offered.contains(&ApiKind::Directory)
    }

    fn consent_requests_path(&self) -> Option<&'static str> {
        self.offered
            .contains(&ApiKind::Consent)
            .then_some(grantway_guard::CONSENT_REQUESTS_PATH)
    }
}
