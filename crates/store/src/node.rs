//! A process's live view of the store, and the tasks that keep it and the access log going.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use grantway_policy::{AccessRecord, Action, Denial, Grantee, PolicyData, Unavailable};
use tokio::task::JoinSet;

use crate::change::LEASE;
use crate::directory_view::Directory;
use crate::error::Result;
use crate::follow::Follower;
use crate::log_writer::LogWriter;
use crate::replica::Replica;
use crate::sql::sql;
use crate::watch::ConsentWatch;
use crate::{RequestInfo, Store};

/// Its tasks run on the runtime that started it, until it is stopped or dropped.
pub struct Node {
    replica: Arc<Replica>,
    upkeep: Arc<Upkeep>,
    tasks: Mutex<JoinSet<()>>,
}

/// What the tasks that write to the database share.
#[derive(Default)]
struct Upkeep {
    log: LogWriter,
    retention: Mutex<Option<Duration>>,
}

impl Upkeep {
    async fn keep_house(self: Arc<Self>, replica: Arc<Replica>) {
        let (store, mut failure) = (&replica.store, None);
        loop {
            tokio::time::sleep(Duration::from_secs(1)).await;
            let retention = *self
                .retention
                .lock()
                .unwrap_or_else(PoisonError::into_inner);
            let chores = async {
                store.expire().await?;
                self.log.flush_refusals(store).await?;
                store.count_uses().await?;
                store.prune_tickets().await?;
                let spent = replica.read(|view| view.directory.spent_stops(store.now()));
                store.forget_stops(spent.unwrap_or_default()).await?;
                store.prune(retention).await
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
        let (replica, upkeep) = (
            Arc::new(Replica::new(store.clone())),
            Arc::new(Upkeep::default()),
        );
        let mut tasks = JoinSet::new();
        tasks.spawn(Follower::start(replica.clone()).await?.run());
        tasks.spawn(upkeep.clone().keep_house(replica.clone()));
        let writing = upkeep.clone();
        tasks.spawn(async move { writing.log.run(&store).await });
        Ok(Self {
            replica,
            upkeep,
            tasks: Mutex::new(tasks),
        })
    }

    pub fn store(&self) -> &Store {
        &self.replica.store
    }

    pub fn set_retention(&self, retention: Option<Duration>) {
        *self
            .upkeep
            .retention
            .lock()
            .unwrap_or_else(PoisonError::into_inner) = retention;
    }

    /// Whether the view can be trusted right now.
    pub fn is_current(&self) -> bool {
        self.replica.read(|_| ()).is_ok()
    }

    pub fn directory<T>(
        &self,
        look: impl FnOnce(&Directory) -> T,
    ) -> std::result::Result<T, Denial> {
        self.replica
            .read(|view| look(&view.directory))
            .map_err(|Unavailable| Denial::store_unavailable())
    }

    /// Waits, for a lease at most, until the view shows what another process has stored.
    pub async fn wait_for(&self, is_shown: impl Fn(&Directory) -> bool) {
        let mut changes = self.replica.generation.subscribe();
        let shown = async {
            while !self.directory(&is_shown).unwrap_or_default() && changes.changed().await.is_ok()
            {
            }
        };
        let _ = tokio::time::timeout(LEASE, shown).await;
    }

    /// The public signing keys, also from a view that cannot be confirmed: outside verifiers only gain by them.
    pub fn key_set(&self) -> serde_json::Value {
        self.replica
            .view
            .read()
            .unwrap_or_else(PoisonError::into_inner)
            .directory
            .key_set()
    }

    /// Returns once the uses are in their owners' logs.
    pub async fn record(&self, visit: RequestInfo<'_>, uses: &[AccessRecord]) -> Result<()> {
        self.upkeep
            .log
            .record(visit, uses, self.store().now())
            .await
    }

    /// Counts a refusal. It reaches the log within a second, or at [`Self::flush`].
    pub fn count_refusal(&self, visit: RequestInfo<'_>, wanted: &AccessRecord) {
        self.upkeep
            .log
            .count_refusal(visit, wanted, self.store().now());
    }

    pub async fn flush(&self) -> Result<()> {
        self.upkeep.log.flush_refusals(self.store()).await
    }

    /// `None` if none of the uses rests on a consent.
    pub fn watch(&self, uses: &[AccessRecord]) -> Option<ConsentWatch> {
        ConsentWatch::new(&self.replica, uses)
    }

    pub fn is_stopped(&self) -> bool {
        self.tasks
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .is_empty()
    }

    /// Stops deciding and says so, which spares the next change the wait for this node's lease.
    pub async fn stop(&self) {
        let mut tasks =
            std::mem::take(&mut *self.tasks.lock().unwrap_or_else(PoisonError::into_inner));
        tasks.shutdown().await;
        self.replica.distrust();
        let leave = async {
            self.flush().await?;
            sql!("DELETE FROM followers WHERE id = ?", &*self.replica.id)
                .run(&mut *self.store().0.database.connection().await?)
                .await
        };
        // If this fails, the lease runs out instead.
        let _ = tokio::time::timeout(LEASE, leave).await;
        let _ = tokio::time::timeout(LEASE, self.store().close()).await;
    }
}

impl PolicyData for Node {
    fn consent(
        &self,
        owner: &str,
        grantee: Grantee<&str>,
        data: &str,
        action: Action,
    ) -> std::result::Result<Option<Arc<str>>, Unavailable> {
        self.replica.read(|view| {
            view.at(self.store().now())
                .consent(owner, grantee, data, action)
        })?
    }

    fn roles(&self, subject: &str) -> std::result::Result<Vec<Arc<str>>, Unavailable> {
        self.replica
            .read(|view| view.at(jiff::Timestamp::UNIX_EPOCH).roles(subject))?
    }
}
