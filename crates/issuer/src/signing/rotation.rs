//! Key rotation. A key is published before it signs, and stays published until its last token has
//! expired.

use std::time::Duration;

use grantway_store::Store;
use grantway_store::directory::SigningKey;
use jiff::Timestamp;

use super::backend::{BackendKey, NewestKey};
use super::{SigningError, SigningKeys, with_timeout};

/// How long a key stays published after its last token has expired. It covers verifiers that allow
/// for clock skew, and a signature that was in progress when the next key took over.
const GRACE_PERIOD: Duration = Duration::from_secs(90);

impl SigningKeys {
    /// Checks that the configuration matches the stored keys, and keeps them published for longer
    /// if the token lifetime has grown.
    pub async fn prepare(&self, store: &Store) -> Result<(), SigningError> {
        let keys = store.signing_keys().await?;

        let backend_keys: Vec<_> = keys.iter().filter(|key| self.is_in_backend(key)).collect();
        self.backend.prepare(&backend_keys)?;

        let token_seconds = self.token_lifetime.as_secs();
        for key in &keys {
            if key.token_seconds < token_seconds {
                store.extend_signing_key(&key.id, token_seconds).await?;
            }
        }

        Ok(())
    }

    /// Returns when `key` leaves the key set, or `None` while it has no successor.
    pub fn retires_at(key: &SigningKey, keys: &[SigningKey]) -> Option<Timestamp> {
        let position = keys.iter().position(|other| other.id == key.id)?;
        let successor = keys.get(position + 1)?;

        let overlap = Duration::from_secs(key.token_seconds) + GRACE_PERIOD;
        Some(saturating_add(successor.signs_from, overlap))
    }

    /// Creates the next key now. It signs after `publish_ahead`, unless `sign_immediately` is set.
    pub async fn rotate(
        &self,
        store: &Store,
        sign_immediately: bool,
    ) -> Result<SigningKey, SigningError> {
        let keys = store.signing_keys().await?;
        let new_key = self.generate().await?;

        self.publish(store, new_key, &keys, sign_immediately)
            .await?
            .ok_or(SigningError::ConcurrentRotation)
    }

    /// Removes a key from the key set, which invalidates every token that it has signed.
    pub async fn remove(
        &self,
        store: &Store,
        key: &SigningKey,
        is_withdrawn: bool,
    ) -> Result<(), SigningError> {
        store.remove_signing_key(&key.id, is_withdrawn).await?;

        if self.is_in_backend(key) {
            with_timeout(self.backend.destroy(key)).await?;
        }

        Ok(())
    }

    /// Whether the newest key is in a different back end than the configured one.
    pub(crate) fn is_changing_backend(&self, keys: &[SigningKey]) -> bool {
        let newest = keys.iter().max_by_key(|key| key.created_at);
        newest.is_some_and(|key| !self.is_in_backend(key))
    }

    /// Removes retired keys, and publishes the next key if one is due.
    ///
    /// With `poll_backend`, it also adopts a key that a vault has created by itself.
    pub(crate) async fn maintain(
        &self,
        store: &Store,
        keys: &[SigningKey],
        poll_backend: bool,
    ) -> Result<(), SigningError> {
        let now = store.now();

        for key in keys {
            if Self::retires_at(key, keys).is_some_and(|retirement| retirement < now) {
                self.remove(store, key, false).await?;
            }
        }

        let newest = keys.iter().rfind(|key| self.is_in_backend(key));
        let adopted = if poll_backend || newest.is_none() {
            self.find_key_to_adopt(store, keys, now).await?
        } else {
            None
        };

        // If the keys were moved to another back end and back again, this back end's previous key
        // is being retired and must not sign again. So the new key takes over immediately.
        let backend_changed = poll_backend && self.is_changing_backend(keys);
        let needs_new_key =
            backend_changed || newest.is_none_or(|key| self.needs_successor(key, now));

        let new_key = match adopted {
            Some(key) => key,
            None if needs_new_key => self.generate().await?,
            None => return Ok(()),
        };

        self.publish(store, new_key, keys, backend_changed).await?;
        Ok(())
    }

    fn needs_successor(&self, key: &SigningKey, now: Timestamp) -> bool {
        let due_at = saturating_add(key.signs_from, self.rotate_every - self.publish_ahead);
        key.algorithm != self.algorithm.name() || due_at <= now
    }

    /// Returns the back end's newest key, if it is usable and newer than all stored keys.
    async fn find_key_to_adopt(
        &self,
        store: &Store,
        keys: &[SigningKey],
        now: Timestamp,
    ) -> Result<Option<BackendKey>, SigningError> {
        let Some(NewestKey { key, created_at }) = with_timeout(self.backend.newest_key()).await?
        else {
            return Ok(None);
        };

        let is_new = keys
            .iter()
            .all(|stored| stored.handle != key.handle && stored.created_at < created_at);
        let is_usable = key.public_key.algorithm() == self.algorithm
            && saturating_add(created_at, self.rotate_every) > now;

        if !is_new || !is_usable || store.is_withdrawn_key(&key.public_key.id()).await? {
            return Ok(None);
        }

        Ok(Some(key))
    }

    async fn generate(&self) -> Result<BackendKey, SigningError> {
        with_timeout(self.backend.generate(self.algorithm)).await
    }

    /// Adds a key to the key set. Returns `None` if another process added one first.
    async fn publish(
        &self,
        store: &Store,
        new_key: BackendKey,
        keys: &[SigningKey],
        sign_immediately: bool,
    ) -> Result<Option<SigningKey>, SigningError> {
        let now = store.now();

        // While no key can sign, waiting would only prolong an outage.
        let signs_from = if sign_immediately || self.current(keys, now).is_none() {
            now
        } else {
            saturating_add(now, self.publish_ahead)
        };

        let key = SigningKey {
            id: new_key.public_key.id(),
            algorithm: new_key.public_key.algorithm().name().into(),
            backend: self.backend_name.clone(),
            handle: new_key.handle,
            jwk: new_key.public_key.to_jwk(),
            created_at: now,
            signs_from,
            token_seconds: self.token_lifetime.as_secs(),
        };

        if !store.add_signing_key(&key, keys).await? {
            with_timeout(self.backend.destroy(&key)).await?;
            return Ok(None);
        }

        tracing::info!(key = key.id, %signs_from, "signing key published");
        Ok(Some(key))
    }
}

fn saturating_add(time: Timestamp, duration: Duration) -> Timestamp {
    time.checked_add(duration).unwrap_or(Timestamp::MAX)
}
