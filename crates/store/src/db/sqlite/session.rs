//! A connection to SQLite, whose calls run on Tokio's blocking threads.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use futures_util::Stream;
use rusqlite::types::{Assign, ValueRef};
use rusqlite::{OpenFlags, ToSql, params_from_iter};
use tokio::sync::{Mutex, mpsc};
use tokio::task::spawn_blocking;

use crate::db::{Role, Row, Value};
use crate::error::{Error, Result};

/// SQLite's own wait for a lock backs off to 100 ms. It would miss the short pauses that a long job
/// leaves for others.
const LOCK_RETRY_DELAY: Duration = Duration::from_micros(500);
/// About ten seconds.
const MAX_LOCK_RETRIES: i32 = 17_000;

const CACHED_STATEMENTS: usize = 100;
const STREAMED_ROWS_IN_FLIGHT: usize = 256;

/// A node copies the write-ahead log into the database in the background. A commit does so only
/// once the log has this many pages.
const COMMON_SETTINGS: &str = "
    PRAGMA secure_delete = ON;
    PRAGMA wal_autocheckpoint = 16000";

fn settings_for(role: Role) -> &'static str {
    match role {
        Role::General => "PRAGMA synchronous = FULL",
        Role::Task => "PRAGMA synchronous = NORMAL",
        // A long job copies the log itself, so that no request's commit has to. Each of its
        // statements journals the pages that it changes, which would otherwise go to a file.
        Role::Bulk => {
            "PRAGMA synchronous = NORMAL;
             PRAGMA cache_size = -64000;
             PRAGMA temp_store = MEMORY;
             PRAGMA wal_autocheckpoint = 0"
        }
    }
}

#[derive(Clone)]
pub(in crate::db) struct Session(Arc<Mutex<rusqlite::Connection>>);

impl Session {
    pub(in crate::db) async fn open(path: &Path, role: Role) -> Result<Self> {
        let path = path.to_owned();
        let connection = spawn_blocking(move || open_connection(&path, role))
            .await
            .map_err(|_| Error::Closed)??;

        Ok(Self(Arc::new(Mutex::new(connection))))
    }

    pub(in crate::db) async fn run_script(&self, script: String) -> Result<()> {
        self.call(move |connection| Ok(connection.execute_batch(&script)?))
            .await
    }

    pub(in crate::db) async fn execute(&self, text: String, values: Vec<Value>) -> Result<u64> {
        self.call(move |connection| {
            let mut statement = connection.prepare_cached(&text)?;
            Ok(statement.execute(params_from_iter(&values))? as u64)
        })
        .await
    }

    pub(in crate::db) async fn fetch(&self, text: String, values: Vec<Value>) -> Result<Vec<Row>> {
        self.call(move |connection| {
            let mut rows = Vec::new();
            for_each_row(connection, &text, &values, |row| {
                rows.push(row);
                Ok(())
            })?;
            Ok(rows)
        })
        .await
    }

    pub(in crate::db) async fn stream(
        &self,
        text: String,
    ) -> impl Stream<Item = Result<Row>> + use<> {
        let connection = self.0.clone().lock_owned().await;
        let (sender, mut receiver) = mpsc::channel(STREAMED_ROWS_IN_FLIGHT);

        spawn_blocking(move || {
            let send = |row| sender.blocking_send(Ok(row)).map_err(|_| Error::Closed);
            if let Err(error) = for_each_row(&connection, &text, &[], send) {
                let _ = sender.blocking_send(Err(error));
            }
        });
        futures_util::stream::poll_fn(move |cx| receiver.poll_recv(cx))
    }

    /// Closing the last connection copies the write-ahead log, which may take a while.
    pub(in crate::db) async fn close(self) {
        let _ = spawn_blocking(|| drop(self)).await;
    }

    async fn call<T: Send + 'static>(
        &self,
        work: impl FnOnce(&rusqlite::Connection) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let connection = self.0.clone().lock_owned().await;
        spawn_blocking(move || work(&connection))
            .await
            .map_err(|_| Error::Closed)?
    }
}

fn open_connection(path: &Path, role: Role) -> Result<rusqlite::Connection> {
    let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    let mut connection = rusqlite::Connection::open_with_flags(path, flags)?;

    connection.set_prepared_statement_cache_capacity(CACHED_STATEMENTS);
    connection.busy_handler(Some(wait_for_lock))?;
    connection.execute_batch(COMMON_SETTINGS)?;
    connection.execute_batch(settings_for(role))?;
    Ok(connection)
}

/// Returns whether to try again.
fn wait_for_lock(retries: i32) -> bool {
    std::thread::sleep(LOCK_RETRY_DELAY);
    retries < MAX_LOCK_RETRIES
}

fn for_each_row(
    connection: &rusqlite::Connection,
    text: &str,
    values: &[Value],
    mut take: impl FnMut(Row) -> Result<()>,
) -> Result<()> {
    let mut statement = connection.prepare_cached(text)?;
    let names = statement.column_names();
    let columns: Arc<[String]> = names.map(String::from).collect();

    let mut rows = statement.query(params_from_iter(values))?;
    while let Some(row) = rows.next()? {
        let values = (0..columns.len()).map(|index| decode(row.get_ref(index)?));
        take(Row::new(columns.clone(), values.collect::<Result<_>>()?))?;
    }
    Ok(())
}

fn decode(value: ValueRef) -> Result<Value> {
    match value {
        ValueRef::Null => Ok(Value::Text(None)),
        ValueRef::Integer(number) => Ok(number.into()),
        ValueRef::Text(bytes) => match str::from_utf8(bytes) {
            Ok(text) => Ok(text.into()),
            Err(_) => Err(Error::unreadable("a text")),
        },
        ValueRef::Real(_) | ValueRef::Blob(_) => Err(Error::unreadable("a value")),
    }
}

impl ToSql for Value {
    fn to_sql(&self, parameter: Assign) -> rusqlite::Result<()> {
        match self {
            Self::Integer(number) => number.to_sql(parameter),
            Self::Text(text) => text.to_sql(parameter),
        }
    }
}
