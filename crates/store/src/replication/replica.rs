//! A node's view, and the lease during which it may be trusted.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Mutex, PoisonError, RwLock, RwLockWriteGuard};

use grantway_policy::Unavailable;
use tokio::sync::watch;
use tokio::time::Instant;

use super::grantee_index::Parties;
use super::view::ReloadNeeded;
use super::{Edit, View};
use crate::Store;
use crate::ids::new_id;
use crate::names::Names;

pub(crate) struct Replica {
    /// The node's id in the `followers` table.
    pub(super) id: String,
    pub(crate) store: Store,
    view: RwLock<View>,
    /// Rises with each change to the view, while its lock is held.
    version: AtomicU64,
    /// Whether the view should have a grantee index. The follower sees to it.
    pub(super) wants_grantee_index: AtomicBool,
    /// The names in the node's own rules file.
    pub(super) own_names: Mutex<Names>,
    /// Whether another file has given those names another meaning. The follower sees to it.
    pub(super) is_superseded: AtomicBool,
    changed: watch::Sender<()>,
    created: Instant,
    /// When the lease ends, in microseconds since `created`.
    lease_end: AtomicU64,
}

impl Replica {
    /// An empty replica without a lease.
    pub(super) fn new(store: Store) -> Self {
        Self {
            id: new_id(),
            store,
            view: RwLock::default(),
            version: AtomicU64::new(0),
            wants_grantee_index: AtomicBool::new(false),
            own_names: Mutex::default(),
            is_superseded: AtomicBool::new(false),
            changed: watch::Sender::new(()),
            created: Instant::now(),
            lease_end: AtomicU64::new(0),
        }
    }

    /// Reads the view, unless the lease has run out.
    pub(crate) fn read<T>(&self, read: impl FnOnce(&View) -> T) -> Result<T, Unavailable> {
        // The lease is checked first. A renewal that is visible here was made after the view was
        // brought up to date.
        let now = self.created.elapsed().as_micros() as u64;
        if now >= self.lease_end.load(Ordering::Acquire) {
            return Err(Unavailable);
        }

        let view = self.view.read().map_err(|_| Unavailable)?;
        Ok(read(&view))
    }

    /// Reads the view even if it may be out of date. No decision may rest on the result.
    pub(super) fn read_stale<T>(&self, read: impl FnOnce(&View) -> T) -> T {
        let view = self.view.read().unwrap_or_else(PoisonError::into_inner);
        read(&view)
    }

    pub(super) fn renew_lease(&self, end: Instant) {
        let end = (end - self.created).as_micros() as u64;
        self.lease_end.store(end, Ordering::Release);
    }

    pub(super) fn end_lease(&self) {
        self.lease_end.store(0, Ordering::Release);
    }

    /// Applies the edits under one lock, so that no decision runs between two of them.
    pub(super) fn apply(&self, edits: Vec<Edit>, added: &[Parties]) -> Result<(), ReloadNeeded> {
        let mut view = self.write();

        for edit in edits {
            view.apply(edit)?;
        }
        for parties in added {
            view.index_consent(parties);
        }

        Ok(())
    }

    pub(super) fn replace_view(&self, view: View) {
        let previous = std::mem::replace(&mut *self.write(), view);

        // Freeing a large view takes too long to do it on this task.
        tokio::task::spawn_blocking(|| drop(previous));
    }

    fn write(&self) -> RwLockWriteGuard<'_, View> {
        let view = self.view.write().unwrap_or_else(PoisonError::into_inner);
        self.version.fetch_add(1, Ordering::Relaxed);
        view
    }

    /// Identifies the view's contents, if it is called from within [`Self::read`].
    pub(super) fn version(&self) -> u64 {
        self.version.load(Ordering::Relaxed)
    }

    /// A receiver that is notified whenever the view has changed.
    pub(super) fn subscribe(&self) -> watch::Receiver<()> {
        self.changed.subscribe()
    }

    pub(super) fn notify_changed(&self) {
        self.changed.send_replace(());
    }
}
