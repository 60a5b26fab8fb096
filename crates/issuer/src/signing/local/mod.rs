//! Keys that Grantway generates itself. They are stored in the database, encrypted under a secret
//! that is kept outside it.

mod key_pair;
mod secret_file;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use aws_lc_rs::aead::{AES_256_GCM, Aad, NONCE_LEN, Nonce, RandomizedNonceKey};
use aws_lc_rs::error::{KeyRejected, Unspecified};
use aws_lc_rs::hkdf::{HKDF_SHA256, Salt};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use grantway_store::directory::SigningKey;

use self::key_pair::KeyPair;
use self::secret_file::SecretFileError;
use super::backend::{Backend, BackendFuture, BackendKey};
use super::error::{ConfigError, SigningError};
use crate::blocking_pool::{HASHING, SIGNING};
use crate::syntax::{Algorithm, Signing};

pub(super) const BACKEND_NAME: &str = "local";
pub(super) const MIN_SECRET_LENGTH: usize = 32;
const DEFAULT_SECRET_FILE: &str = "grantway.key";

#[derive(Debug, thiserror::Error)]
pub enum LocalError {
    #[error("cannot use `{}`, which holds the signing keys' secret: {source}", path.display())]
    SecretFile {
        path: PathBuf,
        source: SecretFileError,
    },

    #[error("the signing keys were encrypted under another secret than this one")]
    WrongSecret,

    #[error("a stored signing key is not valid base64")]
    InvalidHandle(#[source] base64::DecodeError),

    #[error("a stored signing key is not a valid private key")]
    InvalidKey(#[source] KeyRejected),

    #[error("a cryptographic operation failed")]
    Crypto(#[from] Unspecified),
}

pub(super) struct LocalBackend {
    /// Comes from the configuration, or else from `secret_file` once the back end is prepared.
    secret: OnceLock<String>,
    secret_file: PathBuf,
    /// Decrypted keys, by key id.
    cache: Mutex<HashMap<String, Arc<KeyPair>>>,
}

impl LocalBackend {
    pub(super) fn new(signing: &Signing, folder: &Path) -> Result<Self, ConfigError> {
        let secret = match &signing.secret {
            Some(secret) if secret.len() < MIN_SECRET_LENGTH || signing.secret_file.is_some() => {
                return Err(ConfigError::InvalidSecret);
            }
            Some(secret) => OnceLock::from(secret.clone()),
            None => OnceLock::new(),
        };

        let file_name = signing.secret_file.as_deref();
        Ok(Self {
            secret,
            secret_file: folder.join(file_name.unwrap_or(DEFAULT_SECRET_FILE)),
            cache: Mutex::default(),
        })
    }

    /// Creates a missing file only while no stored key depends on a previous secret.
    fn load_secret(&self, stored_keys: &[&SigningKey]) -> Result<String, LocalError> {
        let secret = if stored_keys.is_empty() {
            secret_file::read_or_create(&self.secret_file)
        } else {
            secret_file::read(&self.secret_file)
        };

        secret.map_err(|source| LocalError::SecretFile {
            path: self.secret_file.clone(),
            source,
        })
    }

    /// Derives the encryption key from the secret.
    fn cipher(&self) -> Result<RandomizedNonceKey, Unspecified> {
        let secret = self.secret.get().ok_or(Unspecified)?;

        let mut key = [0; 32];
        Salt::new(HKDF_SHA256, b"grantway")
            .extract(secret.as_bytes())
            .expand(&[b"signing keys"], &AES_256_GCM)?
            .fill(&mut key)?;

        RandomizedNonceKey::new(&AES_256_GCM, &key)
    }

    /// Returns the key's handle: the nonce and the encrypted private key, in base64.
    fn encrypt(&self, key_id: &str, pair: &KeyPair) -> Result<String, LocalError> {
        let mut buffer = pair.to_pkcs8()?;
        let nonce = self
            .cipher()?
            .seal_in_place_append_tag(Aad::from(key_id), &mut buffer)?;

        Ok(STANDARD.encode([nonce.as_ref().as_slice(), &buffer].concat()))
    }

    /// Returns the private key in PKCS#8.
    fn decrypt(&self, key: &SigningKey) -> Result<Vec<u8>, LocalError> {
        let mut buffer = STANDARD
            .decode(&key.handle)
            .map_err(LocalError::InvalidHandle)?;
        let (nonce, ciphertext) = buffer
            .split_first_chunk_mut::<NONCE_LEN>()
            .ok_or(LocalError::WrongSecret)?;

        let cipher = self.cipher().map_err(|_| LocalError::WrongSecret)?;
        let pkcs8 = cipher
            .open_in_place(Nonce::from(&*nonce), Aad::from(&key.id), ciphertext)
            .map_err(|_| LocalError::WrongSecret)?;

        Ok(pkcs8.to_vec())
    }

    fn key_pair(&self, key: &SigningKey) -> Result<Arc<KeyPair>, SigningError> {
        let mut cache = self.lock_cache();
        if let Some(pair) = cache.get(&key.id) {
            return Ok(pair.clone());
        }

        let pkcs8 = self.decrypt(key)?;
        let pair = Arc::new(KeyPair::from_pkcs8(Algorithm::of(key)?, &pkcs8)?);
        cache.insert(key.id.clone(), pair.clone());

        Ok(pair)
    }

    fn lock_cache(&self) -> MutexGuard<'_, HashMap<String, Arc<KeyPair>>> {
        self.cache.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Backend for LocalBackend {
    fn name(&self) -> String {
        BACKEND_NAME.into()
    }

    fn prepare(&self, stored_keys: &[&SigningKey]) -> Result<(), SigningError> {
        if self.secret.get().is_none() {
            let secret = self.load_secret(stored_keys)?;
            self.secret.get_or_init(|| secret);
        }

        // Decrypting every key shows that the secret is the right one.
        for key in stored_keys {
            self.key_pair(key)?;
        }

        Ok(())
    }

    fn generate(&self, algorithm: Algorithm) -> BackendFuture<'_, BackendKey> {
        Box::pin(async move {
            let pair = HASHING.run(move || KeyPair::generate(algorithm)).await??;

            let public_key = pair.public_key()?;
            let handle = self.encrypt(&public_key.id(), &pair)?;
            Ok(BackendKey {
                handle,
                public_key,
                expires_at: None,
            })
        })
    }

    fn sign<'a>(&'a self, key: &'a SigningKey, message: &'a [u8]) -> BackendFuture<'a, Vec<u8>> {
        Box::pin(async move {
            let pair = self.key_pair(key)?;
            let message = message.to_vec();

            let signature = SIGNING.run(move || pair.sign(&message)).await??;
            Ok(signature)
        })
    }

    fn destroy<'a>(&'a self, key: &'a SigningKey) -> BackendFuture<'a, ()> {
        self.lock_cache().remove(&key.id);
        Box::pin(async { Ok(()) })
    }
}
