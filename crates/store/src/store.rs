//! The handle on a database.

use std::path::Path;
use std::sync::Arc;

use jiff::Timestamp;
use tokio::sync::{Mutex, Notify};

use crate::database::Database;
use crate::error::Result;
use crate::{Location, View};

pub type Clock = Arc<dyn Fn() -> Timestamp + Send + Sync>;

#[derive(Clone)]
pub struct Store(pub(crate) Arc<Shared>);

pub(crate) struct Shared {
    pub(crate) database: Database,
    clock: Clock,
    /// This process's changes queue here, and not each with a connection in hand.
    pub(crate) changing: Mutex<()>,
    /// Wakes this process's own node, ahead of its next look.
    pub(crate) changed: Notify,
}

impl Store {
    /// Creates or migrates the database as needed.
    pub async fn open(location: &Location) -> Result<Self> {
        Self::open_with_clock(location, Arc::new(Timestamp::now)).await
    }

    pub async fn open_with_clock(location: &Location, clock: Clock) -> Result<Self> {
        let database = Database::open(location).await?;
        Ok(Self(Arc::new(Shared {
            database,
            clock,
            changing: Mutex::new(()),
            changed: Notify::new(),
        })))
    }

    pub fn location(&self) -> &Location {
        &self.0.database.location
    }

    pub(crate) fn is_sqlite(&self) -> bool {
        matches!(self.location(), Location::Sqlite(_))
    }

    /// To the millisecond, as times are stored.
    pub fn now(&self) -> Timestamp {
        let now = (self.0.clock)();
        Timestamp::from_millisecond(now.as_millisecond()).unwrap_or(now)
    }

    /// The active consents and stored roles, as they are now and without following them.
    pub async fn snapshot(&self) -> Result<View> {
        View::load(&mut *self.0.database.connection().await?).await
    }

    /// Writes a consistent copy of an SQLite database, in use or not, to a new file.
    pub async fn back_up(&self, target: &Path) -> Result<()> {
        self.0.database.back_up(target).await
    }

    /// Lets SQLite fold its write-ahead log into the file, if no other process has it open.
    pub async fn close(&self) {
        self.0.database.close().await;
    }
}
