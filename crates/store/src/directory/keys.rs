//! The records of signing keys.

use jiff::Timestamp;

use super::{SigningKey, Stop};
use crate::error::{Error, Result};
use crate::{Actor, Store};

impl Store {
    /// In the order in which they start to sign.
    pub async fn signing_keys(&self) -> Result<Vec<SigningKey>> {
        let mut keys: Vec<SigningKey> = self.records(None, None, u32::MAX).await?.items;
        keys.sort_by(|a, b| (a.signs_from, &a.id).cmp(&(b.signs_from, &b.id)));
        Ok(keys)
    }

    /// Adds a key, unless another process has added one that is not among `known`. Says whether it did.
    pub async fn add_signing_key(&self, key: &SigningKey, known: &[SigningKey]) -> Result<bool> {
        let mut change = self.change().await?;
        if change
            .all::<SigningKey>("")
            .await?
            .iter()
            .any(|stored| known.iter().all(|seen| seen.id != stored.id))
        {
            return Ok(false);
        }
        change.put(key, &Actor::default()).await?;
        change.commit().await.map(|()| true)
    }

    pub async fn is_withdrawn_key(&self, id: &str) -> Result<bool> {
        match self.record::<Stop>(&format!("key:{id}")).await {
            Err(Error::Refused(_)) => Ok(false),
            found => found.map(|_| true),
        }
    }

    /// Notes that the key may now sign tokens which live this long.
    pub async fn extend_signing_key(&self, id: &str, token_seconds: u64) -> Result<()> {
        let extend = |key: &mut SigningKey, _| {
            key.token_seconds = key.token_seconds.max(token_seconds);
            Ok(())
        };
        self.amend(id, &Actor::default(), extend).await.map(drop)
    }

    /// One that `is_withdrawn` is remembered for good, since a vault may still offer it.
    pub async fn remove_signing_key(&self, id: &str, is_withdrawn: bool) -> Result<()> {
        let mut change = self.change().await?;
        if is_withdrawn {
            change
                .put(
                    &Stop {
                        id: format!("key:{id}"),
                        until: Timestamp::MAX,
                    },
                    &Actor::default(),
                )
                .await?;
        }
        change.remove::<SigningKey>(id, &Actor::default()).await?;
        change.commit().await
    }
}
