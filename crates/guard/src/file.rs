//! Reads the gateway's rules file for a service that guards itself.

use std::path::Path;

use grantway_config::{Diagnostics, Fields, Limits, List, Name, Size, Source};
use serde::Deserialize;
use serde::de::IgnoredAny;

use crate::error::ErrorKind;
use crate::{BuiltInIssuer, CONSENT_REQUESTS_PATH, Guard};

/// The keys that only the binary acts on. A test compares these with its schema.
const BINARY_ONLY_KEYS: &[&str] = &[
    "$schema",
    "authzen",
    "dfc",
    "email",
    "internal",
    "issuer",
    "log",
    "operator",
    "portal",
    "preserve_host",
    "sessions",
    "timeouts",
    "traces",
    "trusted_proxies",
    "upstream",
    "upstream_tls",
    "webhooks",
    "workers",
];

/// What a service must know of the gateway that runs beside it.
#[derive(Default, Deserialize)]
#[serde(default)]
struct GatewaySettings {
    apis: List<Name>,
    public_url: Option<String>,
    listen: Option<String>,
    tls: Option<IgnoredAny>,
    cors: Cors,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Cors {
    origins: List<Name>,
    #[serde(flatten)]
    _others: IgnoredAny,
}

impl GatewaySettings {
    fn serves(&self, api: &str) -> bool {
        self.apis.iter().any(|served| served.0 == api)
    }

    fn public_url(&self) -> String {
        if let Some(url) = &self.public_url {
            return url.trim_end_matches('/').into();
        }

        let scheme = if self.tls.is_some() { "https" } else { "http" };
        let listen = self.listen.as_deref().unwrap_or("127.0.0.1:8080");
        let address = listen.replace("localhost:", "127.0.0.1:");
        format!("{scheme}://{address}")
    }
}

pub(crate) fn load(path: &Path) -> Result<Guard, ErrorKind> {
    let mut diagnostics = Diagnostics::default();
    let source = diagnostics.ok(Source::read(path, Size::mib(16)));
    let guard = source
        .as_ref()
        .and_then(|source| read(source, &mut diagnostics));

    let source = source.unwrap_or_else(|| Source::new(path, ""));
    let mut mistakes = Vec::new();
    for diagnostic in diagnostics.into_sorted() {
        if diagnostic.is_error() {
            mistakes.push(diagnostic.summary(&source));
        } else if !diagnostic.is_advice() {
            tracing::warn!("{}", diagnostic.summary(&source));
        }
    }

    match guard {
        Some(guard) if mistakes.is_empty() => Ok(guard),
        _ => Err(ErrorKind::InvalidFile { mistakes }),
    }
}

fn read(source: &Source, diagnostics: &mut Diagnostics) -> Option<Guard> {
    let root = diagnostics.ok(source.parse_rules())?;
    let mut file = diagnostics.ok(Fields::of(&root))?;

    file.take(BINARY_ONLY_KEYS);
    let gateway: GatewaySettings = diagnostics.ok(file.section())?;
    let limits = diagnostics.ok(Limits::load(&mut file))?;
    let built_in = diagnostics.ok(BuiltInIssuer::read(&root))?;
    let guard = Guard::load(&mut file, source.folder(), limits, built_in, diagnostics);
    file.finish(diagnostics);

    let mut guard = guard?;
    guard.set_built_in_routes(
        gateway.apis.iter().any(|api| api.0 != "resource_metadata"),
        gateway.serves("directory"),
        gateway.serves("consent").then_some(CONSENT_REQUESTS_PATH),
    );
    guard.set_has_resource_metadata(gateway.serves("resource_metadata"));

    let origins = gateway.cors.origins.iter();
    guard.set_listed_origins(
        origins
            .map(|origin| origin.trim_end_matches('/').to_lowercase())
            .collect(),
    );
    guard.set_public_url(gateway.public_url());

    Some(guard)
}
