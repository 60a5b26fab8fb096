//! Counts the fetches of one key set, and limits how often requests can cause one.

use std::time::Duration;

use tokio::time::Instant;

/// After a request has caused a fetch that brought no new key, no other can for this long.
const COOLDOWN: Duration = Duration::from_secs(5);

/// One key id causes no second fetch for this long. Otherwise stale tokens could keep the cooldown
/// running, and delay a key that really is new.
const KEY_ID_COOLDOWN: Duration = Duration::from_secs(60);

/// Fetches are numbered from 1.
#[derive(Debug)]
pub(super) struct RefreshState {
    pub(super) started: u64,
    pub(super) finished: u64,
    /// The fetch that requests are waiting for, if it is beyond `finished`.
    pub(super) awaited: u64,
    /// The message of the last fetch's error, if it failed.
    pub(super) last_error: Option<String>,
    cooldown_until: Instant,
    /// The key ids that have caused a fetch lately. [`COOLDOWN`] bounds their number.
    recent_misses: Vec<Miss>,
}

#[derive(Debug)]
struct Miss {
    key_id: String,
    at: Instant,
}

impl RefreshState {
    /// Requests wait for the first fetch.
    pub(super) fn new() -> Self {
        Self {
            started: 0,
            finished: 0,
            awaited: 1,
            last_error: None,
            cooldown_until: Instant::now(),
            recent_misses: Vec::new(),
        }
    }

    /// Asks for a fetch for a token whose key is unknown. Returns whether one must be started.
    ///
    /// False if one is already awaited, or if the rate limit forbids another.
    pub(super) fn request_fetch(&mut self, key_id: Option<String>, is_rate_limited: bool) -> bool {
        if self.awaited > self.finished {
            return false;
        }

        let now = Instant::now();
        if is_rate_limited {
            self.recent_misses
                .retain(|miss| now - miss.at < KEY_ID_COOLDOWN);
            if now < self.cooldown_until || self.is_known_to_be_missing(key_id.as_deref()) {
                return false;
            }

            if let Some(key_id) = key_id {
                self.recent_misses.push(Miss { key_id, at: now });
            }
        }

        // A fetch that is already running may have started before the key was published.
        self.awaited = self.started + 1;
        self.cooldown_until = now + COOLDOWN;
        true
    }

    pub(super) fn end_cooldown(&mut self) {
        self.cooldown_until = Instant::now();
    }

    /// A fetch that failed says nothing about which keys exist.
    fn is_known_to_be_missing(&self, key_id: Option<&str>) -> bool {
        let mut misses = self.recent_misses.iter();
        self.last_error.is_none() && misses.any(|miss| key_id == Some(&miss.key_id))
    }
}
