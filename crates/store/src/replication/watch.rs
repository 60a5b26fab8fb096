//! Ends a streaming response when a consent or an authorization that it relies on ends.

use std::fmt;
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use grantway_policy::{AccessRecord, Action, Bounds, Grantee, Unavailable};
use tokio::time::timeout;

use super::{Replica, View};
use crate::consent::Pair;
use crate::sync::lock;

const IDLE_CHECK_INTERVAL: Duration = Duration::from_secs(1);

/// Tells a stream when an owner no longer allows what it relies on.
///
/// It follows the access and not one consent's id, so a replacement that still allows the access
/// ends nothing.
pub struct ConsentWatch {
    watched: Arc<Watched>,
    /// Completes when it is time to check the consents again.
    next_check: Option<Pin<Box<dyn Future<Output = ()> + Send + Sync>>>,
}

struct Watched {
    replica: Arc<Replica>,
    accesses: Vec<WatchedAccess>,
    /// The authorization that the caller's token descends from.
    family: Option<String>,
    /// Spares a long list a check of all its owners for each chunk that is sent.
    last_check: Mutex<Option<Check>>,
}

#[derive(Clone)]
struct WatchedAccess {
    pair: Pair,
    owner: Arc<str>,
    grantee: Grantee<Arc<str>>,
    data: Arc<str>,
    /// Those that it was allowed under. A replacement with narrower ones ends it.
    bounds: Option<Arc<Bounds>>,
    action: Action,
}

#[derive(Clone, Copy)]
struct Check {
    view_version: u64,
    /// When the first of the consents expires, in milliseconds since 1970.
    allowed_until: i64,
}

impl ConsentWatch {
    /// Returns `None` if there is nothing to watch.
    pub(super) fn new(
        replica: &Arc<Replica>,
        records: &[AccessRecord],
        action: Action,
        family: Option<&str>,
    ) -> Option<Self> {
        let mut accesses = Vec::with_capacity(records.len());

        for record in records {
            if let Some((grantee, _)) = &record.consent {
                accesses.push(WatchedAccess {
                    pair: Pair::new(&record.owner, grantee.to()),
                    owner: record.owner.clone(),
                    grantee: grantee.clone(),
                    data: record.data.clone(),
                    bounds: record.bounds.clone(),
                    action,
                });
            }
        }

        if accesses.is_empty() && family.is_none() {
            return None;
        }
        Some(Self::of(replica, accesses, family.map(Into::into)))
    }

    fn of(replica: &Arc<Replica>, accesses: Vec<WatchedAccess>, family: Option<String>) -> Self {
        Self {
            watched: Arc::new(Watched {
                replica: replica.clone(),
                accesses,
                family,
                last_check: Mutex::default(),
            }),
            next_check: None,
        }
    }

    /// Watches what either of the two does. They are of one request, and so of one token.
    pub fn join(&self, other: &Self) -> Self {
        let accesses = [&*self.watched.accesses, &*other.watched.accesses].concat();
        Self::of(&self.watched.replica, accesses, self.watched.family.clone())
    }

    /// Whether every access is still allowed. Fails if the node has lost its lease.
    pub fn all_active(&self) -> Result<bool, Unavailable> {
        self.watched.all_active()
    }

    /// Ready once a consent has ended or can no longer be confirmed. For a stream that is idle.
    pub fn poll_ended(&mut self, cx: &mut Context) -> Poll<()> {
        loop {
            if let Some(next_check) = &mut self.next_check
                && self.watched.all_active() == Ok(true)
            {
                ready!(next_check.as_mut().poll(cx));
                self.next_check = None;
            }

            // Subscribing before the check means that no change can fall between the two.
            let mut changes = self.watched.replica.subscribe();
            if self.all_active() != Ok(true) {
                return Poll::Ready(());
            }

            // A lease runs out and a consent expires without any change, so the wait is short.
            self.next_check = Some(Box::pin(async move {
                let _ = timeout(IDLE_CHECK_INTERVAL, changes.changed()).await;
            }));
        }
    }
}

impl Watched {
    fn all_active(&self) -> Result<bool, Unavailable> {
        let now = self.replica.store.now().as_millisecond();
        self.replica.read(|view| now < self.allowed_until(view))
    }

    /// Until when all the accesses are allowed. An access that has ended once stays ended.
    fn allowed_until(&self, view: &View) -> i64 {
        const ENDED: i64 = i64::MIN;

        let view_version = self.replica.version();
        let mut last_check = lock(&self.last_check);
        if let Some(check) = *last_check
            && (check.view_version == view_version || check.allowed_until == ENDED)
        {
            return check.allowed_until;
        }

        let ends = self.accesses.iter().map(|access| {
            if view.directory.suspends(&access.owner, access.grantee.to()) {
                return ENDED;
            }

            let end = view.allows_until(
                access.pair,
                &access.data,
                access.action,
                access.bounds.as_deref(),
            );
            end.unwrap_or(ENDED)
        });
        let allowed_until = match &self.family {
            Some(family) if view.directory.is_token_revoked(family) => ENDED,
            _ => ends.min().unwrap_or(i64::MAX),
        };

        *last_check = Some(Check {
            view_version,
            allowed_until,
        });
        allowed_until
    }
}

impl Clone for ConsentWatch {
    fn clone(&self) -> Self {
        Self {
            watched: self.watched.clone(),
            next_check: None,
        }
    }
}

impl fmt::Debug for ConsentWatch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ConsentWatch").finish_non_exhaustive()
    }
}
