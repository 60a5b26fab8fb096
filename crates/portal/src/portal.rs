//! The state that all of the portal's pages share.

use std::sync::Arc;

use grantway_issuer::SignIn;
use tokio::sync::Semaphore;

use crate::Settings;

pub(crate) const HOME_PATH: &str = "/_grantway/portal";

/// A download is built in memory, so only a few are built at once.
const MAX_CONCURRENT_DOWNLOADS: usize = 2;

pub struct Portal {
    pub(crate) settings: Settings,
    pub(crate) sign_in: Arc<SignIn>,
    pub(crate) download_slots: Semaphore,
}

impl Portal {
    pub fn new(settings: Settings, sign_in: Arc<SignIn>) -> Self {
        Self {
            settings,
            sign_in,
            download_slots: Semaphore::new(MAX_CONCURRENT_DOWNLOADS),
        }
    }
}
