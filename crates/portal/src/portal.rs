//! What all of the portal's pages share.

use std::sync::Arc;

use grantway_issuer::SignIn;
use tokio::sync::Semaphore;

use crate::Settings;

pub(crate) const HOME: &str = "/_grantway/portal";

pub struct Portal {
    pub(crate) settings: Settings,
    pub(crate) sign_in: Arc<SignIn>,
    /// A download is made in memory, so only few are made at once.
    pub(crate) downloads: Semaphore,
}

impl Portal {
    pub fn new(
        mut settings: Settings,
        issuer: &grantway_issuer::Settings,
        sign_in: Arc<SignIn>,
    ) -> Self {
        settings.add_clients_of(issuer);
        Self {
            settings,
            sign_in,
            downloads: Semaphore::new(2),
        }
    }
}
