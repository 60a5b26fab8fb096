//! Counts what each caller does in a minute.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

const PERIOD: Duration = Duration::from_secs(60);
/// Bounds the memory that a flood of made-up names can take.
const MAX_STRANGERS: usize = 100_000;

/// All counts start anew a minute after the first.
#[derive(Debug)]
pub struct RateLimiter<K>(Mutex<(Instant, HashMap<K, u32>)>);

impl<K> Default for RateLimiter<K> {
    fn default() -> Self {
        Self(Mutex::new((Instant::now(), HashMap::new())))
    }
}

impl<K: Hash + Eq> RateLimiter<K> {
    /// Says whether this is within the limit. One that `is_known` is always counted, however many others there are.
    pub fn count(&self, key: K, is_known: bool, limit: u32) -> bool {
        let (since, counts) = &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if counts.is_empty() || since.elapsed() >= PERIOD {
            (*since, *counts) = (Instant::now(), HashMap::new());
        }
        if !is_known && counts.len() >= MAX_STRANGERS && !counts.contains_key(&key) {
            return true;
        }
        let count = counts.entry(key).or_default();
        let is_within = *count < limit;
        *count += u32::from(is_within);
        is_within
    }

    /// Whether one more would be within the limit. It is not counted.
    pub fn has_room(&self, key: &K, limit: u32) -> bool {
        let (since, counts) = &*self.0.lock().unwrap_or_else(PoisonError::into_inner);
        counts
            .get(key)
            .filter(|_| since.elapsed() < PERIOD)
            .map_or(0, |count| *count)
            < limit
    }

    /// Takes back an attempt that turned out well. Counting first keeps parallel guesses within the limit too.
    pub fn forgive(&self, key: &K) {
        let (_, counts) = &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner);
        match counts.get_mut(key) {
            Some(count @ 2..) => *count -= 1,
            _ => drop(counts.remove(key)),
        }
    }
}
