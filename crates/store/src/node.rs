//! A process's live view of the store, and the tasks that keep it and the access log going.

use std::pin::Pin;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError, RwLock};
use std::task::{Context, Poll};
use std::time::Duration;

use grantway_policy::{Action, Denial, Facts, Grantee, Unavailable, Use};
use tokio::sync::watch;
use tokio::task::JoinSet;
use tokio::time::Instant;

use crate::change::LEASE;
use crate::directory::Directory;
use crate::error::Result;
use crate::follow::Follower;
use crate::log_writer::LogWriter;
use crate::sql::sql;
use crate::view::Pair;
use crate::{Store, View, Visit};

/// Its tasks run on the runtime that started it, until it is stopped or dropped.
pub struct Node {
    shared: Arc<Shared>,
    tasks: Mutex<JoinSet<()>>,
}

pub(crate) struct Shared {
    pub(crate) id: Arc<str>,
    pub(crate) store: Store,
    pub(crate) view: RwLock<View>,
    /// Rises whenever a consent may have ended.
    pub(crate) generation: watch::Sender<u64>,
    log: LogWriter,
    born: Instant,
    /// Microseconds from `born`.
    trusted_until: AtomicU64,
    retention: Mutex<Option<Duration>>,
}

impl Shared {
    pub(crate) fn trust_until(&self, end: Instant) {
        self.trusted_until.store((end - self.born).as_micros() as u64, Ordering::Release);
    }

    fn read<T>(&self, look: impl FnOnce(&View) -> T) -> std::result::Result<T, Unavailable> {
        // The lease is read first: a renewal that it shows was made after the view was brought up to date.
        if self.born.elapsed().as_micros() as u64 >= self.trusted_until.load(Ordering::Acquire) {
            return Err(Unavailable);
        }
        self.view.read().map(|view| look(&view)).map_err(|_| Unavailable)
    }

    async fn keep_house(self: Arc<Self>) {
        let mut failure = None;
        loop {
            tokio::time::sleep(Duration::from_secs(1)).await;
            let retention = *self.retention.lock().unwrap_or_else(PoisonError::into_inner);
            let chores = async {
                self.store.expire().await?;
                self.log.flush_refusals(&self.store).await?;
                self.store.count_uses().await?;
                self.store.prune_tickets().await?;
                let spent = self.read(|view| view.directory.spent_stops(self.store.now()));
                self.store.forget_stops(spent.unwrap_or_default()).await?;
                self.store.prune(retention).await
            };
            let error = chores.await.err().map(|error| error.to_string());
            if let Some(error) = error.as_ref().filter(|_| error != failure) {
                tracing::warn!(error, "cannot tidy the database");
            }
            failure = error;
        }
    }
}

impl Node {
    /// Returns once the view is loaded.
    pub async fn start(store: Store) -> Result<Self> {
        let shared = Arc::new(Shared {
            id: crate::model::new_id().into(),
            store,
            view: RwLock::default(),
            generation: watch::Sender::new(0),
            log: LogWriter::default(),
            born: Instant::now(),
            trusted_until: AtomicU64::new(0),
            retention: Mutex::new(None),
        });
        let mut tasks = JoinSet::new();
        tasks.spawn(Follower::start(shared.clone()).await?.run());
        tasks.spawn(shared.clone().keep_house());
        let writing = shared.clone();
        tasks.spawn(async move { writing.log.run(&writing.store).await });
        Ok(Self { shared, tasks: Mutex::new(tasks) })
    }

    pub fn store(&self) -> &Store {
        &self.shared.store
    }

    pub fn set_retention(&self, retention: Option<Duration>) {
        *self.shared.retention.lock().unwrap_or_else(PoisonError::into_inner) = retention;
    }

    /// Whether the view can be trusted right now.
    pub fn is_current(&self) -> bool {
        self.shared.read(|_| ()).is_ok()
    }

    pub fn directory<T>(&self, look: impl FnOnce(&Directory) -> T) -> std::result::Result<T, Denial> {
        self.shared.read(|view| look(&view.directory)).map_err(|Unavailable| Denial::store_unavailable())
    }

    /// The public signing keys, also from a view that cannot be confirmed: outside verifiers only gain by them.
    pub fn key_set(&self) -> serde_json::Value {
        self.shared.view.read().unwrap_or_else(PoisonError::into_inner).directory.key_set()
    }

