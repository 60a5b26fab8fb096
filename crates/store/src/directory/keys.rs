//! The records of signing keys.

use jiff::Timestamp;

use super::{RevokedToken, SigningKey};
use crate::error::Result;
use crate::{Actor, Store};

impl SigningKey {
    /// Sorts keys in the order in which they start to sign.
    pub(super) fn signing_order(&self) -> (Timestamp, &str) {
        (self.signs_from, &self.id)
    }
}

impl Store {
    /// All signing keys, in the order in which they start to sign.
    pub async fn signing_keys(&self) -> Result<Vec<SigningKey>> {
        let mut keys: Vec<SigningKey> = self.records(None, None, u32::MAX).await?.items;
        keys.sort_by(|a, b| a.signing_order().cmp(&b.signing_order()));
        Ok(keys)
    }

    /// Adds a key, unless another process has meanwhile added one that is not among `known`.
    ///
    /// Returns whether it was added.
    pub async fn add_signing_key(&self, key: &SigningKey, known: &[SigningKey]) -> Result<bool> {
        let mut change = self.begin_change().await?;

        let stored: Vec<SigningKey> = change.all_records().await?;
        if stored.iter().any(|stored| stored.id == key.id) {
            // A previous try has succeeded without an answer, or another node took the same key.
            change.commit().await?;
            return Ok(true);
        }

        let is_known = |stored: &SigningKey| known.iter().any(|known| known.id == stored.id);
        if !stored.iter().all(is_known) {
            return Ok(false);
        }

        change.put_record(key, &Actor::default()).await?;
        change.commit().await?;
        Ok(true)
    }

    /// Records that the key may now sign tokens with a lifetime of `token_seconds`.
    pub async fn extend_signing_key(&self, id: &str, token_seconds: u64) -> Result<()> {
        let extend = |key: &mut SigningKey, _now| {
            key.token_seconds = key.token_seconds.max(token_seconds);
            Ok(())
        };
        self.update_record(id, &Actor::default(), extend).await?;
        Ok(())
    }

    /// Records until when the key's back end will sign with it.
    pub async fn set_signing_key_expiry(
        &self,
        id: &str,
        expires_at: Option<Timestamp>,
    ) -> Result<()> {
        let set_expiry = |key: &mut SigningKey, _now| {
            key.expires_at = expires_at;
            Ok(())
        };
        self.update_record(id, &Actor::default(), set_expiry)
            .await?;
        Ok(())
    }

    /// Removes a key. A withdrawn one is remembered forever, because a vault may still offer it.
    pub async fn remove_signing_key(&self, id: &str, is_withdrawn: bool) -> Result<()> {
        let actor = Actor::default();
        let mut change = self.begin_change().await?;

        if is_withdrawn {
            let withdrawal = RevokedToken {
                id: withdrawal_id(id),
                until: Timestamp::MAX,
            };
            change.put_record(&withdrawal, &actor).await?;
        }

        change.remove_record::<SigningKey>(id, &actor).await?;
        change.commit().await
    }

    pub async fn is_withdrawn_key(&self, id: &str) -> Result<bool> {
        let withdrawal: Option<RevokedToken> = self.find_record(&withdrawal_id(id)).await?;
        Ok(withdrawal.is_some())
    }
}

/// A withdrawn key is stored among the revoked tokens, under this id.
fn withdrawal_id(key_id: &str) -> String {
    format!("key:{key_id}")
}
