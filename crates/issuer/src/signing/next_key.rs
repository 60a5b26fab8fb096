//! Finds the key to publish next: one that a vault has created by itself, or a new one.

use grantway_store::Store;
use grantway_store::directory::SigningKey;

use super::backend::{BackendKey, KeyVersion};
use super::rotation::saturating_add;
use super::{SigningError, SigningKeys, with_timeout};

/// A key that is about to be published.
#[derive(Clone)]
pub(super) struct NextKey {
    pub(super) key: BackendKey,
    /// It should have been replaced already, and is taken only because there is no other.
    pub(super) is_overdue: bool,
    /// The published keys that it follows. If another process adds one, it is no longer needed.
    pub(super) follows: Vec<SigningKey>,
}

impl NextKey {
    fn new(key: BackendKey, follows: &[SigningKey]) -> Self {
        Self {
            key,
            is_overdue: false,
            follows: follows.into(),
        }
    }
}

impl SigningKeys {
    /// A key is created only if one `is_due`, and the vault's `versions` hold no fresh one.
    pub(super) async fn find_next_key(
        &self,
        store: &Store,
        keys: &[SigningKey],
        versions: &[KeyVersion],
        is_due: bool,
    ) -> Result<Option<NextKey>, SigningError> {
        let now = store.now();

        let is_fresh = |version: &&KeyVersion| {
            keys.iter()
                .all(|stored| stored.created_at < version.created_at)
                && saturating_add(version.created_at, self.rotate_every) > now
                && version
                    .expires_at
                    .is_none_or(|end| end > saturating_add(now, 2 * self.publish_ahead))
        };
        let fresh = versions.iter().filter(is_fresh).collect();
        if let Some(key) = self.first_usable(store, keys, fresh).await? {
            return Ok(Some(NextKey::new(key, keys)));
        }
        if !is_due {
            return Ok(None);
        }

        let error = match self.generate(keys).await {
            Ok(key) => return Ok(Some(key)),
            Err(error) if self.current(keys, now).is_some() => return Err(error),
            Err(error) => error,
        };

        // The identity may lack the right to create keys. An old key is better than none.
        let is_unexpired = |version: &&KeyVersion| version.expires_at.is_none_or(|end| end > now);
        let unexpired = versions.iter().filter(is_unexpired).collect();
        let Some(key) = self.first_usable(store, keys, unexpired).await? else {
            return Err(error);
        };

        tracing::warn!(%error, "signing with a key that is overdue for rotation");
        Ok(Some(NextKey {
            is_overdue: true,
            ..NextKey::new(key, keys)
        }))
    }

    pub(super) async fn generate(&self, keys: &[SigningKey]) -> Result<NextKey, SigningError> {
        let key = with_timeout(self.backend.generate(self.algorithm)).await?;
        Ok(NextKey::new(key, keys))
    }

    /// The first of the versions that can sign, and is neither published nor withdrawn.
    async fn first_usable(
        &self,
        store: &Store,
        keys: &[SigningKey],
        versions: Vec<&KeyVersion>,
    ) -> Result<Option<BackendKey>, SigningError> {
        for version in versions {
            if keys.iter().any(|stored| stored.handle == version.handle) {
                continue;
            }

            if let Some(key) = with_timeout(self.backend.load(&version.handle)).await?
                && key.public_key.algorithm() == self.algorithm
                && !store.is_withdrawn_key(&key.public_key.id()).await?
            {
                return Ok(Some(key));
            }
        }
        Ok(None)
    }
}
