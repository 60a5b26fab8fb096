//! Counts what each caller does in a minute.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use grantway_store::Actor;

#[derive(Debug, Default)]
pub(crate) struct Rate(Mutex<(Option<Instant>, HashMap<Actor, u32>)>);

impl Rate {
    /// Says whether this is within the limit. All counts start anew a minute after the first.
    pub(crate) fn count(&self, actor: &Actor, limit: u32) -> bool {
        let (since, counts) = &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if since.is_none_or(|since| since.elapsed() >= Duration::from_secs(60)) {
            (*since, *counts) = (Some(Instant::now()), HashMap::new());
        }
        let count = counts.entry(actor.clone()).or_default();
        *count = count.saturating_add(1);
        *count <= limit
    }
}
