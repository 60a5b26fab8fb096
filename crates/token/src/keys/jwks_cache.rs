//! One issuer's current keys, and the task that keeps them fresh.
//!
//! Only that task fetches. A request that meets an unknown key asks it for a fetch and waits, so a
//! client that disconnects can neither cancel a fetch nor get around the rate limit.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use arc_swap::ArcSwap;
use grantway_config::Size;
use tokio::sync::{Notify, watch};
use tokio::task::AbortHandle;
use tokio::time::timeout;

use super::key::{Key, SignatureCheck};
use super::refresh_state::RefreshState;
use super::source::{FetchError, KeyFetcher, KeySource};
use crate::Rejection;
use crate::jwt::Jwt;
use crate::rejection::excerpt;

/// The delay after a failed fetch. It doubles with each further failure, up to the maximum.
const MIN_RETRY_DELAY: Duration = Duration::from_millis(250);
const MAX_RETRY_DELAY: Duration = Duration::from_secs(5);

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct JwksSettings {
    pub(crate) issuer: String,
    /// The other issuers of the same `trust` entry.
    pub(crate) other_names: Vec<String>,
    pub(crate) source: KeySource,
    pub(crate) refresh_interval: Duration,
    /// How long keys are trusted after the last fetch that listed them.
    pub(crate) max_age: Duration,
    pub(crate) size_limit: Size,
}

#[derive(Debug)]
pub(crate) struct JwksCache {
    shared: Arc<Shared>,
    refresh_task: OnceLock<AbortHandle>,
}

/// What the cache shares with its refresh task.
#[derive(Debug)]
struct Shared {
    settings: JwksSettings,
    keys: ArcSwap<Vec<Arc<Key>>>,
    state: watch::Sender<RefreshState>,
    fetch_requested: Notify,
}

/// The result of checking a token's signature with all the current keys.
enum Lookup {
    SignedBy(Arc<Key>),
    WrongSignature,
    NoMatchingKey,
}

impl JwksCache {
    pub(crate) fn new(settings: JwksSettings, initial_keys: Vec<Key>) -> Self {
        let shared = Shared {
            settings,
            keys: ArcSwap::default(),
            state: watch::Sender::new(RefreshState::new()),
            fetch_requested: Notify::new(),
        };
        shared.replace_keys(initial_keys);

        Self {
            shared: Arc::new(shared),
            refresh_task: OnceLock::new(),
        }
    }

    pub(crate) fn settings(&self) -> &JwksSettings {
        &self.shared.settings
    }

    /// Starts the refresh task, unless it is running.
    pub(crate) fn start(&self) {
        self.refresh_task
            .get_or_init(|| tokio::spawn(self.shared.clone().refresh_forever()).abort_handle());
    }

    pub(crate) fn has_keys(&self) -> bool {
        self.shared.keys.load().iter().any(|key| key.is_trusted())
    }

    /// Returns the key that signed the token. If it may be a new one, the keys are fetched first.
    pub(crate) async fn verify_signature(&self, jwt: &Jwt<'_>) -> Result<Arc<Key>, Rejection> {
        match self.look_up(jwt) {
            Lookup::SignedBy(key) => return Ok(key),
            Lookup::WrongSignature if jwt.key_id.is_some() => return Err(Rejection::Signature),
            // Without a key id, a new key looks just like a wrong signature.
            Lookup::WrongSignature | Lookup::NoMatchingKey => {}
        }

        self.refresh_on_demand(jwt.key_id.as_deref()).await;

        match self.look_up(jwt) {
            Lookup::SignedBy(key) => Ok(key),
            Lookup::WrongSignature => Err(Rejection::Signature),
            Lookup::NoMatchingKey => Err(self.missing_key(jwt)),
        }
    }

    fn look_up(&self, jwt: &Jwt) -> Lookup {
        let keys = self.shared.keys.load();

        let mut lookup = Lookup::NoMatchingKey;
        for key in keys.iter().filter(|key| key.is_trusted()) {
            match key.check_signature(jwt) {
                SignatureCheck::Valid => return Lookup::SignedBy(key.clone()),
                SignatureCheck::Invalid => lookup = Lookup::WrongSignature,
                SignatureCheck::OtherKey => {}
            }
        }

        lookup
    }

