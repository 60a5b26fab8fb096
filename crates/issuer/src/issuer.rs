//! The state that the built-in issuer's endpoints share.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use grantway_api::RateLimiter;
use grantway_config::Diagnostics;
use grantway_guard::Guard;

use crate::clients::Client;
use crate::error::OAuthError;
use crate::parameters::Parameters;
use crate::{Settings, SignIn, SigningKeys, validation};

const DEFAULT_REFRESH_LIFETIME: Duration = Duration::from_secs(30 * 86_400);

/// The built-in OAuth2 authorization server.
pub struct Issuer {
    pub(crate) sign_in: Arc<SignIn>,
    pub(crate) keys: Arc<SigningKeys>,
    /// The clients in the configuration file, by id. The directory holds the others.
    pub(crate) configured_clients: HashMap<String, Client>,
    /// The values that a client may send as `resource`. The first is the default audience.
    pub(crate) resources: Vec<String>,
    pub(crate) token_lifetime: Duration,
    pub(crate) refresh_lifetime: Duration,
    /// Counts wrong client secrets, by the hash of the client id.
    pub(crate) failed_attempts: RateLimiter<String>,
    pub(crate) is_rotation_failing: AtomicBool,
}

impl Issuer {
    /// Returns `None` if the configuration has no `issuer`, or its signing settings are invalid.
    pub fn new(
        settings: &Settings,
        sign_in: Arc<SignIn>,
        guard: &Guard,
        diagnostics: &mut Diagnostics,
    ) -> Option<Self> {
        let config = settings.issuer.as_ref()?;
        validation::check_issuer(config, guard, diagnostics);
        let keys = diagnostics.ok(settings.keys()?)?;

        let configured_clients = config
            .clients()
            .map(|(id, client)| (id.0.clone(), Client::from_config(id, client)))
            .collect();

        let mut resources: Vec<_> = config.audience.iter().map(ToString::to_string).collect();
        if let Some(others) = &config.resources {
            resources.extend(others.iter().map(ToString::to_string));
        }

        let refresh_lifetime = config
            .refresh_lifetime
            .map_or(DEFAULT_REFRESH_LIFETIME, |time| time.0);

        Some(Self {
            sign_in,
            keys,
            configured_clients,
            resources,
            token_lifetime: config.token_lifetime(),
            refresh_lifetime,
            failed_attempts: RateLimiter::default(),
            is_rotation_failing: AtomicBool::new(false),
        })
    }

    /// The issuer identifier, which tokens carry as `iss`.
    pub(crate) fn url(guard: &Guard) -> String {
        format!("{}/_grantway", guard.public_url())
    }

    pub(crate) fn default_audiences(&self) -> &[String] {
        self.resources.get(..1).unwrap_or_default()
    }

    /// The audiences that a request asks for with `resource`, or else the default one.
    pub(crate) fn requested_audiences(
        &self,
        parameters: &Parameters,
    ) -> Result<Vec<String>, OAuthError> {
        parameters.audiences(&self.resources, self.default_audiences())
    }

    /// When a token that is issued at `now` expires. Both are in seconds since 1970.
    pub(crate) fn token_expiry(&self, now: i64) -> i64 {
        now.saturating_add_unsigned(self.token_lifetime.as_secs())
    }
}
