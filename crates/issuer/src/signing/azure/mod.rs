//! Keys in Azure Key Vault: each is a version of one named key, and only digests are sent to it.

use std::path::Path;
use std::sync::Arc;

use aws_lc_rs::digest::{SHA256, digest};
use azure_core::credentials::TokenCredential;
use azure_core::http::{ClientOptions, ExponentialRetryOptions, RetryOptions, Transport};
use azure_core::time::Duration;
use azure_identity::{
    ClientSecretCredential, ClientSecretCredentialOptions, ManagedIdentityCredential,
    ManagedIdentityCredentialOptions, UserAssignedId, WorkloadIdentityCredential,
};
use azure_security_keyvault_keys::models::{
    CreateKeyParameters, CurveName, Key, KeyClientGetKeyOptions, KeyClientSignOptions,
    KeyOperation, KeyProperties, KeyType, SignParameters, SignatureAlgorithm,
};
use azure_security_keyvault_keys::{KeyClient, KeyClientOptions};
use futures_util::TryStreamExt;
use grantway_store::directory::SigningKey;
use jiff::Timestamp;
use tokio::sync::OnceCell;
use url::Url;

use super::backend::{Backend, Made, Outcome};
use super::public::PublicKey;
use crate::syntax::{Algorithm, Azure, AzureCredential};

pub(super) struct Vault {
    settings: Azure,
    is_on_loopback: bool,
    authorities: Option<Vec<reqwest::Certificate>>,
    /// Made on first use: a credential reads the environment, which `check` need not have.
    client: OnceCell<KeyClient>,
}

/// The first line only: the rest may quote a reply.
fn text(error: impl std::fmt::Display) -> String {
    format!(
        "Key Vault: {}",
        error.to_string().lines().next().unwrap_or_default()
    )
}

impl Vault {
    pub(super) fn new(settings: &Azure, folder: &Path) -> Result<Self, String> {
        let url = Url::parse(&settings.vault)
            .ok()
            .filter(|url| url.scheme() == "https")
            .ok_or("`vault` must be an https URL")?;
        let has_secret = [
            &settings.tenant_id,
            &settings.client_id,
            &settings.client_secret,
        ]
        .iter()
        .all(|part| part.is_some());
        if has_secret != (settings.credential == AzureCredential::ClientSecret) {
            return Err(
                "`credential: client_secret` goes with `tenant_id`, `client_id` and `client_secret`".into()
            );
        }
        let read = |ca: &str| {
            let pem = std::fs::read(folder.join(ca))
                .map_err(|error| format!("cannot read `{ca}`: {error}"))?;
            reqwest::Certificate::from_pem_bundle(&pem)
                .map_err(|_| format!("`{ca}` holds no PEM certificate"))
        };
        let (authorities, is_on_loopback) = (
            settings.ca.as_deref().map(read).transpose()?,
            url.host_str() == Some("127.0.0.1"),
        );
        Ok(Self {
            settings: settings.clone(),
            is_on_loopback,
            authorities,
            client: OnceCell::new(),
        })
    }

    fn connect(&self) -> Result<KeyClient, String> {
        let http = reqwest::Client::builder().redirect(reqwest::redirect::Policy::none());
        let http = self
            .authorities
            .clone()
            .into_iter()
            .fold(http, reqwest::ClientBuilder::tls_certs_only);
        let http = if self.is_on_loopback {
            http.no_proxy()
        } else {
            http
        };
        // The SDK would go on for a minute, and a client is waiting.
        let retry = ExponentialRetryOptions {
            max_retries: 3,
            max_total_elapsed: Duration::seconds(5),
            ..Default::default()
        };
        let client_options = ClientOptions {
            transport: Some(Transport::new(Arc::new(http.build().map_err(text)?))),
            retry: RetryOptions::exponential(retry),
            ..Default::default()
        };
        let [tenant, client, secret] = [
            &self.settings.tenant_id,
            &self.settings.client_id,
            &self.settings.client_secret,
        ]
        .map(|part| part.as_ref().map(ToString::to_string));
        let credential: Arc<dyn TokenCredential> = match self.settings.credential {
            AzureCredential::ClientSecret => {
                let options = Some(ClientSecretCredentialOptions {
                    client_options: client_options.clone(),
                });
                ClientSecretCredential::new(
                    &tenant.unwrap_or_default(),
                    client.unwrap_or_default(),
                    secret.unwrap_or_default().into(),
                    options,
                )
                .map_err(text)?
            }
            AzureCredential::ManagedIdentity => {
                let options = ManagedIdentityCredentialOptions {
                    user_assigned_id: client.map(UserAssignedId::ClientId),
                    ..Default::default()
                };
                ManagedIdentityCredential::new(Some(options)).map_err(text)?
            }
            AzureCredential::WorkloadIdentity => {
                WorkloadIdentityCredential::new(None).map_err(text)?
            }
        };
        // The challenge must name a domain that the vault is under, and an emulator's address is under none.
        let options = KeyClientOptions {
            client_options,
            verify_challenge_resource: Some(!self.is_on_loopback),
            ..Default::default()
        };
        KeyClient::new(&self.settings.vault, credential, Some(options)).map_err(text)
    }

