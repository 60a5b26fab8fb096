//! Ties a stream to the consents that it rests on.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use grantway_policy::{AccessRecord, Unavailable};

use crate::change::LEASE;
use crate::replica::Replica;
use crate::view::Pair;

/// Tells a stream when a consent that it rests on has ended.
pub struct ConsentWatch {
    replica: Arc<Replica>,
    /// With their ids.
    consents: Vec<(Pair, Arc<str>)>,
    waiting: Option<Pin<Box<dyn Future<Output = ()> + Send + Sync>>>,
}

impl Clone for ConsentWatch {
    fn clone(&self) -> Self {
        Self {
            replica: self.replica.clone(),
            consents: self.consents.clone(),
            waiting: None,
        }
    }
}

impl std::fmt::Debug for ConsentWatch {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("ConsentWatch").field(&self.consents).finish()
    }
}

impl ConsentWatch {
    pub(crate) fn new(replica: &Arc<Replica>, uses: &[AccessRecord]) -> Option<Self> {
        let mut last = None;
        let held = uses.iter().filter_map(|used| {
            let (grantee, id) = used.consent.as_ref()?;
            (last.replace(id) != Some(id))
                .then(|| (Pair::new(&used.owner, grantee.to()), id.clone()))
        });
        let consents = Vec::from_iter(held);
        (!consents.is_empty()).then(|| Self {
            replica: replica.clone(),
            consents,
            waiting: None,
        })
    }

    /// Whether every consent is still active, if the node can tell.
    pub fn holds(&self) -> Result<bool, Unavailable> {
        let now = self.replica.store.now();
        self.replica.read(|view| {
            self.consents
                .iter()
                .all(|(pair, id)| view.is_active(*pair, id, now))
        })
    }

    /// For a stream that has nothing to send: ready once [`Self::holds`] no longer says yes.
    pub fn poll_ended(&mut self, cx: &mut Context) -> Poll<()> {
        loop {
            if self.waiting.is_none() {
                // Subscribed before the check, so that no change falls between them. A lease runs out without any.
                let mut changes = self.replica.generation.subscribe();
                if self.holds() != Ok(true) {
                    return Poll::Ready(());
                }
                self.waiting = Some(Box::pin(async move {
                    drop(tokio::time::timeout(LEASE, changes.changed()).await)
                }));
            }
            if self
                .waiting
                .as_mut()
                .is_some_and(|waiting| waiting.as_mut().poll(cx).is_pending())
            {
                return Poll::Pending;
            }
            self.waiting = None;
        }
    }
}
