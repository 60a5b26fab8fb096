//! Builds a Key Vault client from the configuration.

use std::path::Path;
use std::sync::Arc;

use azure_core::credentials::TokenCredential;
use azure_core::http::{ClientOptions, ExponentialRetryOptions, RetryOptions, Transport};
use azure_core::time::Duration;
use azure_identity::{
    ClientSecretCredential, ClientSecretCredentialOptions, ManagedIdentityCredential,
    ManagedIdentityCredentialOptions, UserAssignedId, WorkloadIdentityCredential,
};
use azure_security_keyvault_keys::{KeyClient, KeyClientOptions};
use grantway_token::{ClientConfig, client_config_trusting};
use url::Url;

use super::{AzureConfigError, AzureError};
use crate::syntax::{Azure, AzureCredential};

pub(super) struct Connector {
    settings: Azure,
    /// True if the vault is an emulator on this machine.
    is_loopback: bool,
    /// `None` to trust the system's certificate authorities.
    tls: Option<ClientConfig>,
}

impl Connector {
    pub(super) fn new(settings: &Azure, folder: &Path) -> Result<Self, AzureConfigError> {
        let url = match Url::parse(&settings.vault) {
            Ok(url) if url.scheme() == "https" => url,
            _ => return Err(AzureConfigError::InvalidVaultUrl),
        };

        let needs_secret = settings.credential == AzureCredential::ClientSecret;
        let has_secret = settings.tenant_id.is_some()
            && settings.client_id.is_some()
            && settings.client_secret.is_some();
        if has_secret != needs_secret {
            return Err(AzureConfigError::CredentialMismatch);
        }

        let tls = match &settings.ca {
            Some(file) => Some(read_ca(folder, file)?),
            None => None,
        };

        Ok(Self {
            settings: settings.clone(),
            is_loopback: url.host_str() == Some("127.0.0.1"),
            tls,
        })
    }

    pub(super) fn connect(&self) -> Result<KeyClient, AzureError> {
        let client_options = self.client_options()?;
        let credential = self.credential(&client_options)?;

        // The authentication challenge must name a parent domain of the vault, and an emulator's
        // address has none.
        let options = KeyClientOptions {
            client_options,
            verify_challenge_resource: Some(!self.is_loopback),
            ..Default::default()
        };

        let client = KeyClient::new(&self.settings.vault, credential, Some(options))?;
        Ok(client)
    }

    fn client_options(&self) -> Result<ClientOptions, AzureError> {
        let mut http = reqwest::Client::builder().redirect(reqwest::redirect::Policy::none());
        if let Some(tls) = &self.tls {
            http = http.tls_backend_preconfigured(tls.clone());
        }
        if self.is_loopback {
            http = http.no_proxy();
        }

        // By default the SDK retries for a minute, which is too long for a waiting client.
        let retry = ExponentialRetryOptions {
            max_retries: 3,
            max_total_elapsed: Duration::seconds(5),
            ..Default::default()
        };

        Ok(ClientOptions {
            transport: Some(Transport::new(Arc::new(http.build()?))),
            retry: RetryOptions::exponential(retry),
            ..Default::default()
        })
    }

    fn credential(
        &self,
        client_options: &ClientOptions,
    ) -> Result<Arc<dyn TokenCredential>, AzureError> {
        let settings = &self.settings;
        let client_id = settings.client_id.as_deref().map(String::from);

        match settings.credential {
            AzureCredential::ClientSecret => {
                let tenant_id = settings.tenant_id.as_deref().unwrap_or_default();
                let secret = settings.client_secret.as_deref().unwrap_or_default();
                let options = ClientSecretCredentialOptions {
                    client_options: client_options.clone(),
                };

                Ok(ClientSecretCredential::new(
                    tenant_id,
                    client_id.unwrap_or_default(),
                    secret.to_owned().into(),
                    Some(options),
                )?)
            }
            AzureCredential::ManagedIdentity => {
                let options = ManagedIdentityCredentialOptions {
                    user_assigned_id: client_id.map(UserAssignedId::ClientId),
                    ..Default::default()
                };

                Ok(ManagedIdentityCredential::new(Some(options))?)
            }
            AzureCredential::WorkloadIdentity => Ok(WorkloadIdentityCredential::new(None)?),
        }
    }
}

fn read_ca(folder: &Path, file: &str) -> Result<ClientConfig, AzureConfigError> {
    let pem =
        std::fs::read(folder.join(file)).map_err(|source| AzureConfigError::UnreadableCa {
            file: file.into(),
            source,
        })?;

    client_config_trusting(&pem).map_err(|_| AzureConfigError::InvalidCa { file: file.into() })
}