    /// Returns once the uses are in their owners' logs.
    pub async fn record(&self, visit: Visit<'_>, uses: &[Use]) -> Result<()> {
        self.shared.log.record(visit, uses, self.store().now()).await
    }

    /// Counts a refusal. It reaches the log within a second, or at [`Self::flush`].
    pub fn count_refusal(&self, visit: Visit<'_>, wanted: &Use) {
        self.shared.log.count_refusal(visit, wanted, self.store().now());
    }

    pub async fn flush(&self) -> Result<()> {
        self.shared.log.flush_refusals(self.store()).await
    }

    /// `None` if none of the uses rests on a consent.
    pub fn watch(&self, uses: &[Use]) -> Option<Watch> {
        let held = |used: &Use| {
            used.consent.as_ref().map(|(grantee, id)| (used.owner.clone(), grantee.clone(), id.clone()))
        };
        let mut consents: Vec<_> = uses.iter().filter_map(held).collect();
        consents.dedup_by(|a, b| a.2 == b.2);
        (!consents.is_empty()).then(|| Watch { node: self.shared.clone(), consents, waiting: None })
    }

    /// Stops deciding and says so, which spares the next change the wait for this node's lease.
    pub async fn stop(&self) {
        let mut tasks = std::mem::take(&mut *self.tasks.lock().unwrap_or_else(PoisonError::into_inner));
        tasks.shutdown().await;
        self.shared.trusted_until.store(0, Ordering::Release);
        let leave = async {
            self.flush().await?;
            sql!("DELETE FROM followers WHERE id = ?", &*self.shared.id)
                .run(&mut *self.store().0.database.connection().await?)
                .await
        };
        // If this fails, the lease runs out instead.
        let _ = tokio::time::timeout(LEASE, leave).await;
        let _ = tokio::time::timeout(LEASE, self.store().close()).await;
    }
}

impl Facts for Node {
    fn consent(
        &self,
        owner: &str,
        grantee: Grantee<&str>,
        data: &str,
        action: Action,
    ) -> std::result::Result<Option<Arc<str>>, Unavailable> {
        self.shared.read(|view| view.at(self.store().now()).consent(owner, grantee, data, action))?
    }

    fn roles(&self, subject: &str) -> std::result::Result<Vec<Arc<str>>, Unavailable> {
        self.shared.read(|view| view.at(jiff::Timestamp::UNIX_EPOCH).roles(subject))?
    }
}

type Held = (Arc<str>, Grantee<Arc<str>>, Arc<str>);

/// Tells a stream when a consent that it rests on has ended.
pub struct Watch {
    node: Arc<Shared>,
    /// Owner, grantee and id.
    consents: Vec<Held>,
    waiting: Option<Pin<Box<dyn Future<Output = ()> + Send + Sync>>>,
}

impl Clone for Watch {
    fn clone(&self) -> Self {
        Self { node: self.node.clone(), consents: self.consents.clone(), waiting: None }
    }
}

impl std::fmt::Debug for Watch {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Watch").field(&self.consents).finish()
    }
}

impl Watch {
    /// Whether every consent is still active, if the node can tell.
    pub fn holds(&self) -> std::result::Result<bool, Unavailable> {
        let now = self.node.store.now();
        let is_active = |view: &View, (owner, grantee, id): &Held| {
            view.is_active(Pair::new(owner, grantee.to()), id, now)
        };
        self.node.read(|view| self.consents.iter().all(|held| is_active(view, held)))
    }

    /// For a stream that has nothing to send: ready once [`Self::holds`] no longer says yes.
    pub fn poll_ended(&mut self, cx: &mut Context) -> Poll<()> {
        loop {
            if self.waiting.is_none() {
                // Subscribed before the check, so that no change falls between them. A lease runs out without any.
                let mut changes = self.node.generation.subscribe();
                if self.holds() != Ok(true) {
                    return Poll::Ready(());
                }
                self.waiting =
                    Some(Box::pin(async move { drop(tokio::time::timeout(LEASE, changes.changed()).await) }));
            }
            if self.waiting.as_mut().is_some_and(|waiting| waiting.as_mut().poll(cx).is_pending()) {
                return Poll::Pending;
            }
            self.waiting = None;
        }
    }
}
