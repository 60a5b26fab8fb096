//! A fixed-window rate limiter, which counts attempts per key and minute.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

const WINDOW_LENGTH: Duration = Duration::from_secs(60);

/// Once a window has this many keys, further unknown ones are not counted. This bounds the memory
/// that a flood of made-up names can take.
const MAX_KEYS: usize = 100_000;

/// All keys share one window, which starts with the first attempt.
#[derive(Debug)]
pub struct RateLimiter<K> {
    window: Mutex<Window<K>>,
}

#[derive(Debug)]
struct Window<K> {
    started_at: Instant,
    counts: HashMap<K, u32>,
}

impl<K> Window<K> {
    fn start() -> Self {
        Self {
            started_at: Instant::now(),
            counts: HashMap::new(),
        }
    }

    fn has_ended(&self) -> bool {
        self.started_at.elapsed() >= WINDOW_LENGTH
    }
}

impl<K> Default for RateLimiter<K> {
    fn default() -> Self {
        Self {
            window: Mutex::new(Window::start()),
        }
    }
}

impl<K: Hash + Eq> RateLimiter<K> {
    /// Counts an attempt, and returns true if it is within the limit.
    ///
    /// `is_known` says that the key is not made up. Such a key is counted however many others
    /// there are.
    pub fn try_acquire(&self, key: K, is_known: bool, limit: u32) -> bool {
        let mut window = self.lock();
        if window.counts.is_empty() || window.has_ended() {
            *window = Window::start();
        }

        let is_full = window.counts.len() >= MAX_KEYS;
        if is_full && !is_known && !window.counts.contains_key(&key) {
            return true;
        }

        let count = window.counts.entry(key).or_default();
        if *count >= limit {
            return false;
        }

        *count += 1;
        true
    }

    /// Returns true if one more attempt would be within the limit. It counts nothing.
    pub fn is_within_limit(&self, key: &K, limit: u32) -> bool {
        let window = self.lock();
        let count = match window.counts.get(key) {
            Some(count) if !window.has_ended() => *count,
            _ => 0,
        };

        count < limit
    }

    /// Takes back an attempt that succeeded.
    ///
    /// Counting first and taking back later keeps parallel guesses within the limit too.
    pub fn release(&self, key: &K) {
        let mut window = self.lock();

        if let Some(count) = window.counts.get_mut(key)
            && *count > 1
        {
            *count -= 1;
        } else {
            window.counts.remove(key);
        }
    }

    fn lock(&self) -> MutexGuard<'_, Window<K>> {
        self.window.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
