//! Everything that one version of the file makes the proxy do.

use std::collections::HashMap;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use grantway_config::{Diagnostic, Diagnostics, Fields, Limits, Spanned};
use grantway_guard::{BuiltIn, BuiltinRoutes, Forwarding, Guard};
use http::HeaderValue;
use tokio_rustls::TlsAcceptor;
use url::{Position, Url};

use crate::cors::Cors;
use crate::syntax::{AuthZen, Logged, Network, Section, Timeouts, Traces};
use crate::tls::Files;
use crate::upstream::Upstream;

pub struct Config {
    pub(crate) guard: Arc<Guard>,
    pub(crate) own: Arc<dyn BuiltinRoutes>,
    public_url: Option<String>,
    pub(crate) fixed: Fixed,
    pub(crate) limits: Limits,
    pub(crate) timeouts: Timeouts,
    pub(crate) tls: Option<TlsAcceptor>,
    pub(crate) cors: Option<Cors>,
    pub(crate) logged: Logged,
    pub(crate) authzen: Option<AuthZen>,
    pub(crate) traces: Option<Traces>,
    pub(crate) preserve_host: bool,
    /// The scheme and host of `public_url`, if it is given.
    pub(crate) public: Option<(HeaderValue, HeaderValue)>,
    trusted_proxies: Vec<Network>,
    upstream: Option<Arc<Upstream>>,
    /// In the order of the policy's upstreams.
    route_upstreams: Vec<Arc<Upstream>>,
    files: Vec<PathBuf>,
}

/// What only a restart can change.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Fixed {
    pub(crate) listen: SocketAddr,
    pub(crate) internal: Option<SocketAddr>,
    pub(crate) workers: usize,
    pub(crate) connections: u32,
}

impl Config {
    /// Takes the guard's and the proxy's keys from the file. Reads files, but nothing from the network.
    ///
    /// `own` takes the keys of Grantway's own routes, with the guard if that has loaded.
    pub fn load(
        file: &mut Fields,
        folder: &Path,
        built_in: Option<BuiltIn>,
        found: &mut Diagnostics,
        own: impl FnOnce(
            &mut Fields,
            Option<&Guard>,
            &mut Diagnostics,
        ) -> Option<Arc<dyn BuiltinRoutes>>,
    ) -> Option<Self> {
        let limits = found.ok(Limits::load(file)).unwrap_or_default();
        let guard = Guard::load(file, folder, limits, built_in, found);
        let own = own(file, guard.as_ref(), found);
        let section: Section = found.ok(file.section())?;
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let fixed = Fixed {
            listen: section
                .listen
                .map_or((Ipv4Addr::LOCALHOST, 8080).into(), |address| address.0),
            internal: section.internal.map(|address| address.0),
            workers: section.workers.map_or(cores, |count| count.get().into()),
            connections: limits.connections.get(),
        };
        let mut files = Files::new(folder, &section.upstream_tls);
        let tls = section
            .tls
            .as_ref()
            .and_then(|tls| found.ok(files.acceptor(tls)));
        let mut known = HashMap::new();
        let mut upstream = |url: &Spanned<String>| -> Option<Arc<Upstream>> {
            let parse = || {
                found
                    .ok(Upstream::parse(url, fixed.workers, &mut files))
                    .map(Arc::new)
            };
            known.entry(url.value.clone()).or_insert_with(parse).clone()
        };
        let default_upstream = section.upstream.as_ref().and_then(&mut upstream);
        let route_upstreams = guard
            .iter()
            .flat_map(|guard| guard.policy().upstreams())
            .filter_map(upstream)
            .collect();
        let cors = section
            .cors
            .as_ref()
            .and_then(|cors| found.ok(Cors::compile(cors)));
        let public = section
            .public_url
            .as_ref()
            .and_then(|url| found.ok(public_origin(url)));
        let traces = section
            .traces
            .and_then(|traces| found.ok(whole_traces(traces)));
        if [
            section.timeouts.headers,
            section.timeouts.connect,
            section.timeouts.idle,
        ]
        .iter()
        .any(|time| time.0.is_zero())
        {
            let zero =
                Diagnostic::error("a timeout must be longer than zero").at(section.timeouts.span);
            found.push(zero.help("to wait all but forever, write a long one, such as `30d`"));
        }
        let (mut guard, own) = (guard?, own?);
        guard.set_builtin_routes(
            own.needs_store(),
            own.has_directory(),
            own.consent_requests_path(),
        );
        let public_url = section
            .public_url
            .as_ref()
            .map(|url| url.trim_end_matches('/').to_owned());
        guard.set_public_url(
            public_url
                .clone()
                .unwrap_or_else(|| own_url(tls.is_some(), fixed.listen)),
        );
        if guard.built_in().is_some() && public_url.is_none() && fixed.listen.ip().is_unspecified()
        {
            let nameless = Diagnostic::warning(
                "the issuer would call itself after an address that nobody can reach",
            );
            found.push(nameless.help("add `public_url: https://api.example`"));
        }
        // With `internal`, the file may be meant for the decision endpoints alone.
        if section.upstream.is_none()
            && section.internal.is_none()
            && let Some(endpoint) = guard
                .policy()
                .endpoints()
                .find(|endpoint| endpoint.upstream().is_none())
        {
            found.push(
                Diagnostic::warning("this route has no upstream")
                    .label(endpoint.span(), "requests that it allows will get a 502")
                    .help("add `upstream: http://127.0.0.1:9000` at the top of the file"),
            );
        }
        (!found.has_errors()).then(|| Self {
            guard: Arc::new(guard),
            own,
            public_url,
            fixed,
            limits,
            timeouts: section.timeouts.value,
            tls,
            cors,
            logged: section.log.requests,
            // It takes its callers' word, and `internal` is often open to a whole network for its metrics.
            authzen: section.authzen.or(fixed
                .internal
                .filter(|address| address.ip().is_loopback())
                .map(|_| AuthZen::default())),
            traces,
            preserve_host: section.preserve_host,
            public,
            trusted_proxies: section.trusted_proxies.0,
            upstream: default_upstream,
            route_upstreams,
            files: files.read,
        })
    }

