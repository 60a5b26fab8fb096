//! A running process's live view of the store, and its background tasks.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use grantway_policy::{
    AccessRecord, Action, Denial, FoundConsent, Grantee, PolicyData, Unavailable,
};
use jiff::Timestamp;
use tokio::sync::watch;
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};

use super::follower::Follower;
use super::{ConsentWatch, LEASE, Replica, View};
use crate::access_log::LogWriter;
use crate::consent::Pair;
use crate::db::sql;
use crate::directory::Directory;
use crate::error::Result;
use crate::maintenance::{Chore, Maintenance};
use crate::names::Names;
use crate::sync::lock;
use crate::{Backlog, RequestInfo, Store};

/// What a process needs to decide requests: a view that follows the database, and the access log.
///
/// Its tasks run on the runtime that started it, until it is stopped or dropped.
pub struct Node {
    replica: Arc<Replica>,
    log_writer: Arc<LogWriter>,
    maintenance: Arc<Maintenance>,
    tasks: Mutex<JoinSet<()>>,
    /// The tasks that the current rules file has asked for.
    configured_tasks: Mutex<JoinSet<()>>,
    /// By the outbox's name.
    backlogs: Mutex<BTreeMap<String, Backlog>>,
}

impl Node {
    /// Starts the tasks, and returns once the view is loaded.
    pub async fn start(store: Store) -> Result<Self> {
        Self::start_with(store, false).await
    }

    /// With the grantee index, the node can answer [`PolicyData::consenting_owners`].
    pub async fn start_with(store: Store, grantee_index: bool) -> Result<Self> {
        // An import that was cut short may hold revocations.
        store.finish_abandoned_jobs().await?;

        let replica = Arc::new(Replica::new(store.clone()));
        replica
            .wants_grantee_index
            .store(grantee_index, Ordering::Relaxed);

        let log_writer = Arc::new(LogWriter::new(&store));
        let maintenance = Arc::new(Maintenance::default());
        let follower = Follower::start(replica.clone()).await?;

        let mut tasks = JoinSet::new();
        tasks.spawn(follower.run());
        maintenance.start(&replica, &mut tasks);
        tasks.spawn(log_writer.clone().run(store));

        Ok(Self {
            replica,
            log_writer,
            maintenance,
            tasks: Mutex::new(tasks),
            configured_tasks: Mutex::default(),
            backlogs: Mutex::default(),
        })
    }

    pub(crate) fn id(&self) -> &str {
        &self.replica.id
    }

    pub fn store(&self) -> &Store {
        &self.replica.store
    }

    /// Sets how long the access log keeps its records. `None` keeps them forever.
    pub fn set_retention(&self, retention: Option<Duration>) {
        *lock(&self.maintenance.retention) = retention;
    }

    /// Tells the node the names in its rules file. It stops deciding if they change their meaning.
    ///
    /// Returns once the node has seen that the database agrees, or after the length of a lease.
    pub async fn set_names(&self, names: Names) {
        *lock(&self.replica.own_names) = names;

        let agrees = async {
            while self.is_superseded() {
                sleep(Duration::from_millis(5)).await;
            }
        };
        let _ = timeout(LEASE, agrees).await;
    }

    /// Whether another rules file has given this node's names another meaning.
    pub fn is_superseded(&self) -> bool {
        self.replica.is_superseded.load(Ordering::Relaxed)
    }

    /// Adds the grantee index to a running node, which keeps it from then on.
    ///
    /// It waits for the length of a lease at most. If loading takes longer, the decisions that need
    /// the index are unavailable until it is done.
    pub async fn add_grantee_index(&self) {
        self.replica
            .wants_grantee_index
            .store(true, Ordering::Relaxed);
        self.wait_for_view(View::has_grantee_index).await;
    }

    /// True while the node holds its lease, so that its view can be trusted.
    pub fn has_lease(&self) -> bool {
        self.replica.read(|_| ()).is_ok()
    }

    /// False from a failed write to the access log until the next that succeeds.
    pub fn can_write_log(&self) -> bool {
        !self.log_writer.is_failing()
    }

    /// Each background chore, and whether it keeps failing.
    pub fn chores(&self) -> Vec<(Chore, bool)> {
        self.maintenance.chores()
    }

    /// Whether anyone may have been deactivated in this database, as far as the node last knew.
    pub fn is_directory_in_use(&self) -> bool {
        self.replica.read_stale(|view| view.directory.is_in_use())
    }

    /// The names that the database remembers. They may be out of date if the lease has run out.
    pub fn last_known_names(&self) -> Names {
        self.replica
            .read_stale(|view| view.directory.names().clone())
    }

    /// Reads the directory, unless the lease has run out.
    pub fn directory<T>(&self, read: impl FnOnce(&Directory) -> T) -> Result<T, Denial> {
        self.replica
            .read(|view| read(&view.directory))
            .map_err(|Unavailable| Denial::store_unavailable())
    }

    /// Waits until the directory meets the condition, for the length of a lease at most.
    ///
    /// Use it to see what another process has just stored.
    pub async fn wait_for(&self, condition: impl Fn(&Directory) -> bool) {
        self.wait_for_view(|view| condition(&view.directory)).await;
    }

