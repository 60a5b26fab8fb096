//! Signing keys: where they are kept, which one signs, and when they rotate.

#[cfg(feature = "azure")]
mod azure;
mod backend;
mod error;
mod local;
mod next_key;
#[cfg(feature = "pkcs11")]
mod pkcs11;
mod public_key;
mod rotation;

use std::borrow::Borrow;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use grantway_store::directory::SigningKey;
use jiff::Timestamp;
use tokio::sync::Mutex;

use self::backend::{Backend, BackendFuture};
use self::error::ConfigError;
pub use self::error::SigningError;
use self::next_key::NextKey;
use crate::syntax::{Algorithm, Signing};

/// The limit for one call to a back end, retries included.
const BACKEND_TIMEOUT: Duration = Duration::from_secs(10);

const DEFAULT_ROTATE_EVERY: Duration = Duration::from_secs(90 * 86_400);
const DEFAULT_PUBLISH_AHEAD: Duration = Duration::from_secs(600);

/// Signs with the configured back end, and rotates its keys.
pub struct SigningKeys {
    backend: Box<dyn Backend>,
    backend_name: String,
    /// The algorithm of new keys.
    pub(crate) algorithm: Algorithm,
    rotate_every: Duration,
    publish_ahead: Duration,
    token_lifetime: Duration,
    /// A key that is not published yet. It is kept for the next try, so that a database that cannot
    /// be written does not fill a vault with keys.
    next_key: Mutex<Option<NextKey>>,
    last_signature_failed: AtomicBool,
}

impl SigningKeys {
    pub(crate) fn new(
        signing: &Signing,
        folder: &Path,
        token_lifetime: Duration,
    ) -> Result<Self, ConfigError> {
        let backend = configured_backend(signing, folder)?;

        let rotate_every = signing
            .rotate_every
            .map_or(DEFAULT_ROTATE_EVERY, |time| time.0);
        let publish_ahead = signing
            .publish_ahead
            .map_or(DEFAULT_PUBLISH_AHEAD, |time| time.0);
        if rotate_every <= publish_ahead {
            return Err(ConfigError::RotationTooFrequent);
        }

        Ok(Self {
            backend_name: backend.name(),
            backend,
            algorithm: signing.algorithm,
            rotate_every,
            publish_ahead,
            token_lifetime,
            next_key: Mutex::new(None),
            last_signature_failed: AtomicBool::new(false),
        })
    }

    pub(crate) fn are_local(&self) -> bool {
        self.backend_name == local::BACKEND_NAME
    }

    /// Returns the key that signs at `now`. `keys` must be sorted by `signs_from`.
    pub fn current<'k, K: Borrow<SigningKey>>(
        &self,
        keys: impl IntoIterator<Item = &'k K>,
        now: Timestamp,
    ) -> Option<&'k K> {
        let can_sign = |key: &SigningKey| {
            self.is_in_backend(key) && key.expires_at.is_none_or(|end| now < end)
        };

        // If none has started yet, the clock has stepped back, and the first one signs.
        keys.into_iter()
            .filter(|&key| can_sign(key.borrow()))
            .reduce(|current, next| {
                let has_started = next.borrow().signs_from <= now;
                if has_started { next } else { current }
            })
    }

    pub(crate) async fn sign(
        &self,
        key: &SigningKey,
        message: &[u8],
    ) -> Result<Vec<u8>, SigningError> {
        let signature = with_timeout(self.backend.sign(key, message)).await;

        self.last_signature_failed
            .store(signature.is_err(), Ordering::Relaxed);
        signature
    }

    /// True from a failed signature until the next that succeeds.
    pub(crate) fn is_failing(&self) -> bool {
        self.last_signature_failed.load(Ordering::Relaxed)
    }

    /// Whether the configured back end holds the key's private half.
    fn is_in_backend(&self, key: &SigningKey) -> bool {
        key.backend == self.backend_name
    }
}

fn configured_backend(signing: &Signing, folder: &Path) -> Result<Box<dyn Backend>, ConfigError> {
    let has_local_secret = signing.secret.is_some() || signing.secret_file.is_some();

    match (&signing.pkcs11, &signing.azure) {
        (None, None) => Ok(Box::new(local::LocalBackend::new(signing, folder)?)),

        #[cfg(feature = "pkcs11")]
        (Some(settings), None) if !has_local_secret => {
            Ok(Box::new(pkcs11::Pkcs11Backend::new(settings, folder)))
        }

        #[cfg(feature = "azure")]
        (None, Some(settings)) if !has_local_secret => {
            Ok(Box::new(azure::AzureBackend::new(settings, folder)?))
        }

        (Some(_), None) | (None, Some(_)) if !has_local_secret => Err(ConfigError::BackendNotBuilt),
        _ => Err(ConfigError::SeveralBackends),
    }
}

async fn with_timeout<T>(call: BackendFuture<'_, T>) -> Result<T, SigningError> {
    tokio::time::timeout(BACKEND_TIMEOUT, call)
        .await
        .map_err(|_| SigningError::Timeout)?
}

impl Algorithm {
    /// The name in a JWS header's `alg`.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Rs256 => "RS256",
            Self::Es256 => "ES256",
        }
    }

    fn of(key: &SigningKey) -> Result<Self, SigningError> {
        [Self::Rs256, Self::Es256]
            .into_iter()
            .find(|algorithm| algorithm.name() == key.algorithm)
            .ok_or(SigningError::UnknownAlgorithm)
    }
}