    pub fn guard(&self) -> &Guard {
        &self.guard
    }

    /// Whether Grantway answers requests to this path itself.
    pub fn is_builtin_route(&self, path: &str) -> bool {
        self.own.serves(path)
    }

    /// `address` is where the proxy listens.
    pub(crate) async fn start(
        &mut self,
        address: SocketAddr,
        earlier: Option<&Self>,
    ) -> Result<(), grantway_guard::BoxError> {
        let guard =
            Arc::get_mut(&mut self.guard).ok_or("this configuration has been started before")?;
        guard.set_public_url(
            self.public_url
                .clone()
                .unwrap_or_else(|| own_url(self.tls.is_some(), address)),
        );
        guard.start(earlier.map(Self::guard)).await?;
        self.own.start(&self.guard).await
    }

    /// The certificates and private keys that were read: a change to one calls for a reload.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    pub(crate) fn upstream_for(&self, forwarding: &Forwarding) -> Option<&Upstream> {
        forwarding
            .upstream()
            .map_or(self.upstream.as_ref(), |own| self.route_upstreams.get(own))
            .map(Arc::as_ref)
    }

    pub(crate) fn trusts(&self, peer: IpAddr) -> bool {
        self.trusted_proxies
            .iter()
            .any(|network| network.0.contains(&peer))
    }
}

fn own_url(is_tls: bool, address: SocketAddr) -> String {
    format!("{}://{address}", if is_tls { "https" } else { "http" })
}

fn public_origin(written: &Spanned<String>) -> Result<(HeaderValue, HeaderValue), Diagnostic> {
    let url = Url::parse(written)
        .ok()
        .filter(|url| matches!(url.scheme(), "http" | "https") && url.query().is_none());
    let origin = |url: Url| {
        let host = &url[Position::BeforeHost..Position::AfterPort];
        Some((url.scheme().parse().ok()?, host.parse().ok()?))
    };
    url.and_then(origin).ok_or_else(|| {
        Diagnostic::error("expected an http or https URL")
            .at(written.span)
            .help("write `https://api.example`")
    })
}

/// Gives the settings with the whole address.
fn whole_traces(
    Spanned {
        value: mut traces,
        entry,
        ..
    }: Spanned<Traces>,
) -> Result<Traces, Diagnostic> {
    let url = Url::parse(&traces.endpoint)
        .ok()
        .filter(|url| matches!(url.scheme(), "http" | "https"));
    let mut url = url.ok_or_else(|| {
        Diagnostic::error("`endpoint` is no http or https URL")
            .at(entry)
            .help("write `http://127.0.0.1:4318`")
    })?;
    if !traces
        .sample
        .is_none_or(|share| (0.0..=1.0).contains(&share))
    {
        return Err(Diagnostic::error("`sample` is not from 0 to 1")
            .at(entry)
            .help("`0.1` keeps a tenth"));
    }
    if url.path() == "/" {
        url.set_path("/v1/traces");
    }
    traces.endpoint.0 = url.into();
    Ok(traces)
}
