//! What a configuration decides with, and the first steps of a request: its route and its token.

use std::path::Path;
use std::sync::Arc;
use std::time::SystemTime;

use grantway_config::{Diagnostic, Diagnostics, Fields, Limits};
use grantway_policy::{Code, Denial, Policy, PolicyData, RoutedRequest};
use grantway_store::{Node, Settings, Store};
use grantway_token::{BuiltIn, Verified, Verifier};
use http::HeaderMap;

use crate::credentials;

/// Where the consent API takes requests.
pub const CONSENT_REQUESTS_PATH: &str = "/_grantway/consent-requests";

/// Why a guard could not start.
#[derive(Debug, thiserror::Error)]
pub enum StartError {
    #[error("cannot open {location}: {source}")]
    OpenDatabase {
        location: String,
        source: grantway_store::Error,
    },
    #[error(transparent)]
    RegisterPermissions(grantway_store::Error),
}

/// One configuration's rules, trusted issuers and store.
pub struct Guard {
    policy: Policy,
    verifier: Verifier,
    limits: Limits,
    store_settings: Settings,
    needs_store: bool,
    /// Whether this process keeps the directory, and so stops what that has stopped.
    pub(crate) has_directory: bool,
    built_in: Option<BuiltIn>,
    node: Option<Arc<Node>>,
    public_url: String,
    /// Where a caller can ask for consent.
    pub(crate) consent_requests_path: Option<&'static str>,
}

impl Guard {
    /// Takes its keys from the file, and leaves the others.
    pub fn load(
        file: &mut Fields,
        folder: &Path,
        limits: Limits,
        built_in: Option<BuiltIn>,
        found: &mut Diagnostics,
    ) -> Option<Self> {
        let store_settings = found.ok(Settings::load(file, folder));
        let policy = Policy::load(file, found);
        let verifier = Verifier::load(
            file,
            folder,
            &limits,
            policy.as_ref(),
            built_in.as_ref(),
            found,
        );
        let (policy, verifier) = (policy?, verifier?);
        if verifier.issuers().next().is_none()
            && let Some(endpoint) = policy.endpoints().find(|endpoint| endpoint.needs_token())
        {
            found.push(
                Diagnostic::warning("no issuer is trusted, so no token is valid")
                    .label(endpoint.span(), "this needs one")
                    .help("add `trust: [{ issuer: https://login.example, audience: my-api }]`"),
            );
        }
        let (store_settings, needs_store) = (
            store_settings?,
            policy.has_consent_grant() || verifier.has_memberships(),
        );
        Some(Self {
            policy,
            verifier,
            limits,
            store_settings,
            needs_store,
            has_directory: false,
            built_in,
            node: None,
            public_url: String::new(),
            consent_requests_path: None,
        })
    }

    /// Takes note of what Grantway's own routes need and offer.
    pub fn set_builtin_routes(
        &mut self,
        needs_store: bool,
        has_directory: bool,
        consent_requests_path: Option<&'static str>,
    ) {
        self.needs_store |= needs_store || self.built_in.is_some();
        self.has_directory = has_directory || self.built_in.is_some();
        self.consent_requests_path = consent_requests_path;
    }

    /// Opens the store if it is needed, and starts to keep it and the keys fresh on the current runtime.
    ///
    /// It carries on with the keys and the view of the configuration that it replaces.
    pub async fn start(&mut self, earlier: Option<&Self>) -> Result<(), StartError> {
        if let Some(Settings {
            location,
            retention,
        }) = self.store_settings()
        {
            let node = match earlier
                .and_then(|earlier| earlier.node.clone())
                .filter(|node| node.store().location() == location)
            {
                Some(node) => node,
                None => {
                    let started = async { Node::start(Store::open(location).await?).await };
                    Arc::new(started.await.map_err(|source| StartError::OpenDatabase {
                        location: location.to_string(),
                        source,
                    })?)
                }
            };
            if self.has_directory {
                node.store()
                    .register_permissions(&self.policy)
                    .await
                    .map_err(StartError::RegisterPermissions)?;
            }
            node.set_retention(*retention);
            let keys = node.clone();
            self.verifier
                .set_built_in_keys(move || keys.key_set().to_string().into_bytes());
            self.node = Some(node);
        }
        if let Some(earlier) = earlier {
            self.verifier.take_over(&earlier.verifier);
        }
        self.verifier.start();
        Ok(())
    }

    pub fn set_public_url(&mut self, url: String) {
        self.verifier.name_built_in(format!("{url}/_grantway"));
        self.public_url = url;
    }

    pub fn built_in(&self) -> Option<&BuiltIn> {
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

    pub fn policy_data(&self) -> &dyn PolicyData {
        self.node().map_or(&(), |node| &**node as &dyn PolicyData)
    }

    /// Without a trailing slash.
    pub fn public_url(&self) -> &str {
        &self.public_url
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
    pub fn route<'a>(&'a self, method: &str, target: &'a str) -> Result<RoutedRequest<'a>, Denial> {
        self.check_length(target)?;
        self.policy.route(method, target)
    }

    pub fn check_length(&self, target: &str) -> Result<(), Denial> {
        let too_long = || {
            format!(
                "the path and query are longer than {} (`limits.uri`)",
                self.limits.uri
            )
        };
        if target.len() > self.limits.uri.0 {
            Err(Denial::new(Code::UriTooLong, too_long()))
        } else {
            Ok(())
        }
    }

    /// The verified caller, or `None` for a request with no credentials at all.
    pub async fn authenticate(&self, headers: &HeaderMap) -> Result<Option<Verified>, Denial> {
        let Some(token) = credentials::bearer(headers)? else {
            return Ok(None);
        };
        self.check_directory(self.verifier.verify(token, SystemTime::now()).await?)
            .map(Some)
    }
}
