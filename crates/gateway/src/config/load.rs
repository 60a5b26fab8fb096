//! Makes a [`Config`] from the rules file, and reports what is wrong with the proxy's keys.

use std::net::{Ipv4Addr, SocketAddr};
use std::path::Path;
use std::sync::Arc;

use grantway_config::{Diagnostic, Diagnostics, Fields, Limits, Spanned};
use grantway_guard::{BuiltInIssuer, BuiltInRoutes, Guard};
use url::{Position, Url};

use super::syntax::{AuthZen, Section, Timeouts, Traces};
use super::tls::PemFiles;
use super::{Config, PublicUrl, StartupSettings, Upstreams, base_url};
use crate::proxy::Cors;
use crate::server;

const TRACES_PATH: &str = "/v1/traces";

impl Config {
    /// Takes the guard's and the proxy's keys from the file. Reads files, but nothing from the
    /// network.
    ///
    /// `load_built_in_routes` takes the keys of the built-in routes. It is given the guard, if
    /// that has loaded.
    pub fn load(
        file: &mut Fields,
        folder: &Path,
        built_in: Option<BuiltInIssuer>,
        diagnostics: &mut Diagnostics,
        load_built_in_routes: impl FnOnce(
            &mut Fields,
            Option<&Guard>,
            &mut Diagnostics,
        ) -> Option<Arc<dyn BuiltInRoutes>>,
    ) -> Option<Self> {
        let limits = diagnostics.ok(Limits::load(file)).unwrap_or_default();
        let guard = Guard::load(file, folder, limits, built_in, diagnostics);
        let built_in_routes = load_built_in_routes(file, guard.as_ref(), diagnostics);
        let section = diagnostics.ok(file.section())?;

        Self::compile(section, folder, limits, guard, built_in_routes, diagnostics)
    }

    /// Checks the proxy's keys even if the guard or the built-in routes did not load, so that one
    /// run reports every mistake.
    fn compile(
        section: Section,
        folder: &Path,
        limits: Limits,
        guard: Option<Guard>,
        built_in_routes: Option<Arc<dyn BuiltInRoutes>>,
        diagnostics: &mut Diagnostics,
    ) -> Option<Self> {
        let startup = startup_settings(&section, &limits);
        let mut files = PemFiles::new(folder);
        let tls = optional(&section.tls, diagnostics, |tls| {
            server::tls::acceptor(tls, &mut files)
        });
        let policy = guard.as_ref().map(Guard::policy);
        let upstreams = Upstreams::load(
            &section,
            policy,
            folder,
            startup.workers,
            &mut files,
            diagnostics,
        );
        let cors = optional(&section.cors, diagnostics, Cors::compile);
        let public_url = optional(&section.public_url, diagnostics, parse_public_url);
        let traces = optional(&section.traces, diagnostics, resolve_traces);
        diagnostics.ok(check_timeouts(&section.timeouts));

        let mut guard = guard?;
        let built_in_routes = built_in_routes?;
        guard.set_built_in_routes(
            built_in_routes.needs_store(),
            built_in_routes.has_directory(),
            built_in_routes.consent_requests_path(),
        );
        guard.set_has_resource_metadata(built_in_routes.has_resource_metadata());
        guard.set_listed_origins(cors.as_ref().map(Cors::exact_origins).unwrap_or_default());
        guard.set_public_url(base_url(public_url.as_ref(), tls.is_some(), startup.listen));

        warn_of_unreachable_issuer(&section, &guard, startup, diagnostics);
        warn_of_missing_upstream(&section, &guard, diagnostics);
        if diagnostics.has_errors() {
            return None;
        }

        Some(Self {
            guard: Arc::new(guard),
            built_in_routes,
            startup,
            limits,
            timeouts: section.timeouts.value,
            tls,
            cors,
            logged_requests: section.log.requests,
            authzen: section.authzen.or_else(|| default_authzen(startup)),
            traces,
            preserve_host: section.preserve_host,
            public_url,
            trusted_proxies: section.trusted_proxies.0,
            upstreams,
            files: files.into_paths(),
        })
    }
}

/// Loads an optional key. `None` if it is absent, or has an error, which is reported.
fn optional<Written, Loaded>(
    written: &Option<Written>,
    diagnostics: &mut Diagnostics,
    load: impl FnOnce(&Written) -> Result<Loaded, Diagnostic>,
) -> Option<Loaded> {
    diagnostics.ok(load(written.as_ref()?))
}

