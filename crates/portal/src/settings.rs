//! The `portal` key, and the clients that owners are told about. The doc comments on keys are the JSON Schema's descriptions.

use std::collections::BTreeMap;

use grantway_config::{Diagnostic, Fields, List, Name, Spanned, Table};
use grantway_issuer::check_redirect_uri;
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Section {
    portal: Portal,
}

/// The owners' pages, which `apis: [portal]` turns on.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct Portal {
    /// By id: the clients that owners see by name, and can share with unasked.
    clients: Table<PortalClient>,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct PortalClient {
    name: Name,
    /// Where an owner is sent after deciding on its request: the first, or the one that `return_to` names.
    #[serde(default)]
    return_urls: List<Spanned<Name>>,
}

#[derive(Debug, Default)]
pub struct Settings {
    pub(crate) clients: BTreeMap<String, Known>,
}

#[derive(Debug, Default)]
pub(crate) struct Known {
    pub(crate) name: Option<String>,
    /// Whether owners may share with it unasked.
    pub(crate) is_offered: bool,
    return_urls: Vec<String>,
    /// The issuer's. They expect a code, so nobody is sent there unless the client says so.
    redirect_uris: Vec<String>,
}

impl Settings {
    pub fn load(file: &mut Fields) -> Result<Self, Diagnostic> {
        let mut settings = Self::default();
        for (id, PortalClient { name, return_urls }) in file.section::<Section>()?.portal.clients.0
        {
            return_urls.iter().try_for_each(check_redirect_uri)?;
            let return_urls = return_urls.iter().map(|url| url.0.clone()).collect();
            settings.clients.insert(
                id.value.0,
                Known {
                    name: Some(name.0),
                    is_offered: true,
                    return_urls,
                    ..Known::default()
                },
            );
        }
        Ok(settings)
    }

    pub(crate) fn add_clients_of(&mut self, issuer: &grantway_issuer::Settings) {
        for client in issuer.known_clients() {
            let known = self.clients.entry(client.id).or_default();
            (known.name, known.redirect_uris) =
                (known.name.take().or(client.name), client.redirect_uris);
        }
    }

    /// Only ever an address that is registered for this client.
    pub(crate) fn way_back(&self, client: &str, wish: Option<&str>) -> Option<&str> {
        let known = self.clients.get(client)?;
        let address = match wish {
            Some(wish) => known
                .return_urls
                .iter()
                .chain(&known.redirect_uris)
                .find(|url| *url == wish),
            None => known.return_urls.first(),
        };
        address.map(String::as_str)
    }
}
