//! Fetches an issuer's key set from a file, a URL, or the built-in issuer.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use reqwest::Client;
use serde::Deserialize;
use tokio::task::{JoinError, spawn_blocking};
use tokio::time::timeout;
use url::Url;

use super::{JwksSettings, Key, jwks};
use crate::fetch::{self, FileError, HttpError};
use crate::rejection::excerpt;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum KeySource {
    File(PathBuf),
    /// A key set, or a discovery document that leads to one.
    Url {
        url: Url,
        ca_pem: Option<Vec<u8>>,
    },
    BuiltIn(BuiltInKeys),
}

/// Why an issuer's keys could not be refreshed.
#[derive(Debug, thiserror::Error)]
pub(super) enum FetchError {
    #[error(transparent)]
    File(#[from] FileError),
    #[error(transparent)]
    Task(#[from] JoinError),
    #[error(transparent)]
    Http(#[from] HttpError),
    #[error(transparent)]
    Parse(#[from] jwks::ParseError),
    #[error("no response within {:?}", fetch::TIMEOUT)]
    TimedOut,
    #[error("the store is not open")]
    StoreNotOpen,
    #[error("the discovery document is for the issuer `{0}`")]
    OtherIssuer(String),
    #[error("the discovery document is for the issuer `{0}`, which differs by a trailing slash")]
    IssuerSlash(String),
    #[error("the discovery document's `jwks_uri` is not an https URL")]
    InvalidJwksUri,
}

pub(super) struct KeyFetcher<'a> {
    settings: &'a JwksSettings,
    /// Created on first use, because that reads the system's certificates.
    client: Option<Client>,
}

impl<'a> KeyFetcher<'a> {
    pub(super) fn new(settings: &'a JwksSettings) -> Self {
        Self {
            settings,
            client: None,
        }
    }

    /// One timeout covers both discovery and the key set.
    pub(super) async fn fetch(&mut self) -> Result<Vec<Key>, FetchError> {
        let Ok(read) = timeout(fetch::TIMEOUT, self.read()).await else {
            return Err(FetchError::TimedOut);
        };

        Ok(jwks::parse(&read?)?)
    }

    async fn read(&mut self) -> Result<Vec<u8>, FetchError> {
        match &self.settings.source {
            KeySource::File(path) => self.read_file(path).await,
            KeySource::Url { url, ca_pem } => self.download(url, ca_pem.as_deref()).await,
            KeySource::BuiltIn(keys) => keys.read().ok_or(FetchError::StoreNotOpen),
        }
    }

    async fn read_file(&self, path: &Path) -> Result<Vec<u8>, FetchError> {
        let path = path.to_owned();
        let limit = self.settings.size_limit;

        let read = spawn_blocking(move || fetch::read_file(&path, limit)).await?;
        Ok(read?)
    }

    async fn download(&mut self, url: &Url, ca_pem: Option<&[u8]>) -> Result<Vec<u8>, FetchError> {
        let limit = self.settings.size_limit;
        let client = match &self.client {
            Some(client) => client,
            None => self.client.insert(fetch::client(url, ca_pem)?),
        };

        let document = fetch::get(client, url, limit).await?;
        let Ok(discovery) = serde_json::from_slice::<Discovery>(&document) else {
            // Then it is the key set itself.
            return Ok(document);
        };

        discovery.check_issuer(self.settings)?;
        let jwks_url = discovery.jwks_url(url)?;
        Ok(fetch::get(client, &jwks_url, limit).await?)
    }
}

#[derive(Deserialize)]
struct Discovery {
    issuer: String,
    jwks_uri: String,
}

impl Discovery {
    fn check_issuer(&self, settings: &JwksSettings) -> Result<(), FetchError> {
        let trusted = &settings.issuer;
        if self.issuer == *trusted || settings.other_names.contains(&self.issuer) {
            return Ok(());
        }

        let named = excerpt(&self.issuer);
        if self.issuer.trim_end_matches('/') == trusted.trim_end_matches('/') {
            Err(FetchError::IssuerSlash(named))
        } else {
            Err(FetchError::OtherIssuer(named))
        }
    }

    fn jwks_url(&self, document_url: &Url) -> Result<Url, FetchError> {
        match Url::parse(&self.jwks_uri) {
            Ok(url) if !fetch::is_downgrade(document_url, &url) => Ok(url),
            _ => Err(FetchError::InvalidJwksUri),
        }
    }
}

type ReadJwks = Box<dyn Fn() -> Vec<u8> + Send + Sync>;

/// Reads the built-in issuer's JWKS. The function is set later, because the store is opened after
/// the verifier is created.
#[derive(Clone, Default)]
pub(crate) struct BuiltInKeys(Arc<OnceLock<ReadJwks>>);

impl BuiltInKeys {
    /// Only the first call has an effect.
    pub(crate) fn set(&self, read: ReadJwks) {
        self.0.get_or_init(|| read);
    }

    fn read(&self) -> Option<Vec<u8>> {
        let read = self.0.get()?;
        Some(read())
    }
}

/// Compares by identity, so that a reload never keeps the keys of another store.
impl PartialEq for BuiltInKeys {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for BuiltInKeys {}

impl fmt::Debug for BuiltInKeys {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("BuiltInKeys")
    }
}
