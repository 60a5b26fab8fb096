//! Writes accesses to the log in groups, each before its request is served.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use foldhash::{HashMap, HashSet};
use grantway_policy::{AccessRecord, Action, Identity};
use jiff::Timestamp;
use sqlx::{AnyConnection, Connection};
use tokio::sync::{Notify, oneshot};

use crate::access_log::HOUR;
use crate::database::Survives;
use crate::error::{Error, Result};
use crate::link::is_alive;
use crate::sql::{Value, insert};
use crate::view::hash;
use crate::{Event, Store};

/// Past this, the log is not keeping up, and more would only fill the memory.
const MAX_WAITING: usize = 1_000_000;
const MAX_PAUSES: usize = 3;
const WRITE_LIMIT: Duration = Duration::from_secs(15);
/// Any valid token can name owners at will. One caller starts only so many rows of refusals in a minute.
const MAX_TALLIES_PER_CALLER: usize = 100;
const MAX_TALLIES: usize = 100_000;

/// The request that a record is about.
#[derive(Debug, Clone, Copy)]
pub struct RequestInfo<'a> {
    pub caller: &'a Identity,
    pub action: Action,
    pub method: &'a str,
    /// Without the query.
    pub path: &'a str,
}

#[derive(Default)]
pub(crate) struct LogWriter {
    group: Mutex<Group>,
    wake: Notify,
    refusals: Mutex<Refusals>,
    /// Whoever flushes after another has taken the refusals must wait until they are written.
    flushing: tokio::sync::Mutex<()>,
}

#[derive(Default)]
struct Group {
    rows: Vec<Vec<Value>>,
    waiting: Vec<oneshot::Sender<()>>,
}

#[derive(Default)]
struct Refusals {
    minute: i64,
    by_caller: HashMap<[u64; 2], HashSet<[u64; 2]>>,
    /// The first refusal's row, the count, and the time of the last.
    unwritten: HashMap<[u64; 2], (Vec<Value>, i64, i64)>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

macro_rules! insert_with {
    ($more:literal) => {
        concat!("INSERT INTO access_log (owner, at, event, subject, client, grantee, consent, data, action, item, method, path", $more, ")")
    };
}

fn row(visit: RequestInfo, used: &AccessRecord, event: Event, now: Timestamp) -> Vec<Value> {
    // What a caller or an upstream chose must not grow a row without bound.
    let tame = |text: &str| {
        Value::from(
            text.get(..text.floor_char_boundary(512))
                .unwrap_or_default(),
        )
    };
    let maybe = |text: Option<&str>| text.map_or(Value::Text(None), tame);
    vec![
        tame(&used.owner),
        now.as_millisecond().into(),
        event.as_str().into(),
        maybe(visit.caller.subject.as_deref()),
        maybe(visit.caller.client.as_deref()),
        used.consent
            .as_ref()
            .map(|(grantee, _)| grantee.to_string())
            .into(),
        used.consent.as_ref().map(|(_, id)| &**id).into(),
        (*used.data).into(),
        visit.action.as_str().into(),
        maybe(used.item.as_deref()),
        tame(visit.method),
        tame(visit.path),
    ]
}

impl LogWriter {
    pub(crate) async fn record(
        &self,
        visit: RequestInfo<'_>,
        uses: &[AccessRecord],
        now: Timestamp,
    ) -> Result<()> {
        let (written, outcome) = oneshot::channel();
        let mut rows: Vec<_> = uses
            .iter()
            .map(|used| row(visit, used, Event::of(visit.action), now))
            .collect();
        {
            let mut group = lock(&self.group);
            if group.rows.len() < MAX_WAITING {
                group.rows.append(&mut rows);
                group.waiting.push(written);
            } else {
                drop(written);
            }
        }
        self.wake.notify_one();
        outcome
            .await
            .map_err(|_| Error::Other("the access log cannot be written".into()))
    }

