//! Remembers verified tokens, so that a signature is checked only once.

use quick_cache::Weighter;
use quick_cache::sync::Cache;

use crate::Verified;

const DEFAULT_CAPACITY: u32 = 100_000;

/// A token counts as one more entry for each time that it reaches this size.
const BYTES_PER_ENTRY: u64 = 2048;

pub(super) struct TokenCache(Cache<Box<[u8]>, Verified, BySize>);

impl TokenCache {
    /// `None` if the capacity is zero, which turns the cache off.
    pub(super) fn new(capacity: Option<u32>) -> Option<Self> {
        let capacity = capacity.unwrap_or(DEFAULT_CAPACITY);
        if capacity == 0 {
            return None;
        }

        let estimated_entries = capacity.min(DEFAULT_CAPACITY) as usize;
        let cache = Cache::with_weighter(estimated_entries, capacity.into(), BySize);
        Some(Self(cache))
    }

    /// `None` also if the token has expired since, or its key is no longer trusted.
    pub(super) fn get(&self, token: &[u8], now: f64) -> Option<Verified> {
        let cached = self.0.get(token);
        cached.filter(|verified| verified.is_valid_at(now))
    }

    /// Whether the token was valid once, even if it may not be now.
    pub(super) fn has_seen(&self, token: &[u8]) -> bool {
        self.0.contains_key(token)
    }

    pub(super) fn insert(&self, token: &[u8], verified: Verified) {
        self.0.insert(token.into(), verified);
    }

    pub(super) fn remove(&self, token: &[u8]) {
        self.0.remove(token);
    }
}

/// Counts a large token as several, so that the capacity bounds memory too.
#[derive(Clone)]
struct BySize;

impl Weighter<Box<[u8]>, Verified> for BySize {
    fn weight(&self, token: &Box<[u8]>, _: &Verified) -> u64 {
        1 + token.len() as u64 / BYTES_PER_ENTRY
    }
}
