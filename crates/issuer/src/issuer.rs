//! What the built-in issuer's endpoints share.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use grantway_api::RateLimiter;
use grantway_config::Diagnostics;
use grantway_guard::Guard;

use crate::clients::Client;
use crate::error::Error;
use crate::parameters::Parameters;
use crate::{Keys, Settings, SignIn};

pub struct Issuer {
    pub(crate) sign_in: Arc<SignIn>,
    pub(crate) keys: Arc<Keys>,
    pub(crate) clients: HashMap<String, Client>,
    /// What a client may name as `resource`. The first is the default audience.
    pub(crate) resources: Vec<String>,
    pub(crate) token_lifetime: Duration,
    pub(crate) refresh_lifetime: Duration,
    /// By the hash of the client's id.
    pub(crate) failures: RateLimiter<String>,
}

impl Issuer {
    /// `None` if the file has no `issuer`, or it has errors.
    pub fn new(
        settings: &Settings,
        sign_in: Arc<SignIn>,
        guard: &Guard,
        found: &mut Diagnostics,
    ) -> Option<Self> {
        settings.check(guard, found);
        let (written, keys) = (settings.issuer.as_ref()?, found.ok(settings.keys()?)?);
        let resources = written
            .audience
            .iter()
            .chain(written.resources.iter().flat_map(|more| more.iter()));
        Some(Self {
            sign_in,
            keys,
            clients: settings
                .file_clients()
                .map(|(id, client)| (id.0.clone(), Client::from_file(id, client)))
                .collect(),
            resources: resources.map(ToString::to_string).collect(),
            token_lifetime: settings.token_lifetime(),
            refresh_lifetime: written
                .refresh_lifetime
                .map_or(Duration::from_secs(30 * 86_400), |time| time.0),
            failures: RateLimiter::default(),
        })
    }

    pub(crate) fn name(guard: &Guard) -> String {
        format!("{}/_grantway", guard.public_url())
    }

    pub(crate) fn audiences(&self, parameters: &Parameters) -> Result<Vec<String>, Error> {
        parameters.audiences(&self.resources, self.resources.get(..1).unwrap_or_default())
    }
}