fn startup_settings(section: &Section, limits: &Limits) -> StartupSettings {
    let listen = match section.listen {
        Some(address) => address.0,
        None => SocketAddr::from((Ipv4Addr::LOCALHOST, 8080)),
    };
    let workers = match section.workers {
        Some(count) => usize::from(count.get()),
        None => std::thread::available_parallelism().map_or(1, usize::from),
    };

    StartupSettings {
        listen,
        internal: section.internal.map(|address| address.0),
        workers,
        connections: limits.connections.get(),
    }
}

/// AuthZEN believes what its callers say of a subject, and `internal` is often open to a whole
/// network for its metrics. So it is on by default only on a loopback address.
fn default_authzen(startup: StartupSettings) -> Option<AuthZen> {
    match startup.internal {
        Some(address) if address.ip().is_loopback() => Some(AuthZen::default()),
        _ => None,
    }
}

fn parse_http_url(text: &str) -> Option<Url> {
    Url::parse(text)
        .ok()
        .filter(|url| matches!(url.scheme(), "http" | "https"))
}

fn parse_public_url(written: &Spanned<String>) -> Result<PublicUrl, Diagnostic> {
    let invalid = || {
        Diagnostic::error("expected an http or https URL")
            .at(written.span)
            .help("write `https://api.example`")
    };

    let url = parse_http_url(written).ok_or_else(invalid)?;
    if url.query().is_some() {
        return Err(invalid());
    }

    let host = &url[Position::BeforeHost..Position::AfterPort];
    Ok(PublicUrl {
        scheme: url.scheme().parse().map_err(|_| invalid())?,
        host: host.parse().map_err(|_| invalid())?,
        text: written.trim_end_matches('/').to_owned(),
    })
}

/// Checks the settings, and gives the endpoint its default path.
fn resolve_traces(written: &Spanned<Traces>) -> Result<Traces, Diagnostic> {
    let Some(mut endpoint) = parse_http_url(&written.endpoint) else {
        return Err(Diagnostic::error("`endpoint` is not an http or https URL")
            .at(written.entry)
            .help("write `http://127.0.0.1:4318`"));
    };
    if let Some(share) = written.sample
        && !(0.0..=1.0).contains(&share)
    {
        return Err(Diagnostic::error("`sample` is not from 0 to 1")
            .at(written.entry)
            .help("`0.1` keeps a tenth"));
    }

    let base_path = endpoint.path().trim_end_matches('/');
    let path = format!("{}{TRACES_PATH}", base_path.trim_end_matches(TRACES_PATH));
    endpoint.set_path(&path);

    let mut traces = written.value.clone();
    traces.endpoint.0 = endpoint.into();
    Ok(traces)
}

fn check_timeouts(timeouts: &Spanned<Timeouts>) -> Result<(), Diagnostic> {
    let required = [timeouts.headers, timeouts.connect, timeouts.idle];
    if required.iter().any(|time| time.0.is_zero()) {
        return Err(Diagnostic::error("a timeout must be longer than zero")
            .at(timeouts.span)
            .help("to wait almost forever, write a long one, such as `30d`"));
    }

    Ok(())
}

fn warn_of_unreachable_issuer(
    section: &Section,
    guard: &Guard,
    startup: StartupSettings,
    diagnostics: &mut Diagnostics,
) {
    let has_no_address = section.public_url.is_none() && startup.listen.ip().is_unspecified();
    if guard.built_in().is_some() && has_no_address {
        let message = "the issuer would be named after an address that nobody can reach";
        let warning = Diagnostic::warning(message).help("add `public_url: https://api.example`");
        diagnostics.push(warning);
    }
}

fn warn_of_missing_upstream(section: &Section, guard: &Guard, diagnostics: &mut Diagnostics) {
    // With `internal`, the file may be meant for the decision endpoints alone.
    if section.upstream.is_some() || section.internal.is_some() {
        return;
    }

    let mut endpoints = guard.policy().endpoints();
    if let Some(endpoint) = endpoints.find(|endpoint| endpoint.upstream().is_none()) {
        let warning = Diagnostic::warning("this route has no upstream")
            .label(endpoint.span(), "requests that it allows will get a 502")
            .help("add `upstream: http://127.0.0.1:9000` at the top of the file");
        diagnostics.push(warning);
    }
}
