//! One issuer's current keys, and the task that keeps them fresh.
//!
//! Only that task fetches. A request that meets an unknown key asks it for a round and waits, so a
//! client that hangs up can neither cancel a fetch nor get around the rate limit.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use arc_swap::ArcSwap;
use grantway_config::Size;
use tokio::sync::{Notify, watch};
use tokio::task::AbortHandle;
use tokio::time::Instant;

use crate::fetch::{Fetcher, Origin};
use crate::jwt::Jwt;
use crate::key::Key;
use crate::rejection::excerpt;
use crate::{Rejection, key_set};

/// After a request has caused a fetch that brought no new key, no other can for this long.
const QUIET: Duration = Duration::from_secs(5);
/// One key id causes no second fetch for this long, so that stale tokens do not use up the turn of a new key.
const SOUGHT: Duration = Duration::from_secs(60);
/// After a failure the pause doubles from the first to the second.
const RETRY: (Duration, Duration) = (Duration::from_millis(250), Duration::from_secs(5));

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Settings {
    pub(crate) issuer: String,
    pub(crate) origin: Origin,
    pub(crate) refresh: Duration,
    pub(crate) max_age: Duration,
    pub(crate) limit: Size,
}

#[derive(Debug)]
pub(crate) struct KeyStore {
    shared: Arc<Shared>,
    task: OnceLock<AbortHandle>,
}

#[derive(Debug)]
struct Shared {
    settings: Settings,
    keys: ArcSwap<Vec<Arc<Key>>>,
    rounds: watch::Sender<Rounds>,
    wake: Notify,
}

#[derive(Debug)]
struct Rounds {
    started: u64,
    finished: u64,
    /// The round that requests are waiting for, if it is beyond `finished`.
    wanted: u64,
    quiet_until: Instant,
    /// The key ids that have caused a round lately. [`QUIET`] bounds how many they are.
    sought: Vec<(String, Instant)>,
    /// Why the last round failed.
    failure: Option<String>,
}

impl KeyStore {
    pub(crate) fn new(settings: Settings, keys: Vec<Key>) -> Self {
        let rounds = Rounds {
            started: 0,
            finished: 0,
            wanted: 1,
            quiet_until: Instant::now(),
            sought: Vec::new(),
            failure: None,
        };
        let shared = Shared {
            settings,
            keys: ArcSwap::default(),
            rounds: watch::Sender::new(rounds),
            wake: Notify::new(),
        };
        shared.replace(keys);
        Self {
            shared: Arc::new(shared),
            task: OnceLock::new(),
        }
    }

    pub(crate) fn settings(&self) -> &Settings {
        &self.shared.settings
    }

    pub(crate) fn start(&self) {
        self.task
            .get_or_init(|| tokio::spawn(self.shared.clone().keep_fresh()).abort_handle());
    }

    pub(crate) fn has_keys(&self) -> bool {
        self.shared.keys.load().iter().any(|key| key.is_good())
    }

    /// The key that signed the token.
    pub(crate) async fn signer(&self, jwt: &Jwt<'_>) -> Result<Arc<Key>, Rejection> {
        match self.try_keys(jwt) {
            Some(Ok(key)) => return Ok(key),
            // Without a key id, a new key looks just like a wrong signature.
            Some(Err(wrong)) if jwt.key_id.is_some() => return Err(wrong),
            _ => self.ask_for_round(jwt.key_id.as_deref().map(excerpt)).await,
        }
        self.try_keys(jwt)
            .unwrap_or_else(|| match self.shared.rounds.borrow().failure.clone() {
                Some(cause) => Err(Rejection::KeysUnavailable {
                    issuer: self.settings().issuer.clone(),
                    cause,
                }),
                None => Err(Rejection::UnknownKey {
                    id: excerpt(jwt.key_id.as_deref().unwrap_or_default()),
                    algorithm: jwt.algorithm.name(),
                }),
            })
    }

