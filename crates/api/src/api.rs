//! Combines the enabled APIs into one router, which a front end calls through [`BuiltInRoutes`].

use std::path::Path;
use std::sync::Arc;

use axum::Router;
use axum::body::Body;
use axum::response::IntoResponse;
use axum::routing::{MethodRouter, get};
use bytes::Bytes;
use grantway_config::{Diagnostics, Fields};
use grantway_guard::{
    BoxError, BoxFuture, BuiltInResponse, BuiltInRoutes, CONSENT_REQUESTS_PATH, Denial, Guard,
    SigningHealth,
};
use grantway_store::Actor;
use http::{HeaderMap, HeaderValue, Method, Request, Response, StatusCode, Uri, header};
use http_body_util::BodyExt;
use tower::ServiceExt;
use utoipa_axum::router::OpenApiRouter;

use crate::call::RequestContext;
use crate::problem::{Problem, method_not_allowed};
use crate::rate_limit::RateLimiter;
use crate::settings::{ApiKind, Section, Settings};
use crate::{consent, dfc, directory, kst, openapi, resource_metadata, roles};

const OPENAPI_PATH: &str = "/_grantway/openapi.json";

/// Routes that another crate serves beside the JSON APIs. The OpenAPI document leaves them out.
pub trait RouteProvider: Send + Sync {
    fn routes(self: Arc<Self>) -> Vec<(&'static str, MethodRouter)>;

    /// See [`BuiltInRoutes::is_for_browsers`]. `path` is one of those in [`Self::routes`].
    fn is_for_browsers(&self, _path: &str) -> bool {
        true
    }

    /// See [`BuiltInRoutes::needs_no_io`].
    fn needs_no_io(&self, _request: &Request<Bytes>) -> bool {
        false
    }

    /// See [`BuiltInRoutes::prepare`].
    fn prepare(self: Arc<Self>, _guard: Arc<Guard>) -> BoxFuture<Result<(), BoxError>> {
        Box::pin(async { Ok(()) })
    }

    /// See [`BuiltInRoutes::start`].
    fn start(self: Arc<Self>, _guard: Arc<Guard>) -> BoxFuture<()> {
        Box::pin(async {})
    }

    fn signing_health(&self, _guard: &Guard) -> Option<SigningHealth> {
        None
    }
}

/// All the built-in routes: the enabled JSON APIs, and those of each [`RouteProvider`].
pub struct Api {
    providers: Vec<Arc<dyn RouteProvider>>,
    enabled: Vec<ApiKind>,
    router: Router,
    /// The router's paths again, since axum cannot be asked whether it serves a path.
    paths: matchit::Router<Callers>,
    settings: Arc<Settings>,
    consent_request_limiter: Arc<RateLimiter<Actor>>,
}

/// Who calls a path.
#[derive(Clone, Copy, PartialEq)]
enum Callers {
    WithBearerToken,
    Browsers,
    Others,
}

impl Api {
    /// Takes `apis` and the adapters' keys from the rules file.
    ///
    /// `guard` is `None` if the rest of the file has errors. Then this only reports the errors in
    /// its own keys.
    pub fn load(
        file: &mut Fields,
        folder: &Path,
        guard: Option<&Guard>,
        diagnostics: &mut Diagnostics,
        load_providers: impl FnOnce(&Settings, &mut Diagnostics) -> Vec<Arc<dyn RouteProvider>>,
    ) -> Option<Self> {
        let section: Section = diagnostics.ok(file.section())?;
        let policy = guard?.policy();
        let settings = Settings::compile(&section, folder, policy, diagnostics);

        let enabled: Vec<_> = section.apis.iter().map(|api| api.value).collect();
        let providers = load_providers(&settings, diagnostics);
        let (router, paths) = build_router(&enabled, &providers);

        Some(Self {
            providers,
            enabled,
            router,
            paths,
            settings: Arc::new(settings),
            consent_request_limiter: Arc::default(),
        })
    }

    fn callers_of(&self, path: &str) -> Option<Callers> {
        let route = self.paths.at(without_trailing_slash(path)).ok()?;
        Some(*route.value)
    }

    fn is_enabled(&self, api: ApiKind) -> bool {
        self.enabled.contains(&api)
    }
}

/// Returns the router, and a matcher for the paths that it serves.
fn build_router(
    enabled: &[ApiKind],
    providers: &[Arc<dyn RouteProvider>],
) -> (Router, matchit::Router<Callers>) {
    let (mut router, mut document) = json_apis(enabled).split_for_parts();
    let api_paths = document.paths.paths.keys();
    let mut paths: Vec<_> = api_paths
        .map(|path| (path.clone(), Callers::WithBearerToken))
        .collect();

    openapi::complete_operations(&mut document);
    router = router.route(OPENAPI_PATH, get(async move || axum::Json(document)));
    paths.push((OPENAPI_PATH.into(), Callers::Others));

    if enabled.contains(&ApiKind::ResourceMetadata) {
        for path in resource_metadata::paths() {
            router = router.route(&path, get(resource_metadata::get));
            paths.push((path, Callers::Others));
        }
    }

    for provider in providers {
        for (path, methods) in provider.clone().routes() {
            router = router.route(path, methods);
            let callers = if provider.is_for_browsers(path) {
                Callers::Browsers
            } else {
                Callers::Others
            };
            paths.push((path.into(), callers));
        }
    }

    let mut matcher = matchit::Router::new();
    for (path, callers) in paths {
        // This cannot fail: axum has just accepted the same paths, with the same matcher.
        let _ = matcher.insert(path, callers);
    }

    let router = router
        .method_not_allowed_fallback(method_not_allowed)
        // Builds each route's service now, instead of for every request.
        .with_state(());
    (router, matcher)
}

fn json_apis(enabled: &[ApiKind]) -> OpenApiRouter {
    let apis: [(ApiKind, fn() -> OpenApiRouter); 5] = [
        (ApiKind::Directory, directory::routes),
        (ApiKind::Consent, consent::routes),
        (ApiKind::Roles, roles::routes),
        (ApiKind::Kst, kst::routes),
        (ApiKind::Dfc, dfc::routes),
    ];

    let mut router = OpenApiRouter::with_openapi(openapi::base_document());
    for (api, routes) in apis {
        if enabled.contains(&api) {
            router = router.merge(routes());
        }
    }

    router
}

impl BuiltInRoutes for Api {
    fn serves(&self, path: &str) -> bool {
        self.callers_of(path).is_some()
    }

