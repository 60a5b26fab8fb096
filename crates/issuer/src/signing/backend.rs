//! What Grantway asks of the place where private keys live.

use futures_util::future::BoxFuture;
use grantway_store::directory::SigningKey;
use jiff::Timestamp;

use super::public::PublicKey;
use crate::syntax::Algorithm;

pub(super) type Outcome<'a, T> = BoxFuture<'a, Result<T, String>>;

/// A key pair that a back end holds.
pub(super) struct Made {
    /// All that the back end needs to sign with it again.
    pub(super) handle: String,
    pub(super) public: PublicKey,
}

/// Where the private halves live. None of them ever shows one.
pub(super) trait Backend: Send + Sync {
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
