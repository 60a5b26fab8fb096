//! Keys in Azure Key Vault. Each signing key is a version of one named key, and only digests are
//! sent to the vault.

mod connector;
mod error;
mod models;

use std::cmp::Reverse;
use std::path::Path;

use aws_lc_rs::digest::{SHA256, digest};
use azure_core::http::StatusCode;
use azure_security_keyvault_keys::KeyClient;
use azure_security_keyvault_keys::models::{
    Key, KeyClientGetKeyOptions, KeyClientSignOptions, KeyProperties, SignParameters,
    SignatureAlgorithm,
};
use futures_util::{TryFutureExt, TryStreamExt};
use grantway_store::directory::SigningKey;
use tokio::sync::OnceCell;

use self::connector::Connector;
pub(super) use self::error::{AzureConfigError, AzureError};
use self::models::{Strength, can_sign_now, to_backend_key, to_version};
use super::backend::{Backend, BackendFuture, BackendKey, KeyVersion};
use crate::syntax::{Algorithm, Azure};

pub(super) struct AzureBackend {
    vault_url: String,
    key_name: String,
    connector: Connector,
    /// Built on first use, because a credential reads environment variables that need not be set
    /// for `grantway check`.
    client: OnceCell<KeyClient>,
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

    fn versions(&self) -> BackendFuture<'_, Vec<KeyVersion>> {
        Box::pin(self.list_versions().err_into())
    }

    fn load<'a>(&'a self, handle: &'a str) -> BackendFuture<'a, Option<BackendKey>> {
        Box::pin(async move {
            let key = self.fetch_version(handle).await?;
            if !can_sign_now(&key) {
                return Ok(None);
            }

            match to_backend_key(key) {
                Err(AzureError::UnsupportedKeyType) => Ok(None),
                result => Ok(Some(result?)),
            }
        })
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

    /// A successor is kept as well as its predecessor, and is as large.
    async fn create_version(&self, algorithm: Algorithm) -> Result<BackendKey, AzureError> {
        let previous = self.previous_strength().await?;

        match self
            .create_with(algorithm, previous.unwrap_or_default())
            .await
        {
            // A Managed HSM has no software keys, and says so only by refusing one.
            Err(error) if previous.is_none() && error.status() == Some(StatusCode::BadRequest) => {
                let in_hsm = Strength {
                    is_in_hsm: true,
                    ..Strength::default()
                };
                self.create_with(algorithm, in_hsm).await
            }
            result => result,
        }
    }

    async fn previous_strength(&self) -> Result<Option<Strength>, AzureError> {
        for version in self.list_versions().await? {
            match self.fetch_version(&version.handle).await {
                Ok(Key { key: Some(jwk), .. }) => return Ok(Some(Strength::of(&jwk))),
                Ok(_) => {}
                // The vault does not show a version that is disabled.
                Err(error) if error.status() == Some(StatusCode::Forbidden) => {}
                Err(error) => return Err(error),
            }
        }
        Ok(None)
    }

    async fn create_with(
        &self,
        algorithm: Algorithm,
        strength: Strength,
    ) -> Result<BackendKey, AzureError> {
        let parameters = strength.parameters_for(algorithm).try_into()?;

        let client = self.client().await?;
        let response = client.create_key(&self.key_name, parameters, None).await?;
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

    async fn fetch_version(&self, version: &str) -> Result<Key, AzureError> {
        let options = KeyClientGetKeyOptions {
            key_version: Some(version.into()),
            ..Default::default()
        };

        let client = self.client().await?;
        let response = client.get_key(&self.key_name, Some(options)).await?;
        Ok(response.into_model()?)
    }

    /// Reads every page, because the vault lists versions in no particular order.
    async fn list_versions(&self) -> Result<Vec<KeyVersion>, AzureError> {
        let client = self.client().await?;
        let pager = client.list_key_properties_versions(&self.key_name, None)?;

        let listed: Vec<KeyProperties> = match pager.try_collect().await {
            Ok(listed) => listed,
            Err(error) if error.http_status() == Some(StatusCode::NotFound) => Vec::new(),
            Err(error) => return Err(error.into()),
        };

        let mut versions: Vec<_> = listed.iter().filter_map(to_version).collect();
        versions.sort_by_key(|version| Reverse(version.created_at));
        Ok(versions)
    }
}
