//! Signing keys: where they live, which one signs, and when the next comes.

#[cfg(feature = "azure")]
mod azure;
mod local;
#[cfg(feature = "pkcs11")]
mod pkcs11;
mod public;
mod rotation;

use std::path::Path;
use std::time::Duration;

use futures_util::future::BoxFuture;
use grantway_config::Time;
use grantway_store::directory::SigningKey;
use jiff::Timestamp;

use self::public::PublicKey;
use crate::syntax::{Algorithm, Signing};

/// For one call to a vault, retries included.
const PATIENCE: Duration = Duration::from_secs(10);

type Outcome<'a, T> = BoxFuture<'a, Result<T, String>>;

/// A key pair that a back end holds.
struct Made {
    /// All that the back end needs to sign with it again.
    handle: String,
    public: PublicKey,
}

/// Where the private halves live. None of them ever shows one.
trait Backend: Send + Sync {
    /// Stored with each key, so that no key is looked for in another place than its own.
    fn name(&self) -> String;

    fn make(&self, algorithm: Algorithm) -> Outcome<'_, Made>;

    /// Gives the signature as a JWS has it.
    fn sign<'a>(&'a self, key: &'a SigningKey, message: &'a [u8]) -> Outcome<'a, Vec<u8>>;

    /// The newest key, where the vault can also make one by itself.
    fn newest(&self) -> Outcome<'_, Option<(Made, Timestamp)>> {
        Box::pin(async { Ok(None) })
    }

    /// Fails if the file does not fit the keys that there are. An outage is no such failure.
    fn prepare(&self, _own_keys: &[&SigningKey]) -> Result<(), String> {
        Ok(())
    }

    fn destroy<'a>(&'a self, _key: &'a SigningKey) -> Outcome<'a, ()> {
        Box::pin(async { Ok(()) })
    }
}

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
    pub(crate) fn new(signing: &Signing, folder: &Path, token_lifetime: Duration) -> Result<Self, String> {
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

    /// The one that signs now, of keys in the order in which they start.
    pub fn current<'k>(
        &self,
        keys: impl IntoIterator<Item = &'k SigningKey>,
        now: Timestamp,
    ) -> Option<&'k SigningKey> {
        keys.into_iter().filter(|key| key.backend == self.place && key.signs_from <= now).last()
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
