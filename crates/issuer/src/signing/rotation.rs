//! A key is published before it signs, and until its last token has expired.

use std::time::Duration;

use grantway_store::Store;
use grantway_store::directory::SigningKey;
use jiff::Timestamp;

use super::backend::Made;
use super::{Keys, patiently};

/// For verifiers that allow for clocks which differ, and for a signature that was under way.
const GRACE: Duration = Duration::from_secs(90);

fn after(time: Timestamp, wait: Duration) -> Timestamp {
    time.checked_add(wait).unwrap_or(Timestamp::MAX)
}

fn text(error: grantway_store::Error) -> String {
    error.to_string()
}

impl Keys {
    fn own<'k>(&self, keys: &'k [SigningKey]) -> Vec<&'k SigningKey> {
        keys.iter()
            .filter(|key| key.backend == self.place)
            .collect()
    }

    /// Whether the newest key is in another place than the file names.
    pub(crate) fn is_moving(&self, keys: &[SigningKey]) -> bool {
        let newest = keys.iter().max_by_key(|key| key.created_at);
        newest.is_some_and(|key| key.backend != self.place)
    }

    /// Fails if the file does not fit the stored keys.
    pub async fn prepare(&self, store: &Store) -> Result<(), String> {
        let keys = store.signing_keys().await.map_err(text)?;
        self.backend.prepare(&self.own(&keys))?;
        let seconds = self.token_lifetime.as_secs();
        for key in keys.iter().filter(|key| key.token_seconds < seconds) {
            store
                .extend_signing_key(&key.id, seconds)
                .await
                .map_err(text)?;
        }
        Ok(())
    }

    /// When a key leaves the key set, once one after it is known.
    pub fn retirement(key: &SigningKey, keys: &[SigningKey]) -> Option<Timestamp> {
        let successor = keys.iter().skip_while(|other| other.id != key.id).nth(1)?;
        Some(after(
            successor.signs_from,
            Duration::from_secs(key.token_seconds) + GRACE,
        ))
    }

    /// Does what the schedule calls for. With `ask_vault`, it also takes up a key that the vault has made by itself.
    pub(crate) async fn maintain(
        &self,
        store: &Store,
        keys: &[SigningKey],
        ask_vault: bool,
    ) -> Result<(), String> {
        let now = store.now();
        for spent in keys
            .iter()
            .filter(|key| Self::retirement(key, keys).is_some_and(|end| end < now))
        {
            self.remove(store, spent, false).await?;
        }
        let newest = self.own(keys).pop();
        let is_due = |key: &SigningKey| {
            key.algorithm != self.algorithm.name()
                || after(key.signs_from, self.rotate_every - self.publish_ahead) <= now
        };
        let found = if ask_vault || newest.is_none() {
            patiently(self.backend.newest()).await?
        } else {
            None
        };
        let is_news = |(made, at): &(Made, Timestamp)| {
            made.public.algorithm() == self.algorithm
                && keys
                    .iter()
                    .all(|key| key.handle != made.handle && key.created_at < *at)
                && after(*at, self.rotate_every) > now
        };
        // Keys have been moved away and back. The one from before is on its way out, and must sign no more.
        let is_back = ask_vault && self.is_moving(keys);
        let made = match found.filter(is_news) {
            Some((made, _))
                if !store
                    .is_withdrawn_key(&made.public.published().0)
                    .await
                    .map_err(text)? =>
            {
                made
            }
            _ if is_back || newest.is_none_or(is_due) => {
                patiently(self.backend.make(self.algorithm)).await?
            }
            _ => return Ok(()),
        };
        self.publish(store, made, keys, is_back).await.map(drop)
    }

    /// Makes the next key now. It signs after `publish_ahead`, or `at_once`.
    pub async fn rotate(&self, store: &Store, at_once: bool) -> Result<SigningKey, String> {
        let (keys, made) = (
            store.signing_keys().await.map_err(text)?,
            patiently(self.backend.make(self.algorithm)).await?,
        );
        self.publish(store, made, &keys, at_once)
            .await?
            .ok_or("another process has just made a key".into())
    }

    /// `None` if another process was faster.
    async fn publish(
        &self,
        store: &Store,
        made: Made,
        keys: &[SigningKey],
        at_once: bool,
    ) -> Result<Option<SigningKey>, String> {
        let ((id, jwk), now) = (made.public.published(), store.now());
        // While no key can sign, waiting would only be an outage.
        let signs_from = if at_once || self.current(keys, now).is_none() {
            now
        } else {
            after(now, self.publish_ahead)
        };
        let (algorithm, backend) = (made.public.algorithm().name().into(), self.place.clone());
        let key = SigningKey {
            id,
            algorithm,
            backend,
            handle: made.handle,
            jwk,
            created_at: now,
            signs_from,
            token_seconds: self.token_lifetime.as_secs(),
        };
        if !store.add_signing_key(&key, keys).await.map_err(text)? {
            return patiently(self.backend.destroy(&key)).await.map(|()| None);
        }
        tracing::info!(key = key.id, %signs_from, "signing key published");
        Ok(Some(key))
    }

    /// Takes a key out of the key set, which ends its tokens.
    pub async fn remove(
        &self,
        store: &Store,
        key: &SigningKey,
        is_withdrawn: bool,
    ) -> Result<(), String> {
        store
            .remove_signing_key(&key.id, is_withdrawn)
            .await
            .map_err(text)?;
        if key.backend == self.place {
            patiently(self.backend.destroy(key)).await
        } else {
            Ok(())
        }
    }
}
