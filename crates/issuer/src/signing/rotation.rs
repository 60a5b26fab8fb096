//! Key rotation. A key is published before it signs, and stays published until its last token has
//! expired.

use std::time::Duration;

use grantway_store::Store;
use grantway_store::directory::SigningKey;
use jiff::Timestamp;

use super::backend::KeyVersion;
use super::next_key::NextKey;
use super::{SigningError, SigningKeys, with_timeout};

/// How long a key stays published after its last token has expired. It covers verifiers that allow
/// for clock skew, and a signature that was in progress when the next key took over.
const GRACE_PERIOD: Duration = Duration::from_secs(90);

/// How long before a key expires in its vault its successor is created.
const EXPIRY_LEAD: Duration = Duration::from_secs(86_400);

impl SigningKeys {
    /// Checks that the configuration matches the stored keys.
    pub fn prepare(&self, keys: &[SigningKey]) -> Result<(), SigningError> {
        let backend_keys: Vec<_> = keys.iter().filter(|key| self.is_in_backend(key)).collect();
        self.backend.prepare(&backend_keys)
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
        let new_key = self.generate(&keys).await?;

        self.publish(store, new_key, sign_immediately)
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
            let destroyed = with_timeout(self.backend.destroy(key)).await;
            destroyed.map_err(|error| SigningError::NotDestroyed(Box::new(error)))?;
        }

        Ok(())
    }

    /// Whether the newest key is in a different back end than the configured one.
    pub(crate) fn is_changing_backend(&self, keys: &[SigningKey]) -> bool {
        let newest = keys.iter().max_by_key(|key| key.created_at);
        newest.is_some_and(|key| !self.is_in_backend(key))
    }

    /// Gets a key from the back end that the keys are moving to, and keeps it for [`Self::maintain`].
    pub(crate) async fn prepare_move(
        &self,
        store: &Store,
        keys: &[SigningKey],
    ) -> Result<(), SigningError> {
        let versions = with_timeout(self.backend.versions()).await?;
        *self.next_key.lock().await = self.find_next_key(store, keys, &versions, true).await?;
        Ok(())
    }

    /// Removes retired keys, and publishes the next key if one is due.
    ///
    /// With `poll_backend`, it also learns what a vault has done to the keys by itself.
    pub(crate) async fn maintain(
        &self,
        store: &Store,
        keys: &[SigningKey],
        poll_backend: bool,
    ) -> Result<(), SigningError> {
        let now = store.now();
        self.extend_or_retire(store, keys, now).await?;

        let mut next_key = self.next_key.lock().await;
        let has_no_key = self.current(keys, now).is_none();

        if next_key.is_none() {
            let mut versions = Vec::new();
            if poll_backend || has_no_key {
                versions = with_timeout(self.backend.versions()).await?;
                record_expiries(store, keys, &versions).await?;
            }

            let newest = keys.iter().rfind(|key| self.is_in_backend(key));
            let is_due = has_no_key || newest.is_none_or(|key| self.needs_successor(key, now));
            *next_key = self.find_next_key(store, keys, &versions, is_due).await?;
        }

        if let Some(key) = next_key.clone() {
            // If the keys were moved to another back end and back again, this back end's previous
            // key is being retired and must not sign again. So the new key takes over immediately.
            let sign_immediately = self.is_changing_backend(keys);

            self.publish(store, key, sign_immediately).await?;
            *next_key = None;
        }
        Ok(())
    }

    /// Keeps keys published for longer if the token lifetime has grown, and removes retired ones.
    async fn extend_or_retire(
        &self,
        store: &Store,
        keys: &[SigningKey],
        now: Timestamp,
    ) -> Result<(), SigningError> {
        let token_seconds = self.token_lifetime.as_secs();

        for key in keys {
            if Self::retires_at(key, keys).is_some_and(|retirement| retirement < now) {
                self.remove(store, key, false).await?;
            } else if key.token_seconds < token_seconds {
                store.extend_signing_key(&key.id, token_seconds).await?;
            }
        }
        Ok(())
    }

    fn needs_successor(&self, key: &SigningKey, now: Timestamp) -> bool {
        let mut signs_for = self.rotate_every - self.publish_ahead;

        if let Some(expires_at) = key.expires_at {
            let life = Duration::try_from(expires_at.duration_since(key.signs_from));
            let life = life.unwrap_or_default();

            // Half its life at most, so that short-lived keys are not replaced all the time.
            let lead = EXPIRY_LEAD.max(2 * self.publish_ahead).min(life / 2);
            signs_for = signs_for.min(life - lead);
        }

        key.is_overdue
            || key.algorithm != self.algorithm.name()
            || saturating_add(key.signs_from, signs_for) <= now
    }

    /// When a key that is published now starts to sign, unless it is told to at once.
    fn start_of_successor(&self, keys: &[SigningKey], now: Timestamp) -> Timestamp {
        // While no key can sign, waiting would only prolong an outage.
        let Some(current) = self.current(keys, now) else {
            return now;
        };

        let start = saturating_add(now, self.publish_ahead);
        match current.expires_at {
            // The vault's clock may be ahead of this one.
            Some(end) => end
                .checked_sub(GRACE_PERIOD)
                .unwrap_or(now)
                .clamp(now, start),
            None => start,
        }
    }

    /// Adds a key to the key set. Returns `None` if another process added one first.
    async fn publish(
        &self,
        store: &Store,
        next: NextKey,
        sign_immediately: bool,
    ) -> Result<Option<SigningKey>, SigningError> {
        let now = store.now();

        let NextKey {
            key: new_key,
            is_overdue,
            follows,
        } = next;
        let signs_from = if sign_immediately {
            now
        } else {
            self.start_of_successor(&follows, now)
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
            expires_at: new_key.expires_at,
            is_overdue,
        };

        if !store.add_signing_key(&key, &follows).await? {
            with_timeout(self.backend.destroy(&key)).await?;
            return Ok(None);
        }

        tracing::info!(key = key.id, %signs_from, "signing key published");
        Ok(Some(key))
    }
}

/// A vault may give a key an expiry, or disable it, at any time.
async fn record_expiries(
    store: &Store,
    keys: &[SigningKey],
    versions: &[KeyVersion],
) -> Result<(), SigningError> {
    for key in keys {
        if let Some(version) = versions.iter().find(|version| version.handle == key.handle)
            && version.expires_at != key.expires_at
        {
            store
                .set_signing_key_expiry(&key.id, version.expires_at)
                .await?;
        }
    }
    Ok(())
}

pub(super) fn saturating_add(time: Timestamp, duration: Duration) -> Timestamp {
    time.checked_add(duration).unwrap_or(Timestamp::MAX)
}
