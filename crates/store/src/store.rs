//! The handle on a database. Each topic's module adds its own methods to it.

use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;
use tokio::sync::{Mutex, MutexGuard, Notify};

use crate::db::{DEFAULT_CONNECTIONS, Database, Pooled};
use crate::error::Result;
use crate::write_ahead_log::WriteAheadLog;
use crate::{Location, Settings, View};

/// The source of the current time.
pub type Clock = Arc<dyn Fn() -> Timestamp + Send + Sync>;

/// Reads and changes the database. Clones share their connections.
#[derive(Clone)]
pub struct Store {
    shared: Arc<Shared>,
}

struct Shared {
    database: Database,
    clock: Clock,
    change_lock: Mutex<()>,
    change_committed: Notify,
    log_turn: Mutex<()>,
    bulk_log_turn: Mutex<()>,
}

impl Store {
    /// Opens the database, and creates or migrates it as needed.
    pub async fn open(location: &Location) -> Result<Self> {
        Self::open_with_clock(location, Arc::new(Timestamp::now)).await
    }

    /// Like [`Self::open`], with the number of connections that the rules file allows.
    pub async fn open_with(settings: &Settings) -> Result<Self> {
        let database = Database::open(&settings.location, settings.connections).await?;
        Ok(Self::new(database, Arc::new(Timestamp::now)))
    }

    /// Like [`Self::open`], with another clock than the system's.
    pub async fn open_with_clock(location: &Location, clock: Clock) -> Result<Self> {
        let database = Database::open(location, DEFAULT_CONNECTIONS).await?;
        Ok(Self::new(database, clock))
    }

    fn new(database: Database, clock: Clock) -> Self {
        let shared = Arc::new(Shared {
            database,
            clock,
            change_lock: Mutex::new(()),
            change_committed: Notify::new(),
            log_turn: Mutex::new(()),
            bulk_log_turn: Mutex::new(()),
        });
        Self { shared }
    }

    pub fn location(&self) -> &Location {
        self.database().location()
    }

    /// The current time, cut to the millisecond as stored times are.
    pub fn now(&self) -> Timestamp {
        let now = (self.shared.clock)();
        Timestamp::from_millisecond(now.as_millisecond()).unwrap_or(now)
    }

    /// Loads a view of the database as it is now. The view does not follow later changes.
    pub async fn snapshot(&self) -> Result<View> {
        let mut connection = self.connection().await?;
        View::load(&mut connection, true).await
    }

    /// Closes the pool. SQLite then merges its write-ahead log into the database file, unless
    /// another process has that open.
    pub async fn close(&self) {
        self.database().close().await;
    }

    /// Copies SQLite's write-ahead log into the database. That holds nobody up, unless it is left to
    /// a commit that requests wait for.
    pub(crate) async fn checkpoint(&self) -> Result<()> {
        if !self.is_sqlite() {
            return Ok(());
        }

        // Beside bulk writers, the copy would never catch up.
        let _turn = self.shared.bulk_log_turn.lock().await;
        let mut connection = self.connection().await?;
        connection
            .run_script("PRAGMA wal_checkpoint(PASSIVE)")
            .await
    }

    /// The time `age` before now, as it is stored: in milliseconds since 1970.
    pub(crate) fn stored_time_ago(&self, age: Duration) -> i64 {
        let now = self.now().as_millisecond();
        now.saturating_sub(age.as_millis() as i64)
    }

    pub(crate) fn database(&self) -> &Database {
        &self.shared.database
    }

    pub(crate) fn is_sqlite(&self) -> bool {
        matches!(self.location(), Location::Sqlite(_))
    }

    /// A connection from the pool.
    pub(crate) async fn connection(&self) -> Result<Pooled> {
        self.database().pool().connection().await
    }

    /// This process's changes queue on this lock, so that they hold no connection while they wait.
    pub(crate) fn change_lock(&self) -> &Mutex<()> {
        &self.shared.change_lock
    }

    /// Wakes this process's own node ahead of its next poll.
    pub(crate) fn change_committed(&self) -> &Notify {
        &self.shared.change_committed
    }

    /// Writing and aggregating the log take turns on this lock. It is fair, and SQLite's is not.
    pub(crate) fn log_turn(&self) -> &Mutex<()> {
        &self.shared.log_turn
    }

    /// A turn for work that writes much to the log: a long list, or aggregation. A request then
    /// waits for one such turn at most, and all such work pauses while `log` is being copied.
    pub(crate) async fn take_bulk_log_turn(
        &self,
        log: &WriteAheadLog,
    ) -> Result<MutexGuard<'_, ()>> {
        let turn = self.shared.bulk_log_turn.lock().await;
        log.limit().await?;
        Ok(turn)
    }
}
