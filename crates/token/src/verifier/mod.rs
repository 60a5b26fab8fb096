//! The trusted issuers of one configuration.

mod cache;
mod verify;

use std::path::Path;
use std::sync::Arc;

use grantway_config::{Diagnostics, Fields, Limits};
use grantway_policy::Policy;

use self::cache::TokenCache;
use crate::BuiltInIssuer;
use crate::config::TrustLoader;
use crate::config::syntax::{Section, TokenUse};
use crate::issuer::Issuer;
use crate::keys::KeySource;

/// Verifies tokens against the trusted issuers, and caches those that pass.
pub struct Verifier {
    /// The built-in issuer, if there is one, comes first.
    pub(crate) issuers: Vec<Issuer>,
    /// The claims that the rules compare. An identity keeps only these.
    rule_claims: Vec<Arc<str>>,
    pub(crate) limits: Limits,
    cache: Option<TokenCache>,
}

/// A `trust` entry, as far as stored names depend on it.
pub struct ExternalIssuer<'a> {
    pub name: &'a str,
    pub was: Option<&'a str>,
    /// The other issuers of the same entry.
    pub other_names: &'a [String],
    pub prefix: &'a str,
}

impl Verifier {
    /// Takes `trust` and `token_cache` from the file. Reads key files, but nothing from the
    /// network.
    ///
    /// `policy` is `None` if the rules have errors. This then only reports the errors in `trust`.
    pub fn load(
        file: &mut Fields,
        folder: &Path,
        limits: &Limits,
        policy: Option<&Policy>,
        built_in: Option<&BuiltInIssuer>,
        diagnostics: &mut Diagnostics,
    ) -> Option<Self> {
        let section: Section = diagnostics.ok(file.section())?;

        let mut loader = TrustLoader {
            folder,
            limits,
            role_for_users: policy.and_then(Policy::role_for_users),
            has_built_in: built_in.is_some(),
            diagnostics,
        };
        let mut issuers = loader.load(section.trust.0);
        if let Some(built_in) = built_in {
            issuers.insert(0, built_in.issuer(limits));
        }

        let policy = policy?;
        if diagnostics.has_errors() {
            return None;
        }

        Some(Self {
            issuers,
            rule_claims: policy.claim_names(),
            limits: *limits,
            cache: TokenCache::new(section.token_cache),
        })
    }

    /// Takes over the keys that the previous configuration has fetched, so that a reload leaves no
    /// moment without them.
    pub fn inherit_keys(&mut self, previous: &Self) {
        for issuer in &mut self.issuers {
            let mut caches = previous.issuers.iter().map(|previous| &previous.keys);
            if let Some(same) = caches.find(|keys| keys.settings() == issuer.keys.settings()) {
                issuer.keys = same.clone();
            }
        }
    }

    /// Starts to fetch and refresh keys, on the current Tokio runtime.
    pub fn start(&self) {
        for issuer in self.issuers.iter().filter(|issuer| issuer.expects_jwts) {
            issuer.keys.start();
        }
    }

    /// Each issuer's name, and whether it has the keys that it needs.
    pub fn issuers(&self) -> impl Iterator<Item = (&str, bool)> {
        self.issuers.iter().map(|issuer| {
            (
                issuer.name.as_str(),
                issuer.keys.has_keys() || !issuer.expects_jwts,
            )
        })
    }

    /// The issuers at which a client can get a token for the API.
    pub fn authorization_servers(&self) -> impl Iterator<Item = &str> {
        let issuers = self
            .issuers
            .iter()
            .filter(|issuer| issuer.tenants.is_none());
        issuers
            .filter(|issuer| issuer.uses.contains(&TokenUse::Api))
            .map(|issuer| issuer.name.as_str())
    }

    /// Every issuer's audiences.
    pub fn audiences(&self) -> impl Iterator<Item = &str> {
        let audiences = self.issuers.iter().flat_map(|issuer| &issuer.audiences);
        audiences.map(|audience| audience.0.as_str())
    }

    pub fn external_issuers(&self) -> impl Iterator<Item = ExternalIssuer<'_>> {
        let external = self.issuers.iter().filter(|issuer| !issuer.is_built_in);
        external.map(|issuer| ExternalIssuer {
            name: &issuer.name,
            was: issuer.was.as_deref(),
            other_names: &issuer.other_names,
            prefix: issuer.prefix.as_str(),
        })
    }

    /// Refuses an external issuer's tokens that name anyone under these prefixes.
    pub fn reserve_prefixes(&mut self, prefixes: &[String]) {
        for issuer in self.issuers.iter_mut().filter(|issuer| !issuer.is_built_in) {
            issuer.prefix.reserve(prefixes);
        }
    }

    /// Whether the name starts with an external issuer's prefix, and so must not be given out here.
    pub fn has_external_prefix(&self, name: &str) -> bool {
        self.external_issuers_of(name)
            .any(|issuer| !issuer.prefix.as_str().is_empty())
    }

    /// Whether an external issuer could have a user of this name.
    pub fn may_be_external_user(&self, name: &str) -> bool {
        self.external_issuers_of(name).next().is_some()
    }

    /// Whether an external issuer's callers could already be using a tenant with this id.
    ///
    /// An issuer whose tokens are only exchanged does not count.
    pub fn may_be_external_tenant(&self, id: &str) -> bool {
        self.external_issuers_of(id)
            .flat_map(|issuer| &issuer.uses)
            .any(|token_use| *token_use != TokenUse::Exchange)
    }

    /// Whether any issuer has `memberships`.
    pub fn has_memberships(&self) -> bool {
        self.issuers.iter().any(|issuer| issuer.has_memberships)
    }

    /// Sets the built-in issuer's `iss`.
    pub fn set_built_in_name(&mut self, name: String) {
        if let Some(issuer) = self.issuers.iter_mut().find(|issuer| issuer.is_built_in) {
            issuer.name = name;
        }
    }

    /// Sets the function that returns the built-in issuer's JWKS.
    pub fn set_built_in_keys(&self, read: impl Fn() -> Vec<u8> + Send + Sync + 'static) {
        if let Some(issuer) = self.built_in_issuer()
            && let KeySource::BuiltIn(keys) = &issuer.keys.settings().source
        {
            keys.set(Box::new(read));
        }
    }

    fn built_in_issuer(&self) -> Option<&Issuer> {
        self.issuers.iter().find(|issuer| issuer.is_built_in)
    }

    /// The external issuers whose prefix the name starts with. An empty prefix matches any name.
    fn external_issuers_of(&self, name: &str) -> impl Iterator<Item = &Issuer> {
        self.issuers
            .iter()
            .filter(move |issuer| !issuer.is_built_in && name.starts_with(issuer.prefix.as_str()))
    }
}
