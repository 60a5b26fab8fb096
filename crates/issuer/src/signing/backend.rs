//! The interface to wherever private keys are kept.

use futures_util::future::BoxFuture;
use grantway_store::directory::SigningKey;
use jiff::Timestamp;

use super::SigningError;
use super::public_key::PublicKey;
use crate::syntax::Algorithm;

pub(super) type BackendFuture<'a, T> = BoxFuture<'a, Result<T, SigningError>>;

/// A key pair that a back end holds.
#[derive(Clone)]
pub(super) struct BackendKey {
    /// Everything that the back end needs to sign with this key again.
    pub(super) handle: String,
    pub(super) public_key: PublicKey,
    /// When the back end stops signing with it.
    pub(super) expires_at: Option<Timestamp>,
}

/// A key in a vault, which the vault may have created by itself.
pub(super) struct KeyVersion {
    pub(super) handle: String,
    pub(super) created_at: Timestamp,
    /// For a version that is disabled, this is in the past.
    pub(super) expires_at: Option<Timestamp>,
}

/// Holds private keys and signs with them. No back end ever reveals a private key.
pub(super) trait Backend: Send + Sync {
    /// Identifies the back end. It is stored with each key, so that a key is only ever looked up
    /// in the back end that created it.
    fn name(&self) -> String;

    fn generate(&self, algorithm: Algorithm) -> BackendFuture<'_, BackendKey>;

    /// Returns the signature in the format that JWS uses.
    fn sign<'a>(&'a self, key: &'a SigningKey, message: &'a [u8]) -> BackendFuture<'a, Vec<u8>>;

    /// All keys, newest first, for a back end that can also rotate keys by itself.
    fn versions(&self) -> BackendFuture<'_, Vec<KeyVersion>> {
        Box::pin(async { Ok(Vec::new()) })
    }

    /// One of [`Self::versions`], unless it cannot sign tokens.
    fn load<'a>(&'a self, _handle: &'a str) -> BackendFuture<'a, Option<BackendKey>> {
        Box::pin(async { Ok(None) })
    }

    /// Fails if the configuration does not match this back end's stored keys. It must not fail
    /// because of an outage.
    fn prepare(&self, _stored_keys: &[&SigningKey]) -> Result<(), SigningError> {
        Ok(())
    }

    fn destroy<'a>(&'a self, _key: &'a SigningKey) -> BackendFuture<'a, ()> {
        Box::pin(async { Ok(()) })
    }
}
