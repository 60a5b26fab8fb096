//! A process's view of the store, and the lease within which it may be trusted.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, RwLock};

use grantway_policy::Unavailable;
use tokio::sync::watch;
use tokio::time::Instant;

use crate::{Store, View};

pub(crate) struct Replica {
    pub(crate) id: Arc<str>,
    pub(crate) store: Store,
    pub(crate) view: RwLock<View>,
    /// Rises whenever the view has changed.
    pub(crate) generation: watch::Sender<u64>,
    born: Instant,
    /// Microseconds from `born`.
    trusted_until: AtomicU64,
}

impl Replica {
    /// Empty, and not trusted.
    pub(crate) fn new(store: Store) -> Self {
        Self {
            id: crate::model::new_id().into(),
            store,
            view: RwLock::default(),
            generation: watch::Sender::new(0),
            born: Instant::now(),
            trusted_until: AtomicU64::new(0),
        }
    }

    pub(crate) fn trust_until(&self, end: Instant) {
        self.trusted_until
            .store((end - self.born).as_micros() as u64, Ordering::Release);
    }

    pub(crate) fn distrust(&self) {
        self.trust_until(self.born);
    }

    pub(crate) fn read<T>(&self, look: impl FnOnce(&View) -> T) -> Result<T, Unavailable> {
        // The lease is read first: a renewal that it shows was made after the view was brought up to date.
        if self.born.elapsed().as_micros() as u64 >= self.trusted_until.load(Ordering::Acquire) {
            return Err(Unavailable);
        }
        self.view
            .read()
            .map(|view| look(&view))
            .map_err(|_| Unavailable)
    }
}
