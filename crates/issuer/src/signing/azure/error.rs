//! The errors of the Key Vault back end.

use std::io;

/// A mistake under `issuer.signing.azure` in the configuration.
#[derive(Debug, thiserror::Error)]
pub(crate) enum AzureConfigError {
    #[error("`vault` must be an https URL")]
    InvalidVaultUrl,

    #[error("`credential: client_secret` goes with `tenant_id`, `client_id` and `client_secret`")]
    CredentialMismatch,

    #[error("cannot read `{file}`: {source}")]
    UnreadableCa { file: String, source: io::Error },

    #[error("`{file}` holds no PEM certificate")]
    InvalidCa {
        file: String,
        source: reqwest::Error,
    },
}

#[derive(Debug, thiserror::Error)]
pub enum AzureError {
    /// Only the first line of the SDK's message is shown, because the rest may quote a response.
    /// For the same reason, the SDK's error is not exposed as the source.
    #[error("{}", first_line(.0))]
    Sdk(azure_core::Error),

    #[error(transparent)]
    HttpClient(#[from] reqwest::Error),

    #[error("a key has an invalid creation time: {0}")]
    InvalidCreationTime(#[source] jiff::Error),

    #[error("a key has no id")]
    MissingKeyId,

    #[error("the response holds no key")]
    MissingKey,

    #[error("the response holds no signature")]
    MissingSignature,

    #[error("the key is neither RSA nor P-256")]
    UnsupportedKeyType,
}

impl From<azure_core::Error> for AzureError {
    fn from(error: azure_core::Error) -> Self {
        Self::Sdk(error)
    }
}

fn first_line(error: &azure_core::Error) -> String {
    let message = error.to_string();
    message.lines().next().unwrap_or_default().to_owned()
}
