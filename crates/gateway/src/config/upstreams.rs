//! Loads the upstreams, and checks that no caller can choose the rules for a path of one.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use grantway_config::{Diagnostic, Diagnostics};
use grantway_policy::{Destination, Endpoint, Policy, UpstreamSetting};

use super::syntax::Section;
use super::tls::PemFiles;
use crate::upstream::{Address, ClientTlsLoader, Upstream};

pub(super) struct Upstreams {
    default: Option<Upstream>,
    /// Those that routes name, in the order of the policy's upstreams.
    of_routes: Vec<Option<Upstream>>,
}

impl Upstreams {
    /// Routes that name the same URL share its connections.
    pub(super) fn load(
        section: &Section,
        policy: Option<&Policy>,
        folder: &Path,
        workers: usize,
        files: &mut PemFiles,
        diagnostics: &mut Diagnostics,
    ) -> Self {
        let mut tls = ClientTlsLoader::new(&section.upstream_tls, files);
        let mut by_url = HashMap::new();
        let mut load = |urls: &UpstreamSetting| {
            let mut addresses = Vec::new();
            for url in urls.iter() {
                let address = by_url.entry(url.value.clone()).or_insert_with(|| {
                    diagnostics
                        .ok(Address::parse(url, folder, workers, &mut tls))
                        .map(Arc::new)
                });
                addresses.push(address.clone()?);
            }
            diagnostics.ok(Upstream::new(addresses, urls.span))
        };

        let upstreams = Self {
            default: section.upstream.as_ref().and_then(&mut load),
            of_routes: policy
                .iter()
                .flat_map(|policy| policy.upstreams())
                .map(load)
                .collect(),
        };

        if let Some(policy) = policy {
            for error in policy.exposed_paths(|endpoint| upstreams.destination_of(endpoint)) {
                diagnostics.push(error);
            }
            if !section.preserve_host {
                diagnostics.ok(upstreams.check_hosts_share_none(policy));
            }
        }
        upstreams
    }

    /// `index` is that of a route's own upstream.
    pub(super) fn get(&self, index: Option<usize>) -> Option<&Upstream> {
        match index {
            Some(index) => self.of_routes.get(index)?.as_ref(),
            None => self.default.as_ref(),
        }
    }

    fn destination_of(&self, endpoint: &Endpoint) -> Option<Destination<'_>> {
        let upstream = self.get(endpoint.upstream())?;

        Some(Destination {
            addresses: upstream
                .addresses
                .iter()
                .map(|address| address.name.as_str())
                .collect(),
            base_path: &upstream.base_path,
        })
    }

    /// An upstream that is not told the host serves all hosts alike.
    fn check_hosts_share_none(&self, policy: &Policy) -> Result<(), Diagnostic> {
        let mut first_users = HashMap::new();

        for endpoint in policy.endpoints() {
            let addresses = self
                .destination_of(endpoint)
                .into_iter()
                .flat_map(|each| each.addresses);
            for address in addresses {
                let first = *first_users.entry(address).or_insert(endpoint);
                if first.host() != endpoint.host() {
                    return Err(Diagnostic::error(
                        "hosts that share an upstream need `preserve_host`",
                    )
                    .at(endpoint.span())
                    .context(
                        first.span(),
                        "this is for another host, and has the same upstream",
                    )
                    .help(
                        "otherwise a caller picks its rules by the host that it names: add \
                             `preserve_host: true`, and let the upstream tell the hosts apart",
                    ));
                }
            }
        }
        Ok(())
    }
}
