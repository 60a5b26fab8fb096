//! Finds the routes of the host that a request names.

use foldhash::HashMap;
use grantway_config::Diagnostic;

/// The index of the top-level `routes` among the routers.
pub(crate) const OTHER_HOSTS: usize = 0;

#[derive(Debug, Default)]
pub(crate) struct Hosts {
    /// Each name, or `.example.org` for `*.example.org`, with the index of its router.
    by_name: HashMap<String, usize>,
}

impl Hosts {
    pub(crate) fn is_empty(&self) -> bool {
        self.by_name.is_empty()
    }

    pub(crate) fn insert(&mut self, written: &str, router: usize) -> Result<(), Diagnostic> {
        let (wildcard, name) = match written.strip_prefix("*.") {
            Some(name) => (".", name),
            None => ("", written),
        };

        let has_port = name.rsplit(']').next().is_some_and(|end| end.contains(':'));
        let Some(name) = canonical_host(name).filter(|_| !has_port) else {
            return Err(Diagnostic::error("expected a host's name")
                .help("write `api.example.org` or `*.example.org`, in ASCII and with no port"));
        };

        match self.by_name.insert(format!("{wildcard}{name}"), router) {
            Some(_) => Err(Diagnostic::error("this host is listed twice")),
            None => Ok(()),
        }
    }

    /// An exact name comes first, and then the longest wildcard.
    pub(crate) fn router_of(&self, canonical: &str) -> usize {
        let parents = canonical
            .match_indices('.')
            .filter_map(|(dot, _)| canonical.get(dot..));
        let mut names = [canonical].into_iter().chain(parents);

        names
            .find_map(|name| self.by_name.get(name).copied())
            .unwrap_or(OTHER_HOSTS)
    }
}

/// A `Host` without its port, its trailing dot and upper case. `None` if it is not valid.
pub fn canonical_host(host: &str) -> Option<String> {
    let is_port = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    let name = match host.rsplit_once(':') {
        Some((name, port)) if is_port(port) => name,
        _ => host,
    };

    if let Some(address) = name
        .strip_prefix('[')
        .and_then(|rest| rest.strip_suffix(']'))
    {
        let address: std::net::Ipv6Addr = address.parse().ok()?;
        return Some(format!("[{address}]"));
    }

    let name = name.strip_suffix('.').unwrap_or(name);
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'_');
    let is_label = |label: &str| !label.is_empty() && label.bytes().all(is_allowed);
    name.split('.')
        .all(is_label)
        .then(|| name.to_ascii_lowercase())
}