    async fn client(&self) -> Result<&KeyClient, String> {
        self.client.get_or_try_init(async || self.connect()).await
    }
}

fn version(id: Option<&str>) -> Result<String, String> {
    id.and_then(|id| id.rsplit('/').next())
        .map(String::from)
        .ok_or_else(|| text("a key has no id"))
}

fn made(key: Key) -> Result<Made, String> {
    let key = key.key.ok_or_else(|| text("the reply holds no key"))?;
    let public = match (key.n, key.e, key.x, key.y) {
        (Some(n), Some(e), ..) => PublicKey::Rsa { n, e },
        (_, _, Some(x), Some(y)) if key.crv == Some(CurveName::P256) => PublicKey::P256 { x, y },
        _ => return Err(text("the key is neither RSA nor P-256")),
    };
    Ok(Made {
        handle: version(key.kid.as_deref())?,
        public,
    })
}

impl Backend for Vault {
    fn name(&self) -> String {
        format!(
            "{}/keys/{}",
            self.settings.vault.trim_end_matches('/'),
            self.settings.key
        )
    }

    fn make(&self, algorithm: Algorithm) -> Outcome<'_, Made> {
        let (kty, key_size, curve) = match algorithm {
            Algorithm::Rs256 => (KeyType::Rsa, Some(2048), None),
            Algorithm::Es256 => (KeyType::Ec, None, Some(CurveName::P256)),
        };
        let wish = CreateKeyParameters {
            kty: Some(kty),
            key_size,
            curve,
            key_ops: Some(vec![KeyOperation::Sign]),
            ..Default::default()
        };
        Box::pin(async move {
            let answer = self
                .client()
                .await?
                .create_key(&self.settings.key, wish.try_into().map_err(text)?, None)
                .await;
            made(
                answer
                    .and_then(|answer| answer.into_model())
                    .map_err(text)?,
            )
        })
    }

    fn sign<'a>(&'a self, key: &'a SigningKey, message: &'a [u8]) -> Outcome<'a, Vec<u8>> {
        Box::pin(async move {
            let algorithm = if Algorithm::of(key)? == Algorithm::Rs256 {
                SignatureAlgorithm::Rs256
            } else {
                SignatureAlgorithm::Es256
            };
            let wish = SignParameters {
                algorithm: Some(algorithm),
                value: Some(digest(&SHA256, message).as_ref().into()),
            };
            let options = KeyClientSignOptions {
                key_version: Some(key.handle.clone()),
                ..Default::default()
            };
            let answer = self
                .client()
                .await?
                .sign(
                    &self.settings.key,
                    wish.try_into().map_err(text)?,
                    Some(options),
                )
                .await;
            answer
                .and_then(|answer| answer.into_model())
                .map_err(text)?
                .result
                .ok_or_else(|| text("the reply holds no signature"))
        })
    }

    /// Versions are listed in no order, so all pages are read.
    fn newest(&self) -> Outcome<'_, Option<(Made, Timestamp)>> {
        Box::pin(async move {
            let client = self.client().await?;
            let listed = client
                .list_key_properties_versions(&self.settings.key, None)
                .map_err(text)?
                .try_collect()
                .await;
            let versions: Vec<KeyProperties> = match listed {
                Err(error)
                    if error.http_status() == Some(azure_core::http::StatusCode::NotFound) =>
                {
                    return Ok(None);
                }
                listed => listed.map_err(text)?,
            };
            let now = azure_core::time::OffsetDateTime::now_utc();
            let usable = versions.iter().filter_map(|key| {
                let state = key
                    .attributes
                    .as_ref()
                    .filter(|state| state.enabled == Some(true))?;
                let is_in_time = state.expires.is_none_or(|end| end > now)
                    && state.not_before.is_none_or(|start| start <= now);
                is_in_time.then_some((state.created?.unix_timestamp(), key.kid.as_deref()))
            });
            let Some((created, id)) = usable.max() else {
                return Ok(None);
            };
            let options = KeyClientGetKeyOptions {
                key_version: Some(version(id)?),
                ..Default::default()
            };
            let key = client
                .get_key(&self.settings.key, Some(options))
                .await
                .and_then(|answer| answer.into_model());
            Ok(Some((
                made(key.map_err(text)?)?,
                Timestamp::from_second(created).map_err(text)?,
            )))
        })
    }
}