    async fn wait_for_view(&self, condition: impl Fn(&View) -> bool) {
        let mut changes = self.replica.subscribe();
        let until_met = async {
            while !self.replica.read(&condition).unwrap_or(false) {
                if changes.changed().await.is_err() {
                    break;
                }
            }
        };
        let _ = timeout(LEASE, until_met).await;
    }

    /// The public signing keys, as a JWKS.
    ///
    /// They are available without a lease too: for an external verifier, keys that may be out of
    /// date are better than none.
    pub fn jwks(&self) -> serde_json::Value {
        self.replica.read_stale(|view| view.directory.jwks())
    }

    /// Writes the records to the access log, and returns once they are committed.
    pub async fn log_access(
        &self,
        request: RequestInfo<'_>,
        records: &[AccessRecord],
    ) -> Result<()> {
        let now = self.store().now();
        self.log_writer.write(request, records, now).await
    }

    /// Counts a refused access. It reaches the log within a second, or at [`Self::flush_refusals`].
    pub fn count_refusal(&self, request: RequestInfo<'_>, refused: &AccessRecord) {
        let now = self.store().now();
        self.maintenance.refusals.count(request, refused, now);
    }

    /// Writes the refusals that have been counted to the access log.
    pub async fn flush_refusals(&self) -> Result<()> {
        self.maintenance.refusals.flush(self.store()).await
    }

    /// Watches the consents that the records rely on, and the token's family. Returns `None` if
    /// there is neither.
    pub fn watch(
        &self,
        records: &[AccessRecord],
        action: Action,
        family: Option<&str>,
    ) -> Option<ConsentWatch> {
        ConsentWatch::new(&self.replica, records, action, family)
    }

    /// The id of the pending request between the two, as far as the node last knew.
    pub fn pending_request(&self, owner: &str, grantee: Grantee<&str>) -> Option<String> {
        let pair = Pair::new(owner, grantee);
        let now = self.store().now();

        self.replica
            .read_stale(|view| view.pending_requests.id(pair, now).map(Into::into))
    }

    /// Runs the task until [`Self::stop_configured_tasks`], or until the node stops.
    pub fn spawn_for_configuration(&self, task: impl Future<Output = ()> + Send + 'static) {
        lock(&self.configured_tasks).spawn(task);
    }

    /// For when the rules file is replaced. A stream may keep the old one alive for days.
    pub async fn stop_configured_tasks(&self) {
        let mut tasks = std::mem::take(&mut *lock(&self.configured_tasks));
        tasks.shutdown().await;
        lock(&self.backlogs).clear();
    }

    /// What each outbox had not delivered a moment ago, by its name.
    pub fn backlogs(&self) -> BTreeMap<String, Backlog> {
        lock(&self.backlogs).clone()
    }

    pub(crate) fn report_backlog(&self, outbox: &str, backlog: Backlog) {
        lock(&self.backlogs).insert(outbox.into(), backlog);
    }

    /// A receiver that is notified of each change.
    pub(crate) fn subscribe(&self) -> watch::Receiver<()> {
        self.replica.subscribe()
    }

    pub fn is_stopped(&self) -> bool {
        lock(&self.tasks).is_empty()
    }

    /// Stops deciding and unregisters, so that the next change need not wait out this node's lease.
    pub async fn stop(&self) {
        self.stop_configured_tasks().await;

        let mut tasks = std::mem::take(&mut *lock(&self.tasks));
        tasks.shutdown().await;
        self.replica.end_lease();

        // If this fails, the next change waits for the lease to run out instead.
        let _ = timeout(LEASE, self.flush_and_unregister()).await;
        let _ = timeout(LEASE, self.store().close()).await;
    }

    async fn flush_and_unregister(&self) -> Result<()> {
        if let Err(error) = self.flush_refusals().await {
            tracing::warn!(%error, "the last refusals cannot be logged");
        }

        let mut connection = self.store().connection().await?;
        sql!("DELETE FROM followers WHERE id = ?", &*self.replica.id)
            .execute(&mut connection)
            .await?;
        Ok(())
    }
}

impl PolicyData for Node {
    fn consent(
        &self,
        owner: &str,
        grantee: Grantee<&str>,
        data: &str,
        action: Action,
    ) -> Result<Option<FoundConsent>, Unavailable> {
        self.replica.read(|view| {
            let now = self.store().now();
            view.at(now).consent(owner, grantee, data, action)
        })?
    }

    fn consenting_owners(
        &self,
        grantee: Grantee<&str>,
        data: &str,
        action: Action,
        max: usize,
    ) -> Result<Vec<Arc<str>>, Unavailable> {
        self.replica.read(|view| {
            let now = self.store().now();
            view.at(now).consenting_owners(grantee, data, action, max)
        })?
    }

    fn roles(&self, subject: &str) -> Result<Vec<Arc<str>>, Unavailable> {
        // Roles do not expire, so there is no need to read the clock.
        self.replica
            .read(|view| view.at(Timestamp::UNIX_EPOCH).roles(subject))?
    }
}