    pub(crate) async fn run(&self, store: &Store) {
        let (mut connection, mut last_size, mut is_failing) = (None, 0, false);
        loop {
            let since = Instant::now();
            self.wake.notified().await;
            // The database may have been restarted in a quiet time, which must not cost the next request.
            if let Some(idle) = connection
                .as_mut()
                .filter(|_| since.elapsed() > Duration::from_secs(1))
                && is_alive(idle).await.is_err()
            {
                connection = None;
            }
            // Under load, waiting for as long as more are coming makes a group of many. A lone request is not kept waiting.
            let mut size = 0;
            for _ in 0..if last_size > 1 { MAX_PAUSES } else { 0 } {
                let before = std::mem::replace(&mut size, lock(&self.group).waiting.len());
                if size == before || size >= crate::sql::ROWS {
                    break;
                }
                tokio::time::sleep(Duration::from_micros(500)).await;
            }
            let Group { rows, waiting } = std::mem::take(&mut *lock(&self.group));
            if waiting.is_empty() {
                continue;
            }
            last_size = waiting.len();
            let written =
                tokio::time::timeout(WRITE_LIMIT, write(store, connection.take(), rows)).await;
            match written.unwrap_or_else(|_| Err(Error::silent())) {
                Ok(used) => {
                    (connection, is_failing) = (Some(used), false);
                    waiting.into_iter().for_each(|request| _ = request.send(()));
                }
                Err(error) if !std::mem::replace(&mut is_failing, true) => {
                    tracing::error!(%error, "cannot write the access log")
                }
                Err(_) => {}
            }
        }
    }

    pub(crate) fn count_refusal(&self, visit: RequestInfo, wanted: &AccessRecord, now: Timestamp) {
        let (subject, client) = (
            visit.caller.subject.as_deref().unwrap_or(""),
            visit.caller.client.as_deref().unwrap_or(""),
        );
        let (minute, hour) = (
            now.as_second() / 60,
            (now.as_millisecond() / HOUR).to_string(),
        );
        let tally = hash(&[
            &wanted.owner,
            subject,
            client,
            &wanted.data,
            visit.action.as_str(),
            &hour,
        ]);
        let mut refusals = lock(&self.refusals);
        if std::mem::replace(&mut refusals.minute, minute) != minute {
            refusals.by_caller.clear();
        }
        let is_full = refusals.unwritten.len() >= MAX_TALLIES;
        let own = refusals
            .by_caller
            .entry(hash(&[subject, client]))
            .or_default();
        if is_full || (own.len() >= MAX_TALLIES_PER_CALLER && !own.contains(&tally)) {
            return;
        }
        own.insert(tally);
        let (_, count, last) = refusals
            .unwritten
            .entry(tally)
            .or_insert_with(|| (row(visit, wanted, Event::Refused, now), 0, 0));
        (*count, *last) = (*count + 1, now.as_millisecond());
    }

    pub(crate) async fn flush_refusals(&self, store: &Store) -> Result<()> {
        let _turn = self.flushing.lock().await;
        let mut tallies = Vec::from_iter(std::mem::take(&mut lock(&self.refusals).unwritten));
        if tallies.is_empty() {
            return Ok(());
        }
        tallies.sort_by_key(|(_, (_, _, last))| *last);
        let rows: Vec<_> = tallies
            .into_iter()
            .map(|([high, low], (mut row, count, last))| {
                row.extend([
                    count.into(),
                    last.into(),
                    format!("{high:016x}{low:016x}").into(),
                ]);
                row
            })
            .collect();
        let add = "ON CONFLICT (tally) WHERE tally IS NOT NULL
                   DO UPDATE SET count = access_log.count + excluded.count, last_at = excluded.last_at";
        insert(
            &mut *store.0.database.connection().await?,
            insert_with!(", count, last_at, tally"),
            rows,
            add,
        )
        .await
    }
}

/// Gives the connection back, unless it failed.
async fn write(
    store: &Store,
    connection: Option<AnyConnection>,
    rows: Vec<Vec<Value>>,
) -> Result<AnyConnection> {
    let mut connection = match connection {
        Some(connection) => connection,
        None => store.0.database.dedicated(Survives::KilledProcess).await?,
    };
    if rows.len() <= crate::sql::ROWS {
        insert(&mut connection, insert_with!(""), rows, "").await?;
    } else {
        let mut transaction = connection.begin().await?;
        insert(&mut transaction, insert_with!(""), rows, "").await?;
        transaction.commit().await?;
    }
    Ok(connection)
}
