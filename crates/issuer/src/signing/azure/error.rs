//! The errors of the Key Vault back end.

use std::error::Error;
use std::io;

use azure_core::error::ErrorKind;
use azure_core::http::StatusCode;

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
    InvalidCa { file: String },
}

#[derive(Debug, thiserror::Error)]
pub enum AzureError {
    /// The SDK's error is not exposed as the source, because it may quote a response.
    #[error("{}", describe(.0))]
    Sdk(azure_core::Error),

    #[error(transparent)]
    HttpClient(#[from] reqwest::Error),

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

impl AzureError {
    pub(super) fn status(&self) -> Option<StatusCode> {
        match self {
            Self::Sdk(error) => error.http_status(),
            _ => None,
        }
    }
}

/// The first line of the innermost cause, which has the provider's own code.
fn describe(error: &azure_core::Error) -> String {
    let causes = std::iter::successors(Some(error as &dyn Error), |&error| error.source());

    let mut message = String::new();
    let mut code = None;
    for cause in causes {
        message = cause.to_string();

        let kind = cause.downcast_ref().map(azure_core::Error::kind);
        if let Some(ErrorKind::HttpResponse { error_code, .. }) = kind {
            code = error_code.as_deref().or(code);
        }
    }

    let first_line = message.lines().next().unwrap_or_default();
    match code {
        Some(code) if !first_line.contains(code) => format!("{first_line} ({code})"),
        _ => first_line.into(),
    }
}
