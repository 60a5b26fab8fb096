//! Keys in Azure Key Vault. Each signing key is a version of one named key, and only digests are
//! sent to the vault.

mod connector;
mod error;

use std::path::Path;

use aws_lc_rs::digest::{SHA256, digest};
use azure_core::http::StatusCode;
use azure_core::time::OffsetDateTime;
use azure_security_keyvault_keys::KeyClient;
use azure_security_keyvault_keys::models::{
    CreateKeyParameters, CurveName, Key, KeyClientGetKeyOptions, KeyClientSignOptions,
    KeyOperation, KeyProperties, KeyType, SignParameters, SignatureAlgorithm,
};
use futures_util::{TryFutureExt, TryStreamExt};
use grantway_store::directory::SigningKey;
use jiff::Timestamp;
use tokio::sync::OnceCell;

use self::connector::Connector;
pub(super) use self::error::{AzureConfigError, AzureError};
use super::backend::{Backend, BackendFuture, BackendKey, NewestKey};
use super::public_key::PublicKey;
use crate::syntax::{Algorithm, Azure};

pub(super) struct AzureBackend {
    vault_url: String,
    key_name: String,
    connector: Connector,
    /// Built on first use, because a credential reads environment variables that need not be set
    /// for `grantway check`.
    client: OnceCell<KeyClient>,
}

/// An enabled version of the key, within its period of validity. Newer versions sort later.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct UsableVersion<'a> {
    /// Seconds since 1970.
    created_at: i64,
    key_id: Option<&'a str>,
}

impl Backend for AzureBackend {
    fn name(&self) -> String {
        format!("{}/keys/{}", self.vault_url, self.key_name)
    }

    fn generate(&self, algorithm: Algorithm) -> BackendFuture<'_, BackendKey> {
        Box::pin(self.create_version(algorithm).err_into())
    }

    fn sign<'a>(&'a self, key: &'a SigningKey, message: &'a [u8]) -> BackendFuture<'a, Vec<u8>> {
        Box::pin(async move {
            let algorithm = Algorithm::of(key)?;
            let signature = self.sign_with(&key.handle, algorithm, message).await?;
            Ok(signature)
        })
    }

    fn newest_key(&self) -> BackendFuture<'_, Option<NewestKey>> {
        Box::pin(self.fetch_newest_version().err_into())
    }
}

impl AzureBackend {
    pub(super) fn new(settings: &Azure, folder: &Path) -> Result<Self, AzureConfigError> {
        Ok(Self {
            vault_url: settings.vault.trim_end_matches('/').into(),
            key_name: settings.key.to_string(),
            connector: Connector::new(settings, folder)?,
            client: OnceCell::new(),
        })
    }

    async fn client(&self) -> Result<&KeyClient, AzureError> {
        self.client
            .get_or_try_init(async || self.connector.connect())
            .await
    }

    async fn create_version(&self, algorithm: Algorithm) -> Result<BackendKey, AzureError> {
        let mut parameters = CreateKeyParameters {
            key_ops: Some(vec![KeyOperation::Sign]),
            ..Default::default()
        };
        match algorithm {
            Algorithm::Rs256 => {
                parameters.kty = Some(KeyType::Rsa);
                parameters.key_size = Some(2048);
            }
            Algorithm::Es256 => {
                parameters.kty = Some(KeyType::Ec);
                parameters.curve = Some(CurveName::P256);
            }
        }

        let client = self.client().await?;
        let response = client
            .create_key(&self.key_name, parameters.try_into()?, None)
            .await?;

        to_backend_key(response.into_model()?)
    }

    async fn sign_with(
        &self,
        version: &str,
        algorithm: Algorithm,
        message: &[u8],
    ) -> Result<Vec<u8>, AzureError> {
        let algorithm = match algorithm {
            Algorithm::Rs256 => SignatureAlgorithm::Rs256,
            Algorithm::Es256 => SignatureAlgorithm::Es256,
        };
        let parameters = SignParameters {
            algorithm: Some(algorithm),
            value: Some(digest(&SHA256, message).as_ref().into()),
        };
        let options = KeyClientSignOptions {
            key_version: Some(version.into()),
            ..Default::default()
        };

        let client = self.client().await?;
        let response = client
            .sign(&self.key_name, parameters.try_into()?, Some(options))
            .await?;

        let signature = response.into_model()?.result;
        signature.ok_or(AzureError::MissingSignature)
    }

    async fn fetch_newest_version(&self) -> Result<Option<NewestKey>, AzureError> {
        let versions = self.list_versions().await?;

        let now = OffsetDateTime::now_utc();
        let usable = versions
            .iter()
            .filter_map(|version| UsableVersion::new(version, now));
        let Some(newest) = usable.max() else {
            return Ok(None);
        };

        let options = KeyClientGetKeyOptions {
            key_version: Some(version_of(newest.key_id)?),
            ..Default::default()
        };
        let client = self.client().await?;
        let response = client.get_key(&self.key_name, Some(options)).await?;

        let key = to_backend_key(response.into_model()?)?;
        let created_at =
            Timestamp::from_second(newest.created_at).map_err(AzureError::InvalidCreationTime)?;
        Ok(Some(NewestKey { key, created_at }))
    }

    /// Reads every page, because the vault lists versions in no particular order.
    async fn list_versions(&self) -> Result<Vec<KeyProperties>, AzureError> {
        let client = self.client().await?;
        let pager = client.list_key_properties_versions(&self.key_name, None)?;

        match pager.try_collect().await {
            Ok(versions) => Ok(versions),
            Err(error) if error.http_status() == Some(StatusCode::NotFound) => Ok(Vec::new()),
            Err(error) => Err(error.into()),
        }
    }
}

impl<'a> UsableVersion<'a> {
    fn new(version: &'a KeyProperties, now: OffsetDateTime) -> Option<Self> {
        let attributes = version.attributes.as_ref()?;

        let is_usable = attributes.enabled == Some(true)
            && attributes.not_before.is_none_or(|start| start <= now)
            && attributes.expires.is_none_or(|end| end > now);
        if !is_usable {
            return None;
        }

        Some(Self {
            created_at: attributes.created?.unix_timestamp(),
            key_id: version.kid.as_deref(),
        })
    }
}

/// A key's id is a URL whose last segment is the version.
fn version_of(key_id: Option<&str>) -> Result<String, AzureError> {
    let key_id = key_id.ok_or(AzureError::MissingKeyId)?;
    let version = key_id.rsplit('/').next().unwrap_or(key_id);

    Ok(version.into())
}

fn to_backend_key(key: Key) -> Result<BackendKey, AzureError> {
    let jwk = key.key.ok_or(AzureError::MissingKey)?;

    let public_key = match (jwk.n, jwk.e, jwk.x, jwk.y) {
        (Some(n), Some(e), _, _) => PublicKey::Rsa { n, e },
        (_, _, Some(x), Some(y)) if jwk.crv == Some(CurveName::P256) => PublicKey::P256 { x, y },
        _ => return Err(AzureError::UnsupportedKeyType),
    };

    Ok(BackendKey {
        handle: version_of(jwk.kid.as_deref())?,
        public_key,
    })
}
