//! One configuration's rules, issuers and database, and a request's routing and authentication.

use std::net::IpAddr;
use std::path::Path;
use std::sync::Arc;
use std::time::SystemTime;

use grantway_config::{Diagnostic, Diagnostics, Fields, Limits};
use grantway_policy::{
    Code, DecisionInput, Denial, Identity, Policy, PolicyData, RequestHead, RoutedRequest,
};
use grantway_store::{Node, Settings};
use grantway_token::{BuiltInIssuer, Verified, Verifier};
use http::HeaderMap;

use crate::rate_limiter::RateLimiter;
use crate::{HttpHead, credentials, upstream_headers};

/// Where the consent API takes requests.
pub const CONSENT_REQUESTS_PATH: &str = "/_grantway/consent-requests";

/// One configuration's rules, trusted issuers and store.
pub struct Guard {
    policy: Policy,
    pub(crate) verifier: Verifier,
    limits: Limits,
    pub(crate) store_settings: Settings,
    needs_store: bool,
    /// Whether tokens are checked against the directory.
    pub(crate) has_directory: bool,
    built_in: Option<BuiltInIssuer>,
    pub(crate) node: Option<Arc<Node>>,
    public_url: String,
    /// Where a caller can request consent.
    pub(crate) consent_requests_path: Option<&'static str>,
    pub(crate) has_resource_metadata: bool,
    /// The origins that `cors.origins` names exactly.
    pub(crate) listed_origins: Vec<String>,
    /// The headers that no client may send to an upstream, because some route sets them.
    pub(crate) removed_headers: Vec<Box<str>>,
    /// `None` if no route has a `rate_limit`.
    pub(crate) rate_limiter: Option<Arc<RateLimiter>>,
}

impl Guard {
    /// Takes its keys from the file, and leaves the others.
    pub fn load(
        file: &mut Fields,
        folder: &Path,
        limits: Limits,
        built_in: Option<BuiltInIssuer>,
        diagnostics: &mut Diagnostics,
    ) -> Option<Self> {
        // Each part is loaded even if another has failed, so that all mistakes are reported.
        let store_settings = Settings::load(file, folder, diagnostics);
        let store_settings = diagnostics.ok(store_settings);
        let policy = Policy::load(file, diagnostics);
        let verifier = Verifier::load(
            file,
            folder,
            &limits,
            policy.as_ref(),
            built_in.as_ref(),
            diagnostics,
        );

        let mut policy = policy?;
        let verifier = verifier?;
        if policy.has_period() {
            policy.set_time_zone(diagnostics.ok(crate::time_zone::operator_time_zone(file))?);
        }

        if verifier.issuers().next().is_none()
            && let Some(endpoint) = policy.endpoints().find(|endpoint| endpoint.needs_token())
        {
            diagnostics.push(
                Diagnostic::warning("no issuer is trusted, so no token is valid")
                    .label(endpoint.span(), "this needs one")
                    .help("add `trust: [{ issuer: https://login.example, audience: my-api }]`"),
            );
        }

        let has_rate_limit = policy
            .endpoints()
            .any(|endpoint| endpoint.rate_limit().is_some());
        Some(Self {
            rate_limiter: has_rate_limit.then(Arc::default),
            removed_headers: upstream_headers::removed_everywhere(&policy),
            listed_origins: Vec::new(),
            has_resource_metadata: false,
            needs_store: policy.has_consent_grant() || verifier.has_memberships(),
            policy,
            verifier,
            limits,
            store_settings: store_settings?,
            has_directory: false,
            built_in,
            node: None,
            public_url: String::new(),
            consent_requests_path: None,
        })
    }

    /// Takes note of what the built-in routes need and offer.
    pub fn set_built_in_routes(
        &mut self,
        needs_store: bool,
        has_directory: bool,
        consent_requests_path: Option<&'static str>,
    ) {
        self.needs_store |= needs_store || self.built_in.is_some();
        self.has_directory = has_directory || self.built_in.is_some();
        self.consent_requests_path = consent_requests_path;
    }

    /// Makes each challenge point to the resource's metadata.
    pub fn set_has_resource_metadata(&mut self, has_resource_metadata: bool) {
        self.has_resource_metadata = has_resource_metadata;
    }