    fn try_keys(&self, jwt: &Jwt) -> Option<Result<Arc<Key>, Rejection>> {
        let mut outcome = None;
        for key in self.shared.keys.load().iter().filter(|key| key.is_good()) {
            match key.verifies(jwt) {
                Some(true) => return Some(Ok(key.clone())),
                Some(false) => outcome = Some(Err(Rejection::Signature)),
                None => {}
            }
        }
        outcome
    }

    async fn ask_for_round(&self, key_id: Option<String>) {
        if self.task.get().is_none() {
            return;
        }
        let mut wanted = 0;
        self.shared.rounds.send_if_modified(|rounds| {
            rounds.sought.retain(|(_, at)| at.elapsed() < SOUGHT);
            let was_sought = rounds.failure.is_none()
                && rounds
                    .sought
                    .iter()
                    .any(|(id, _)| Some(id) == key_id.as_ref());
            let costs_nothing = matches!(self.settings().origin, Origin::Own(_));
            if rounds.wanted <= rounds.finished
                && (costs_nothing || (rounds.quiet_until <= Instant::now() && !was_sought))
            {
                rounds.sought.extend(
                    key_id
                        .filter(|_| !costs_nothing)
                        .map(|id| (id, Instant::now())),
                );
                rounds.wanted = rounds.started + 1;
                rounds.quiet_until = Instant::now() + QUIET;
                self.shared.wake.notify_one();
            }
            wanted = rounds.wanted;
            false
        });
        // The sender lives as long as `self`, so this cannot fail.
        let _ = self
            .shared
            .rounds
            .subscribe()
            .wait_for(|rounds| rounds.finished >= wanted)
            .await;
    }
}

impl Drop for KeyStore {
    fn drop(&mut self) {
        if let Some(task) = self.task.get() {
            task.abort();
        }
    }
}

impl Shared {
    async fn keep_fresh(self: Arc<Self>) {
        let Settings {
            issuer,
            origin,
            refresh,
            limit,
            ..
        } = &self.settings;
        let mut fetcher = Fetcher {
            origin,
            issuer,
            limit: *limit,
            client: None,
        };
        let mut retry = RETRY.0;
        loop {
            self.rounds.send_modify(|rounds| rounds.started += 1);
            let outcome = fetcher
                .fetch()
                .await
                .and_then(|bytes| key_set::parse(&bytes))
                .map(|keys| self.replace(keys));
            let pause = if outcome.is_ok() {
                *refresh
            } else {
                retry.min(*refresh)
            };
            retry = if outcome.is_ok() {
                RETRY.0
            } else {
                RETRY.1.min(retry * 2)
            };
            self.finish_round(outcome);
            let _ = tokio::time::timeout(pause, self.wake.notified()).await;
        }
    }

    fn finish_round(&self, gained_a_key: Result<bool, String>) {
        let issuer = &self.settings.issuer;
        self.rounds.send_modify(|rounds| {
            rounds.finished += 1;
            match &gained_a_key {
                Err(cause) if rounds.failure.as_ref() != Some(cause) => {
                    tracing::warn!(issuer, cause, "cannot read keys")
                }
                Ok(gained) if *gained || rounds.failure.is_some() => {
                    rounds.quiet_until = Instant::now();
                    tracing::info!(issuer, keys = self.keys.load().len(), "keys read");
                }
                _ => {}
            }
            rounds.failure = gained_a_key.err();
        });
    }

    /// Keeps the very keys that stay, since cached tokens hold them. Says whether any is new.
    fn replace(&self, keys: Vec<Key>) -> bool {
        let old = self.keys.load_full();
        let kept = |key: Key| {
            old.iter()
                .find(|known| known.same_as(&key))
                .cloned()
                .unwrap_or_else(|| Arc::new(key))
        };
        let new: Vec<_> = keys.into_iter().map(kept).collect();
        let lacks = |set: &[Arc<Key>], key| !set.iter().any(|known| Arc::ptr_eq(known, key));
        new.iter()
            .for_each(|key| key.keep_for(self.settings.max_age));
        self.keys.store(Arc::new(new.clone()));
        old.iter()
            .filter(|key| lacks(&new, key))
            .for_each(|key| key.withdraw());
        new.iter().any(|key| lacks(&old, key))
    }
}
