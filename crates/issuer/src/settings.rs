//! The `issuer` and `sessions` sections of the configuration, with their defaults.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use grantway_config::{Diagnostic, Fields, List, Name, Spanned};

use crate::signing::SigningKeys;
use crate::syntax::{self, Section};

const DEFAULT_SESSION_LIFETIME: Duration = Duration::from_secs(3600);
const DEFAULT_TOKEN_LIFETIME: Duration = Duration::from_secs(900);

pub struct Settings {
    pub(crate) issuer: Option<syntax::Issuer>,
    pub(crate) session_lifetime: Duration,
    /// The folder that relative paths start from.
    folder: PathBuf,
}

/// What users may be shown of a client in the configuration file.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct ConfiguredClient {
    pub id: String,
    pub name: Option<String>,
    pub redirect_uris: Vec<String>,
}

impl Settings {
    pub fn load(file: &mut Fields, folder: &Path) -> Result<Self, Diagnostic> {
        let Section { issuer, sessions } = file.section()?;
        let session_lifetime = sessions
            .lifetime
            .map_or(DEFAULT_SESSION_LIFETIME, |time| time.0);

        Ok(Self {
            issuer,
            session_lifetime,
            folder: folder.into(),
        })
    }

    pub fn configured_clients(&self) -> impl Iterator<Item = ConfiguredClient> {
        let clients = self.issuer.iter().flat_map(syntax::Issuer::clients);

        clients.map(|(id, client)| ConfiguredClient {
            id: id.0.clone(),
            name: client.name.as_ref().map(ToString::to_string),
            redirect_uris: to_strings(&client.redirect_uris),
        })
    }

    /// Sets up the signing back end without contacting it. Returns `None` if there is no issuer.
    pub fn keys(&self) -> Option<Result<Arc<SigningKeys>, Diagnostic>> {
        let issuer = self.issuer.as_ref()?;
        Some(issuer.keys(&self.folder))
    }
}

impl syntax::Issuer {
    /// The clients in the configuration file, each with its id.
    pub(crate) fn clients(&self) -> impl Iterator<Item = &(Spanned<Name>, syntax::Client)> {
        self.clients.iter().flat_map(|clients| &clients.0)
    }

    pub(crate) fn token_lifetime(&self) -> Duration {
        match &self.token_lifetime {
            Some(time) => time.0,
            None => DEFAULT_TOKEN_LIFETIME,
        }
    }

    fn keys(&self, folder: &Path) -> Result<Arc<SigningKeys>, Diagnostic> {
        let signing = match &self.signing {
            Some(signing) => &signing.value,
            None => &syntax::Signing::default(),
        };

        let keys = SigningKeys::new(signing, folder, self.token_lifetime()).map_err(|error| {
            let diagnostic = Diagnostic::error(error.to_string());
            match &self.signing {
                Some(signing) => diagnostic.at(signing.entry),
                None => diagnostic,
            }
        })?;

        Ok(Arc::new(keys))
    }
}

pub(crate) fn to_strings(names: &List<Spanned<Name>>) -> Vec<String> {
    names.iter().map(|name| name.0.clone()).collect()
}