    /// The origins whose pages may act with a token in a cookie.
    pub fn set_listed_origins(&mut self, origins: Vec<String>) {
        self.listed_origins = origins;
    }

    pub fn set_public_url(&mut self, url: String) {
        self.verifier.set_built_in_name(format!("{url}/_grantway"));
        self.public_url = url;
    }

    pub fn built_in(&self) -> Option<&BuiltInIssuer> {
        self.built_in.as_ref()
    }

    /// `None` if nothing in the file needs a store.
    pub fn store_settings(&self) -> Option<&Settings> {
        self.needs_store.then_some(&self.store_settings)
    }

    /// `None` until started, and if nothing needs a store.
    pub fn node(&self) -> Option<&Arc<Node>> {
        self.node.as_ref()
    }

    pub fn require_node(&self) -> Result<&Arc<Node>, Denial> {
        self.node().ok_or_else(Denial::store_unavailable)
    }

    pub fn policy_data(&self) -> &dyn PolicyData {
        match &self.node {
            Some(node) => node.as_ref(),
            None => &(),
        }
    }

    /// The input for a decision on this caller's request, with the file's limits.
    pub fn decision_input<'a>(&'a self, caller: Option<&'a Identity>) -> DecisionInput<'a> {
        let mut input = DecisionInput::new(caller, self.policy_data());
        input.max_depth = self.limits.json_depth.get();
        input.max_owners_query = self.limits.owners_query.0;
        input
    }

    /// Without a trailing slash.
    pub fn public_url(&self) -> &str {
        &self.public_url
    }

    /// The path of the public URL, which a proxy in front takes off. It is usually empty.
    pub fn public_path(&self) -> &str {
        let after_scheme = self
            .public_url
            .split_once("://")
            .map_or("", |(_, rest)| rest);
        let start = after_scheme.find('/').unwrap_or(after_scheme.len());
        after_scheme.get(start..).unwrap_or_default()
    }

    pub fn has_consent_api(&self) -> bool {
        self.consent_requests_path == Some(CONSENT_REQUESTS_PATH)
    }

    pub fn limits(&self) -> &Limits {
        &self.limits
    }

    pub fn policy(&self) -> &Policy {
        &self.policy
    }

    pub fn verifier(&self) -> &Verifier {
        &self.verifier
    }

    /// Finds the endpoint for a request's method, and its path and query as they came.
    pub fn route<'a>(
        &'a self,
        method: &str,
        target: &'a str,
        head: &dyn RequestHead,
    ) -> Result<RoutedRequest<'a>, Denial> {
        self.check_length(target)?;
        self.policy.route_with(method, target, head)
    }

    pub fn check_length(&self, target: &str) -> Result<(), Denial> {
        let limit = self.limits.uri;
        if target.len() > limit.0 {
            let detail = format!("the path and query are longer than {limit} (`limits.uri`)");
            return Err(Denial::new(Code::UriTooLong, detail));
        }

        Ok(())
    }

    /// The verified caller of a built-in route, or `None` for a request with no credentials at all.
    pub async fn authenticate(
        &self,
        headers: &HeaderMap,
        address: Option<IpAddr>,
    ) -> Result<Option<Verified>, Denial> {
        self.verify(credentials::bearer(headers)?, address).await
    }

    /// The verified caller, or `None` if the request has no credentials or its route is `public`.
    pub async fn authenticate_routed(
        &self,
        method: &str,
        routed: &RoutedRequest<'_>,
        head: &HttpHead<'_>,
    ) -> Result<Option<Verified>, Denial> {
        if routed.endpoint().is_public() {
            return Ok(None);
        }

        let token = self.find_token(method, routed, head)?;
        self.verify(token, head.address).await
    }

    async fn verify(
        &self,
        token: Option<&[u8]>,
        address: Option<IpAddr>,
    ) -> Result<Option<Verified>, Denial> {
        let Some(token) = token else {
            return Ok(None);
        };

        let caller = self
            .verifier
            .verify_from(token, address, SystemTime::now())
            .await?;
        self.check_directory(caller).map(Some)
    }
}
