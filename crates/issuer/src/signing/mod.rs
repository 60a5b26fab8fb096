//! Signing keys: where they live, which one signs, and when the next comes.

#[cfg(feature = "azure")]
mod azure;
mod backend;
mod local;
#[cfg(feature = "pkcs11")]
mod pkcs11;
mod public;
mod rotation;

use std::borrow::Borrow;
use std::path::Path;
use std::time::Duration;

use grantway_config::Time;
use grantway_store::directory::SigningKey;
use jiff::Timestamp;

use self::backend::{Backend, Outcome};
use crate::syntax::{Algorithm, Signing};

/// For one call to a vault, retries included.
const PATIENCE: Duration = Duration::from_secs(10);

pub struct Keys {
    backend: Box<dyn Backend>,
    place: String,
    pub(crate) algorithm: Algorithm,
    rotate_every: Duration,
    publish_ahead: Duration,
    token_lifetime: Duration,
}

impl Algorithm {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Rs256 => "RS256",
            Self::Es256 => "ES256",
        }
    }

    fn of(key: &SigningKey) -> Result<Self, String> {
        [Self::Rs256, Self::Es256]
            .into_iter()
            .find(|known| known.name() == key.algorithm)
            .ok_or("the key's algorithm is unknown".into())
    }
}

impl Keys {
    pub(crate) fn new(
        signing: &Signing,
        folder: &Path,
        token_lifetime: Duration,
    ) -> Result<Self, String> {
        let is_local = signing.secret.is_some() || signing.secret_file.is_some();
        let backend: Box<dyn Backend> = match (&signing.pkcs11, &signing.azure) {
            (None, None) => Box::new(local::Local::new(signing, folder)?),
            #[cfg(feature = "pkcs11")]
            (Some(module), None) if !is_local => Box::new(pkcs11::Token::new(module, folder)),
            #[cfg(feature = "azure")]
            (None, Some(vault)) if !is_local => Box::new(azure::Vault::new(vault, folder)?),
            (Some(_), None) | (None, Some(_)) if !is_local => {
                return Err("this build of Grantway was made without that back end".into());
            }
            _ => {
                return Err(
                    "keys live in one place: give one of `secret`, `secret_file`, `pkcs11` and `azure`"
                        .into(),
                );
            }
        };
        let rotate_every = signing.rotate_every.unwrap_or(Time::seconds(90 * 86_400)).0;
        let publish_ahead = signing.publish_ahead.unwrap_or(Time::seconds(600)).0;
        if rotate_every <= publish_ahead {
            return Err("`rotate_every` must be longer than `publish_ahead`".into());
        }
        Ok(Self {
            place: backend.name(),
            backend,
            algorithm: signing.algorithm,
            rotate_every,
            publish_ahead,
            token_lifetime,
        })
    }

    pub(crate) fn are_local(&self) -> bool {
        self.place == local::NAME
    }

    /// The one that signs now, of keys in the order in which they start.
    pub fn current<'k, K: Borrow<SigningKey>>(
        &self,
        keys: impl IntoIterator<Item = &'k K>,
        now: Timestamp,
    ) -> Option<&'k K> {
        let signs = |key: &SigningKey| key.backend == self.place && key.signs_from <= now;
        keys.into_iter().filter(|&key| signs(key.borrow())).last()
    }

    pub(crate) async fn sign(&self, key: &SigningKey, message: &[u8]) -> Result<Vec<u8>, String> {
        patiently(self.backend.sign(key, message)).await
    }
}

async fn patiently<T>(call: Outcome<'_, T>) -> Result<T, String> {
    tokio::time::timeout(PATIENCE, call)
        .await
        .unwrap_or_else(|_| Err("the key's back end does not answer".into()))
}
