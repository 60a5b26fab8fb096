//! A pool of connections.
//!
//! It is written here because it holds either database's connections, and drops any whose last
//! call did not succeed.

use std::ops::{Deref, DerefMut};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use tokio::runtime::Handle;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::timeout;

use super::database::Connector;
use super::{Connection, Role, Transaction};
use crate::error::{Error, Result};
use crate::sync::lock;

/// How long a call waits while all connections are in use.
const WAIT_TIMEOUT: Duration = Duration::from_secs(10);

/// How long closing waits for the connections that are in use.
const CLOSE_TIMEOUT: Duration = Duration::from_secs(2);

/// A connection that has been idle for this long is tested before it is used: the database may
/// have restarted meanwhile, which must not fail the next call.
const PING_AFTER_IDLE: Duration = Duration::from_millis(100);

/// Connections are opened as they are needed.
pub(crate) struct Pool {
    connector: Arc<Connector>,
    role: Role,
    size: u32,
    permits: Arc<Semaphore>,
    idle: Arc<Mutex<Vec<Idle>>>,
}

struct Idle {
    connection: Connection,
    since: Instant,
}

/// A connection that returns to its pool when it is dropped.
pub(crate) struct Pooled {
    connection: Connection,
    idle: Arc<Mutex<Vec<Idle>>>,
    permit: Arc<OwnedSemaphorePermit>,
}

impl Pool {
    pub(super) fn new(connector: Arc<Connector>, role: Role, size: u32) -> Self {
        Self {
            connector,
            role,
            size,
            permits: Arc::new(Semaphore::new(size as usize)),
            idle: Arc::default(),
        }
    }

    pub(crate) async fn connection(&self) -> Result<Pooled> {
        self.connector.check_file()?;

        let permit = timeout(WAIT_TIMEOUT, self.permits.clone().acquire_owned())
            .await
            .map_err(|_| Error::ConnectionsInUse)?
            .map_err(|_| Error::Closed)?;

        let connection = match self.take_idle().await {
            Some(connection) => connection,
            None => self.connector.connect(self.role).await?,
        };

        Ok(Pooled {
            connection,
            idle: self.idle.clone(),
            permit: Arc::new(permit),
        })
    }

    /// Begins a transaction that will write.
    pub(crate) async fn begin_write(&self) -> Result<Transaction> {
        Transaction::begin_write(self.connection().await?).await
    }

    async fn take_idle(&self) -> Option<Connection> {
        let mut idle = lock(&self.idle).pop()?;
        if idle.since.elapsed() < PING_AFTER_IDLE || idle.connection.ping().await {
            return Some(idle.connection);
        }

        // What broke this one has most likely broken the others, and each test may take a second.
        lock(&self.idle).clear();
        None
    }

    pub(crate) async fn close(&self) {
        let _all = timeout(CLOSE_TIMEOUT, self.permits.acquire_many(self.size)).await;
        self.permits.close();

        let idle = std::mem::take(&mut *lock(&self.idle));
        for each in idle {
            each.connection.close().await;
        }
    }
}

impl Deref for Pooled {
    type Target = Connection;

    fn deref(&self) -> &Connection {
        &self.connection
    }
}

impl DerefMut for Pooled {
    fn deref_mut(&mut self) -> &mut Connection {
        &mut self.connection
    }
}

/// A connection that is not kept is closed, which also rolls back its transaction.
impl Drop for Pooled {
    fn drop(&mut self) {
        if !self.is_sound {
            return;
        }

        let mut connection = self.connection.share();
        if !self.is_in_transaction {
            return Idle::add(&self.idle, connection);
        }

        if let Ok(runtime) = Handle::try_current() {
            let idle = self.idle.clone();
            let permit = self.permit.clone();
            runtime.spawn(async move {
                if connection.run_script("ROLLBACK").await.is_ok() {
                    Idle::add(&idle, connection);
                }
                drop(permit);
            });
        }
    }
}

impl Idle {
    fn add(idle: &Mutex<Vec<Self>>, connection: Connection) {
        let since = Instant::now();
        lock(idle).push(Self { connection, since });
    }
}