    /// The token is to blame only if the last fetch succeeded.
    fn missing_key(&self, jwt: &Jwt) -> Rejection {
        match &self.shared.state.borrow().last_error {
            Some(cause) => Rejection::KeysUnavailable {
                issuer: self.settings().issuer.clone(),
                cause: cause.clone(),
            },
            None => Rejection::UnknownKey {
                id: excerpt(jwt.key_id.as_deref().unwrap_or_default()),
                algorithm: jwt.algorithm.name(),
            },
        }
    }

    /// Asks for a fetch if the rate limit allows one, and waits for any that has been asked for.
    async fn refresh_on_demand(&self, key_id: Option<&str>) {
        if self.refresh_task.get().is_none() {
            return;
        }

        // The built-in issuer's keys are in memory, so reading them costs nothing.
        let is_rate_limited = !matches!(self.settings().source, KeySource::BuiltIn(_));

        let mut awaited = 0;
        self.shared.state.send_if_modified(|state| {
            if state.request_fetch(key_id.map(excerpt), is_rate_limited) {
                self.shared.fetch_requested.notify_one();
            }
            awaited = state.awaited;

            // No fetch has finished, so the waiting requests need not be woken.
            false
        });

        // The sender lives as long as `self`, so this cannot fail.
        let mut updates = self.shared.state.subscribe();
        let _ = updates.wait_for(|state| state.finished >= awaited).await;
    }
}

impl Drop for JwksCache {
    fn drop(&mut self) {
        if let Some(task) = self.refresh_task.get() {
            task.abort();
        }
    }
}

impl Shared {
    async fn refresh_forever(self: Arc<Self>) {
        let mut fetcher = KeyFetcher::new(&self.settings);
        let mut retry_delay = MIN_RETRY_DELAY;

        loop {
            self.state.send_modify(|state| state.started += 1);

            let mut delay = self.settings.refresh_interval;
            match fetcher.fetch().await {
                Ok(keys) => {
                    self.finish_fetch(keys);
                    retry_delay = MIN_RETRY_DELAY;
                }
                Err(error) => {
                    self.fail_fetch(&error);
                    delay = delay.min(retry_delay);
                    retry_delay = MAX_RETRY_DELAY.min(retry_delay * 2);
                }
            }

            let _ = timeout(delay, self.fetch_requested.notified()).await;
        }
    }

    fn finish_fetch(&self, keys: Vec<Key>) {
        let issuer = &self.settings.issuer;
        let has_new_key = self.replace_keys(keys);

        self.state.send_modify(|state| {
            let has_recovered = state.last_error.is_some();
            if has_new_key || has_recovered {
                state.end_cooldown();
                tracing::info!(issuer, keys = self.keys.load().len(), "keys read");
            }

            state.last_error = None;
            state.finished += 1;
        });
    }

    fn fail_fetch(&self, error: &FetchError) {
        let issuer = &self.settings.issuer;
        let cause = error.to_string();

        self.state.send_modify(|state| {
            // The same line is not repeated for each retry.
            if state.last_error.as_ref() != Some(&cause) {
                tracing::warn!(issuer, cause, "cannot read keys");
            }

            state.last_error = Some(cause);
            state.finished += 1;
        });
    }

    /// Makes these the current keys, and returns whether any of them is new.
    ///
    /// A key that stays keeps its `Arc`, because cached tokens hold that.
    fn replace_keys(&self, fetched: Vec<Key>) -> bool {
        let previous = self.keys.load_full();

        let mut has_new_key = false;
        let mut current = Vec::new();
        for key in fetched {
            let key = match previous.iter().find(|known| known.is_same_as(&key)) {
                Some(known) => known.clone(),
                None => {
                    has_new_key = true;
                    Arc::new(key)
                }
            };
            key.trust_for(self.settings.max_age);
            current.push(key);
        }
        self.keys.store(Arc::new(current.clone()));

        for key in previous.iter() {
            if !current.iter().any(|kept| Arc::ptr_eq(kept, key)) {
                key.withdraw();
            }
        }

        has_new_key
    }
}
