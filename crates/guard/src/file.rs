//! Reads the gateway's file for a service that guards itself.

use std::fmt;
use std::path::Path;

use grantway_config::{Diagnostic, Diagnostics, Fields, Limits, List, Name, Size, Source};
use serde::Deserialize;
use serde::de::IgnoredAny;

use crate::{BuiltIn, CONSENT_REQUESTS_PATH, Guard};

/// The keys that only the binary acts on. A test holds these against its schema.
const ELSEWHERE: &[&str] = &[
    "$schema",
    "authzen",
    "cors",
    "dfc",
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
    "workers",
];

/// What a service must know of the gateway that it stands beside.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Gateway {
    apis: List<Name>,
    public_url: Option<String>,
    listen: Option<String>,
    tls: Option<IgnoredAny>,
}

/// Why a rules file cannot be used. It displays each mistake with its line.
pub struct Error(pub(crate) String);

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// As `Display`, since this is what `main` prints.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Error {}

pub(crate) fn load(path: &Path) -> Result<Guard, Error> {
    let mut found = Diagnostics::default();
    let source = found.ok(Source::read(path, Size::mib(16)));
    let guard = source
        .as_ref()
        .and_then(|source| read(source, &mut found))
        .filter(|_| !found.has_errors());
    let source = source.unwrap_or_else(|| Source::new(path, ""));
    let (errors, warnings): (Vec<_>, Vec<_>) = found
        .into_sorted()
        .into_iter()
        .partition(Diagnostic::is_error);
    warnings
        .iter()
        .for_each(|warning| tracing::warn!("{}", warning.summary(&source)));
    guard.ok_or_else(|| {
        Error(
            errors
                .iter()
                .map(|error| error.summary(&source))
                .collect::<Vec<_>>()
                .join("\n"),
        )
    })
}

fn read(source: &Source, found: &mut Diagnostics) -> Option<Guard> {
    let root = found.ok(source.parse_rules())?;
    let mut file = found.ok(Fields::of(&root))?;
    file.take(ELSEWHERE);
    let Gateway {
        apis,
        public_url,
        listen,
        tls,
    } = found.ok(file.section())?;
    let (limits, built_in) = (
        found.ok(Limits::load(&mut file))?,
        found.ok(BuiltIn::read(&root))?,
    );
    let guard = Guard::load(&mut file, source.folder(), limits, built_in, found);
    file.finish(found);
    let (mut guard, offers) = (guard?, |api: &str| apis.iter().any(|own| own.0 == api));
    guard.set_builtin_routes(
        !apis.is_empty(),
        offers("directory"),
        offers("consent").then_some(CONSENT_REQUESTS_PATH),
    );
    let address = listen
        .as_deref()
        .unwrap_or("127.0.0.1:8080")
        .replace("localhost:", "127.0.0.1:");
    let own_url = format!(
        "{}://{address}",
        if tls.is_some() { "https" } else { "http" }
    );
    guard.set_public_url(public_url.map_or(own_url, |url| url.trim_end_matches('/').into()));
    Some(guard)
}