    fn takes_bearer_token(&self, path: &str) -> bool {
        self.callers_of(path) == Some(Callers::WithBearerToken)
    }

    fn is_for_browsers(&self, path: &str) -> bool {
        self.callers_of(path) == Some(Callers::Browsers)
    }

    fn needs_no_io(&self, request: &Request<Bytes>) -> bool {
        self.providers
            .iter()
            .any(|provider| provider.needs_no_io(request))
    }

    fn answer(&self, guard: Arc<Guard>, request: Request<Bytes>) -> BoxFuture<BuiltInResponse> {
        let mut request = request.map(Body::from);
        if let Some(uri) = normalized_uri(request.uri()) {
            *request.uri_mut() = uri;
        }

        let context = RequestContext {
            guard,
            settings: self.settings.clone(),
            consent_request_limiter: self.consent_request_limiter.clone(),
            caller: Arc::default(),
        };
        request.extensions_mut().insert(context.clone());

        let is_change = !request.method().is_safe();
        let response = self.router.clone().oneshot(request);
        Box::pin(async move {
            let Ok(mut response) = response.await;
            if is_change
                && let Err(denial) = wait_if_already_done(&context, response.status()).await
            {
                response = Problem::from(denial).into_response();
            }

            let (mut head, body) = response.into_parts();
            add_default_headers(&mut head.headers);

            let denial = head.extensions.remove::<Denial>();
            let body = body.collect().await.unwrap_or_default().to_bytes();

            BuiltInResponse {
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
        if !self.is_enabled(ApiKind::Kst) {
            return None;
        }

        kst::erase_deleted_account(guard, method, without_trailing_slash(path))
    }

    fn prepare(&self, guard: &Arc<Guard>) -> BoxFuture<Result<(), BoxError>> {
        let providers = self.providers.clone();
        let guard = guard.clone();

        Box::pin(async move {
            for provider in providers {
                provider.prepare(guard.clone()).await?;
            }
            Ok(())
        })
    }

    fn start(&self, guard: &Arc<Guard>) -> BoxFuture<()> {
        let providers = self.providers.clone();
        let guard = guard.clone();

        Box::pin(async move {
            for provider in providers {
                provider.start(guard.clone()).await;
            }
        })
    }

    fn signing_health(&self, guard: &Guard) -> Option<SigningHealth> {
        let mut providers = self.providers.iter();
        providers.find_map(|provider| provider.signing_health(guard))
    }

    fn needs_store(&self) -> bool {
        let stores_data = |api: &ApiKind| *api != ApiKind::ResourceMetadata;
        self.enabled.iter().any(stores_data) || !self.providers.is_empty()
    }

    fn has_resource_metadata(&self) -> bool {
        self.is_enabled(ApiKind::ResourceMetadata)
    }

    fn has_directory(&self) -> bool {
        self.is_enabled(ApiKind::Directory)
    }

    fn consent_requests_path(&self) -> Option<&'static str> {
        self.is_enabled(ApiKind::Consent)
            .then_some(CONSENT_REQUESTS_PATH)
    }
}

/// A caller that repeats a change after a lost response takes these statuses to mean that it is
/// done. So they wait, as a success does, until every node has applied what was committed.
async fn wait_if_already_done(context: &RequestContext, status: StatusCode) -> Result<(), Denial> {
    const ALREADY_DONE: [StatusCode; 3] = [
        StatusCode::BAD_REQUEST,
        StatusCode::NOT_FOUND,
        StatusCode::CONFLICT,
    ];

    if ALREADY_DONE.contains(&status)
        && context.caller.get().is_some()
        && let Some(node) = context.guard.node()
    {
        node.store().wait_for_committed_changes().await?;
    }
    Ok(())
}

fn without_trailing_slash(path: &str) -> &str {
    path.strip_suffix('/').unwrap_or(path)
}

/// The URI without its scheme, its authority and a trailing slash. `None` if it has none of them.
fn normalized_uri(uri: &Uri) -> Option<Uri> {
    if uri.authority().is_none() && !uri.path().ends_with('/') {
        return None;
    }

    let path = without_trailing_slash(uri.path());
    match uri.query() {
        Some(query) => format!("{path}?{query}").parse().ok(),
        None => path.parse().ok(),
    }
}

fn add_default_headers(headers: &mut HeaderMap) {
    headers
        .entry(header::CACHE_CONTROL)
        .or_insert(HeaderValue::from_static("no-store"));
    headers.insert(
        header::X_CONTENT_TYPE_OPTIONS,
        HeaderValue::from_static("nosniff"),
    );
}
