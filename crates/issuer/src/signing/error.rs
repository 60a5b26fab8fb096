//! The errors of signing and key rotation.

#[cfg(feature = "azure")]
use super::azure::{AzureConfigError, AzureError};
use super::local::{LocalError, MIN_SECRET_LENGTH};
#[cfg(feature = "pkcs11")]
use super::pkcs11::Pkcs11Error;
use crate::blocking_pool::PoolError;

/// A mistake under `issuer.signing` in the configuration.
#[derive(Debug, thiserror::Error)]
pub(crate) enum ConfigError {
    #[error("this build of Grantway does not include that back end")]
    BackendNotBuilt,

    #[error("keys live in one place: give one of `secret`, `secret_file`, `pkcs11` and `azure`")]
    SeveralBackends,

    #[error("`rotate_every` must be longer than `publish_ahead`")]
    RotationTooFrequent,

    #[error(
        "`secret` needs {MIN_SECRET_LENGTH} or more random characters, \
         and cannot be combined with `secret_file`"
    )]
    InvalidSecret,

    #[cfg(feature = "azure")]
    #[error(transparent)]
    Azure(#[from] AzureConfigError),
}

/// A failure to create, use or remove a signing key.
#[derive(Debug, thiserror::Error)]
pub enum SigningError {
    #[error("the signing back end did not respond in time")]
    Timeout,

    #[error("the key's algorithm is unknown")]
    UnknownAlgorithm,

    #[error("the public key is not a point on P-256")]
    InvalidPublicKey,

    #[error("another process has just created a key")]
    ConcurrentRotation,

    #[error("the key has left the key set, but its private half could not be destroyed: {0}")]
    NotDestroyed(#[source] Box<Self>),

    /// Boxed, because it is large and every signature returns this type.
    #[error(transparent)]
    Store(Box<grantway_store::Error>),

    #[error(transparent)]
    Pool(#[from] PoolError),

    #[error(transparent)]
    Local(#[from] LocalError),

    #[cfg(feature = "pkcs11")]
    #[error("PKCS#11: {0}")]
    Pkcs11(#[from] Pkcs11Error),

    #[cfg(feature = "azure")]
    #[error("Key Vault: {0}")]
    Azure(#[from] AzureError),
}

impl From<grantway_store::Error> for SigningError {
    fn from(error: grantway_store::Error) -> Self {
        Self::Store(Box::new(error))
    }
}
