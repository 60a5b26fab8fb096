//! The `portal` key of the rules file. The doc comments on keys are the JSON Schema's descriptions.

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

/// The pages for data owners, which `apis: [portal]` turns on.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct Portal {
    /// The clients that owners see by name, and can share with without a request. Each key is a
    /// client id.
    clients: Table<PortalClient>,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct PortalClient {
    name: Name,
    /// Where an owner is sent after deciding on this client's request or invitation: to the URL that `return_to`
    /// names, or to the first if there is no `return_to`.
    #[serde(default)]
    return_urls: List<Spanned<Name>>,
}

#[derive(Debug, Default)]
pub struct Settings {
    /// By client id.
    pub(crate) clients: BTreeMap<String, KnownClient>,
}

/// A client from `portal.clients`, from the issuer's settings, or from both.
#[derive(Debug, Default)]
pub(crate) struct KnownClient {
    pub(crate) name: Option<String>,
    /// Whether owners may share with it without a request.
    pub(crate) is_offered: bool,
    return_urls: Vec<String>,
    /// Its OAuth redirect URIs. They expect an authorization code, so an owner is sent to one only
    /// if `return_to` names it.
    redirect_uris: Vec<String>,
}

impl Settings {
    pub fn load(file: &mut Fields) -> Result<Self, Diagnostic> {
        let section: Section = file.section()?;

        let mut clients = BTreeMap::new();
        for (id, client) in section.portal.clients.0 {
            for url in client.return_urls.iter() {
                check_redirect_uri(url)?;
            }

            let known = KnownClient {
                name: Some(client.name.0),
                is_offered: true,
                return_urls: client.return_urls.iter().map(|url| url.0.clone()).collect(),
                redirect_uris: Vec::new(),
            };
            clients.insert(id.value.0, known);
        }

        Ok(Self { clients })
    }

    /// The name of each client that has one, by its id.
    pub fn client_names(&self) -> impl Iterator<Item = (String, String)> {
        let clients = self.clients.iter();
        clients.filter_map(|(id, client)| Some((id.clone(), client.name.clone()?)))
    }

    /// Adds the issuer's clients. A name from `portal.clients` takes precedence.
    pub fn add_issuer_clients(&mut self, issuer: &grantway_issuer::Settings) {
        for client in issuer.configured_clients() {
            let known = self.clients.entry(client.id).or_default();
            known.redirect_uris = client.redirect_uris;
            if known.name.is_none() {
                known.name = client.name;
            }
        }
    }

    /// Where to send an owner who has decided on this client's request or invitation.
    ///
    /// It is always a URL that is registered for the client, whatever `requested` is.
    pub(crate) fn return_url(&self, client_id: &str, requested: Option<&str>) -> Option<&str> {
        let client = self.clients.get(client_id)?;
        let Some(requested) = requested else {
            return client.return_urls.first().map(String::as_str);
        };

        let registered = client.return_urls.iter().chain(&client.redirect_uris);
        registered.map(String::as_str).find(|url| *url == requested)
    }
}
