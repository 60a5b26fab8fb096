//! Keeps a flood of made-up tokens from reaching the provider, and from shutting out other callers.
//!
//! A call needs a slot, and one that does not end in an active token keeps its slot for a while. So
//! only bad tokens are slowed down. No address can take more than a few slots, and callers whose
//! tokens were active before have slots of their own.

use std::convert::Infallible;
use std::net::{IpAddr, Ipv6Addr};
use std::sync::Arc;
use std::time::Duration;

use quick_cache::sync::Cache;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::Asker;

const SLOTS_FOR_KNOWN_CALLERS: usize = 32;
const SLOTS_FOR_STRANGERS: usize = 64;
const SLOTS_PER_ADDRESS: usize = 8;
const PENALTY: Duration = Duration::from_millis(250);
const MAX_ADDRESSES: usize = 10_000;

pub(super) struct Throttle {
    known_callers: Arc<Semaphore>,
    strangers: Arc<Semaphore>,
    by_address: Cache<Option<IpAddr>, Arc<Semaphore>>,
}

impl Default for Throttle {
    fn default() -> Self {
        Self {
            known_callers: Semaphore::new(SLOTS_FOR_KNOWN_CALLERS).into(),
            strangers: Semaphore::new(SLOTS_FOR_STRANGERS).into(),
            by_address: Cache::new(MAX_ADDRESSES),
        }
    }
}

impl Throttle {
    /// Turns are given in the order of arrival.
    pub(super) async fn wait_for_turn(&self, asker: Asker) -> Turn {
        let queues = match asker {
            Asker::KnownCaller => vec![self.known_callers.clone()],
            Asker::Stranger(address) => vec![self.queue_of(address), self.strangers.clone()],
        };

        let mut slots = Vec::new();
        for queue in queues {
            // A semaphore that is never closed cannot fail.
            slots.extend(queue.acquire_owned().await);
        }
        Turn(slots)
    }

    fn queue_of(&self, address: Option<IpAddr>) -> Arc<Semaphore> {
        let new_queue = || Ok::<_, Infallible>(Semaphore::new(SLOTS_PER_ADDRESS).into());
        let Ok(queue) = self
            .by_address
            .get_or_insert_with(&address.map(subscriber_of), new_queue);
        queue
    }
}

/// One IPv6 subscriber has a whole /64.
pub fn subscriber_of(address: IpAddr) -> IpAddr {
    match address.to_canonical() {
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
        address => address,
    }
}

/// Unless it has succeeded, its slots are freed late. That covers a caller who hangs up, too.
pub(super) struct Turn(Vec<OwnedSemaphorePermit>);

impl Turn {
    pub(super) fn succeeded(mut self) {
        self.0.clear();
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        let slots = std::mem::take(&mut self.0);

        if !slots.is_empty()
            && let Ok(runtime) = tokio::runtime::Handle::try_current()
        {
            runtime.spawn(async move {
                tokio::time::sleep(PENALTY).await;
                drop(slots);
            });
        }
    }
}
