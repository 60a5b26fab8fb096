//! One address of an upstream: where it is, how it is spoken to, and whether it works.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Weak};
use std::time::Duration;

use grantway_config::{Diagnostic, Spanned};
use http::uri::{Authority, Scheme};
use http::{HeaderValue, Uri};
use rustls::pki_types::ServerName;
use tokio::time::{sleep, timeout};

use super::connect::connect;
use super::pool::Pool;
use super::tls::{ClientTls, ClientTlsLoader};

/// How often an address that has failed is tried again.
const PROBE_INTERVAL: Duration = Duration::from_secs(1);
const PROBE_TIMEOUT: Duration = Duration::from_secs(5);

#[derive(Debug)]
pub(crate) struct Address {
    pub(super) socket: Socket,
    pub(super) transport: Transport,
    /// The host and port as written, ready for the `Host` header.
    pub(crate) authority: HeaderValue,
    /// The same for two URLs of one server.
    pub(crate) name: String,
    /// Put before every path. It may be empty, and has no trailing slash.
    pub(super) base_path: String,
    /// One for each worker.
    pools: Vec<Pool>,
    is_down: AtomicBool,
}

#[derive(Debug)]
pub(super) enum Socket {
    Tcp { host: String, port: u16 },
    Unix(PathBuf),
}

#[derive(Debug)]
pub(super) enum Transport {
    Http,
    /// HTTP/2 without TLS.
    H2c,
    Tls {
        client: ClientTls,
        server_name: ServerName<'static>,
    },
}

impl Address {
    pub(crate) fn parse(
        url: &Spanned<String>,
        folder: &Path,
        workers: usize,
        tls: &mut ClientTlsLoader,
    ) -> Result<Self, Diagnostic> {
        let invalid = || invalid_url(url);
        let pools = (0..workers).map(|_| Pool::default()).collect();

        if let Some(path) = url.strip_prefix("unix:") {
            // `unix:///run/app.sock` is the same as `unix:/run/app.sock`.
            let path = path.strip_prefix("//").unwrap_or(path);
            // nginx would take what follows `:/` for a base path.
            if path.is_empty() || path.contains(":/") {
                return Err(invalid());
            }
            return Ok(Self::of_unix_socket(folder.join(path), pools));
        }

        let uri: Uri = url.parse().map_err(|_| invalid())?;
        let authority = uri.authority().ok_or_else(invalid)?;
        if !is_host_and_port(authority) || uri.query().is_some() || url.contains('#') {
            return Err(invalid());
        }

        let host = authority
            .host()
            .trim_matches(['[', ']'])
            .to_ascii_lowercase();
        let (transport, default_port) = match uri.scheme_str() {
            Some("http") => (Transport::Http, 80),
            Some("h2c") => (Transport::H2c, 80),
            Some("https") => {
                let client = tls.get(url.span)?;
                let server_name = host.clone().try_into().map_err(|_| invalid())?;
                (
                    Transport::Tls {
                        client,
                        server_name,
                    },
                    443,
                )
            }
            _ => return Err(invalid()),
        };
        let port = authority.port_u16().unwrap_or(default_port);

        let is_loopback = matches!(&*host, "localhost" | "127.0.0.1" | "::1");
        Ok(Self {
            name: format!("{}:{port}", if is_loopback { "localhost" } else { &host }),
            socket: Socket::Tcp { host, port },
            transport,
            authority: authority.as_str().parse().map_err(|_| invalid())?,
            base_path: uri.path().trim_end_matches('/').into(),
            pools,
            is_down: AtomicBool::new(false),
        })
    }

    fn of_unix_socket(path: PathBuf, pools: Vec<Pool>) -> Self {
        Self {
            name: path.components().collect::<PathBuf>().display().to_string(),
            socket: Socket::Unix(path),
            transport: Transport::Http,
            authority: HeaderValue::from_static("localhost"),
            base_path: String::new(),
            pools,
            is_down: AtomicBool::new(false),
        }
    }

    /// The index wraps around, because a reload may lower `workers` while all of them keep running.
    pub(super) fn pool(&self, worker: usize) -> Option<&Pool> {
        let index = worker.checked_rem(self.pools.len())?;
        self.pools.get(index)
    }

    pub(super) fn scheme(&self) -> Scheme {
        match self.transport {
            Transport::Http | Transport::H2c => Scheme::HTTP,
            Transport::Tls { .. } => Scheme::HTTPS,
        }
    }

    pub(super) fn is_down(&self) -> bool {
        self.is_down.load(Ordering::Relaxed)
    }

    /// Leaves it out until a connection to it succeeds. No request waits for those tries.
    pub(super) fn mark_down(self: &Arc<Self>, reason: &str) {
        if !self.is_down.swap(true, Ordering::Relaxed) {
            tracing::warn!(
                address = self.name,
                reason,
                "an upstream address is left out"
            );
            tokio::spawn(probe_until_up(Arc::downgrade(self)));
        }
    }
}

/// Ends early if a reload drops the address.
async fn probe_until_up(address: Weak<Address>) {
    loop {
        sleep(PROBE_INTERVAL).await;
        let Some(address) = address.upgrade() else {
            return;
        };

        if let Ok(Ok(_)) = timeout(PROBE_TIMEOUT, connect(&address, false)).await {
            address.is_down.store(false, Ordering::Relaxed);
            tracing::info!(address = address.name, "an upstream address is back");
            return;
        }
    }
}

/// False if the authority has no host, has a user, or has a port that is not valid.
fn is_host_and_port(authority: &Authority) -> bool {
    let host = authority.host();
    if host.is_empty() {
        return false;
    }

    match authority.port_u16() {
        Some(port) => authority.as_str() == format!("{host}:{port}"),
        None => authority.as_str() == host,
    }
}

fn invalid_url(url: &Spanned<String>) -> Diagnostic {
    Diagnostic::error("expected the URL of a backend")
        .at(url.span)
        .help(
            "write `http://host:port`, `https://…` or `h2c://…`, with a path if need be, \
             but no user or query; or `unix:PATH`",
        )
}
