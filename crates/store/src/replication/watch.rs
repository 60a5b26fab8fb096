//! Ends a streaming response when a consent that it relies on ends.

use std::fmt;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use grantway_policy::{AccessRecord, Unavailable};
use tokio::time::timeout;

use super::{LEASE, Replica};
use crate::consent::Pair;

/// Tells a stream when a consent that it relies on has ended.
pub struct ConsentWatch {
    replica: Arc<Replica>,
    consents: Vec<WatchedConsent>,
    /// Completes when it is time to check the consents again.
    next_check: Option<Pin<Box<dyn Future<Output = ()> + Send + Sync>>>,
}

#[derive(Debug, Clone)]
struct WatchedConsent {
    pair: Pair,
    id: Arc<str>,
}

impl ConsentWatch {
    /// Returns `None` if none of the records relies on a consent.
    pub(super) fn new(replica: &Arc<Replica>, records: &[AccessRecord]) -> Option<Self> {
        let mut consents: Vec<WatchedConsent> = Vec::new();
        for record in records {
            let Some((grantee, id)) = &record.consent else {
                continue;
            };

            // Neighbouring items of a list often share a consent, which is then hashed only once.
            if consents.last().is_some_and(|previous| previous.id == *id) {
                continue;
            }
            consents.push(WatchedConsent {
                pair: Pair::new(&record.owner, grantee.to()),
                id: id.clone(),
            });
        }

        if consents.is_empty() {
            return None;
        }
        Some(Self {
            replica: replica.clone(),
            consents,
            next_check: None,
        })
    }

    /// Whether every consent is still active. Fails if the node has lost its lease.
    pub fn all_active(&self) -> Result<bool, Unavailable> {
        let now = self.replica.store.now();
        self.replica.read(|view| {
            self.consents
                .iter()
                .all(|consent| view.is_active(consent.pair, &consent.id, now))
        })
    }

    /// Ready once a consent has ended or can no longer be confirmed. For a stream that is idle.
    pub fn poll_ended(&mut self, cx: &mut Context) -> Poll<()> {
        loop {
            if let Some(next_check) = &mut self.next_check {
                ready!(next_check.as_mut().poll(cx));
                self.next_check = None;
            }

            // Subscribing before the check means that no change can fall between the two.
            let mut changes = self.replica.subscribe();
            if self.all_active() != Ok(true) {
                return Poll::Ready(());
            }

            // A lease runs out without any change, so the wait needs a timeout.
            self.next_check = Some(Box::pin(async move {
                let _ = timeout(LEASE, changes.changed()).await;
            }));
        }
    }
}

impl Clone for ConsentWatch {
    fn clone(&self) -> Self {
        Self {
            replica: self.replica.clone(),
            consents: self.consents.clone(),
            next_check: None,
        }
    }
}

impl fmt::Debug for ConsentWatch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("ConsentWatch").field(&self.consents).finish()
    }
}
