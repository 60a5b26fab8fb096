//! The proxy's configuration: everything that one version of the rules file makes it do.

mod load;
pub(crate) mod syntax;
pub(crate) mod tls;
mod upstreams;

use std::net::{IpAddr, SocketAddr};
use std::path::PathBuf;
use std::sync::Arc;

use grantway_config::Limits;
use grantway_guard::{BoxError, BuiltInRoutes, Guard};
use http::HeaderValue;
use tokio_rustls::TlsAcceptor;

use self::syntax::{AuthZen, LoggedRequests, Network, Timeouts, Traces};
use self::upstreams::Upstreams;
use crate::proxy::Cors;
use crate::upstream::Upstream;

/// A loaded and checked configuration. A reload replaces it as a whole.
pub struct Config {
    pub(crate) guard: Arc<Guard>,
    pub(crate) built_in_routes: Arc<dyn BuiltInRoutes>,
    pub(crate) startup: StartupSettings,
    pub(crate) limits: Limits,
    pub(crate) timeouts: Timeouts,
    pub(crate) tls: Option<TlsAcceptor>,
    pub(crate) cors: Option<Cors>,
    pub(crate) logged_requests: LoggedRequests,
    pub(crate) authzen: Option<AuthZen>,
    pub(crate) traces: Option<Traces>,
    pub(crate) preserve_host: bool,
    pub(crate) public_url: Option<PublicUrl>,
    trusted_proxies: Vec<Network>,
    upstreams: Upstreams,
    files: Vec<PathBuf>,
}

/// The settings that only a restart can change.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct StartupSettings {
    pub(crate) listen: SocketAddr,
    pub(crate) internal: Option<SocketAddr>,
    pub(crate) workers: usize,
    pub(crate) connections: u32,
}

/// `public_url`, with its parts ready for `X-Forwarded-Proto` and `X-Forwarded-Host`.
pub(crate) struct PublicUrl {
    pub(crate) scheme: HeaderValue,
    pub(crate) host: HeaderValue,
    /// As written, without a trailing slash.
    pub(crate) text: String,
}

/// Why a configuration that loaded could not be started.
#[derive(Debug, thiserror::Error)]
pub enum StartError {
    #[error("this configuration has been started before")]
    AlreadyStarted,
    #[error(transparent)]
    Guard(#[from] grantway_guard::StartError),
    #[error(transparent)]
    BuiltInRoutes(BoxError),
}

impl Config {
    pub fn guard(&self) -> &Guard {
        &self.guard
    }

    /// Whether Grantway answers requests to this path itself.
    pub fn is_built_in_route(&self, path: &str) -> bool {
        self.built_in_routes.serves(path)
    }

    /// The certificates and private keys that were read. A change to one calls for a reload.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    /// Starts the guard and the built-in routes. `address` is where the proxy listens.
    ///
    /// All that can refuse the configuration comes before the first thing that it changes.
    pub(crate) async fn start(
        &mut self,
        address: SocketAddr,
        previous: Option<&Self>,
    ) -> Result<(), StartError> {
        let guard = Arc::get_mut(&mut self.guard).ok_or(StartError::AlreadyStarted)?;

        // The port may have been chosen by the system, and so is known only now.
        let url = base_url(self.public_url.as_ref(), self.tls.is_some(), address);
        guard.set_public_url(url);
        let previous = previous.map(Self::guard);
        guard.prepare(previous).await?;

        if let Err(error) = self.prepare_routes_and_commit(previous).await {
            self.guard.abandon(previous).await;
            return Err(error);
        }

        self.built_in_routes.start(&self.guard).await;
        Ok(())
    }

    async fn prepare_routes_and_commit(&self, previous: Option<&Guard>) -> Result<(), StartError> {
        self.built_in_routes
            .prepare(&self.guard)
            .await
            .map_err(StartError::BuiltInRoutes)?;

        Ok(self.guard.commit(previous).await?)
    }

    /// `index` is that of a route's own upstream.
    pub(crate) fn upstream_for(&self, index: Option<usize>) -> Option<&Upstream> {
        self.upstreams.get(index)
    }

    pub(crate) fn is_trusted_proxy(&self, peer: IpAddr) -> bool {
        self.trusted_proxies
            .iter()
            .any(|network| network.0.contains(&peer))
    }
}

/// The URL at which callers reach Grantway: `public_url`, or else the listener's address.
fn base_url(public_url: Option<&PublicUrl>, is_tls: bool, address: SocketAddr) -> String {
    match public_url {
        Some(url) => url.text.clone(),
        None if is_tls => format!("https://{address}"),
        None => format!("http://{address}"),
    }
}
