//! Counts refused accesses in memory, and adds them to the log in the background.
//!
//! Refusals with the same owner, caller, data type, action and hour form one tally, which is one
//! row of the log. Any valid token can name owners at will, so the number of tallies is limited.

use std::sync::Mutex;

use foldhash::{HashMap, HashSet};
use grantway_policy::AccessRecord;
use jiff::Timestamp;

use super::writer::access_row;
use super::{Event, MILLISECONDS_PER_HOUR, RequestInfo};
use crate::Store;
use crate::db::{Value, upsert_rows};
use crate::error::Result;
use crate::hash::Hash128;
use crate::sync::lock;

const MAX_TALLIES_PER_CALLER_PER_MINUTE: usize = 100;
const MAX_UNWRITTEN_TALLIES: usize = 100_000;

/// The columns are those of [`Tally::into_row`].
const INSERT_TALLIES: &str = "
    INSERT INTO access_log (
        owner, at, event, subject, client, grantee, consent, data, action, item, method, path,
        resource, count, last_at, tally
    )";

const ADD_TO_EXISTING_TALLY: &str = "
    ON CONFLICT (tally) WHERE tally IS NOT NULL DO UPDATE
    SET count = access_log.count + excluded.count,
        last_at = excluded.last_at";

#[derive(Default)]
pub(crate) struct RefusalCounter {
    state: Mutex<State>,
    /// Makes a flush wait until the tallies that another flush has taken are written.
    flush_lock: tokio::sync::Mutex<()>,
}

#[derive(Default)]
struct State {
    /// The minute that `tallies_by_caller` is about.
    minute: i64,
    tallies_by_caller: HashMap<Hash128, HashSet<Hash128>>,
    unwritten: HashMap<Hash128, Tally>,
}

#[derive(Clone)]
struct Tally {
    /// The log row of the first refusal.
    first_row: Vec<Value>,
    count: i64,
    last_at: Timestamp,
}

impl RefusalCounter {
    /// Counts a refusal, unless that would exceed a limit.
    pub(crate) fn count(&self, request: RequestInfo, refused: &AccessRecord, now: Timestamp) {
        let subject = request.caller.subject.as_deref().unwrap_or("");
        let client = request.caller.client.as_deref().unwrap_or("");
        let hour = now.as_millisecond() / MILLISECONDS_PER_HOUR;
        let caller_key = Hash128::of(&[subject, client]);
        let tally_key = Hash128::of(&[
            &refused.owner,
            subject,
            client,
            &refused.data,
            request.action.as_str(),
            &hour.to_string(),
        ]);

        let mut state = lock(&self.state);
        if !state.admit(caller_key, tally_key, now) {
            return;
        }

        let tally = state.unwritten.entry(tally_key).or_insert_with(|| Tally {
            first_row: access_row(request, refused, None, Event::Refused, now),
            count: 0,
            last_at: now,
        });
        tally.count += 1;
        tally.last_at = now;
    }

    /// Writes all that has been counted to the log. What cannot be written is kept for the next try.
    pub(crate) async fn flush(&self, store: &Store) -> Result<()> {
        let _flushing = self.flush_lock.lock().await;

        let unwritten = std::mem::take(&mut lock(&self.state).unwritten);
        if unwritten.is_empty() {
            return Ok(());
        }

        let written = write_tallies(store, &unwritten).await;
        if written.is_err() {
            lock(&self.state).put_back(unwritten);
        }
        written
    }
}

/// Writes all or none, so that a second try counts nothing twice.
async fn write_tallies(store: &Store, tallies: &HashMap<Hash128, Tally>) -> Result<()> {
    let mut tallies = Vec::from_iter(tallies);
    tallies.sort_by_key(|(_, tally)| tally.last_at);
    let rows = tallies
        .into_iter()
        .map(|(key, tally)| tally.clone().into_row(*key))
        .collect();

    let mut transaction = store.database().pool().begin_write().await?;
    upsert_rows(
        &mut transaction,
        INSERT_TALLIES,
        rows,
        ADD_TO_EXISTING_TALLY,
    )
    .await?;
    transaction.commit().await
}

impl State {
    fn put_back(&mut self, older_tallies: HashMap<Hash128, Tally>) {
        for (key, mut older) in older_tallies {
            if let Some(newer) = self.unwritten.get(&key) {
                older.count += newer.count;
                older.last_at = newer.last_at;
            }
            self.unwritten.insert(key, older);
        }
    }

    /// Applies the limits. Returns true if the caller may add to this tally.
    fn admit(&mut self, caller_key: Hash128, tally_key: Hash128, now: Timestamp) -> bool {
        let minute = now.as_second() / 60;
        if self.minute != minute {
            self.minute = minute;
            self.tallies_by_caller.clear();
        }

        if self.unwritten.len() >= MAX_UNWRITTEN_TALLIES {
            return false;
        }

        let tallies = self.tallies_by_caller.entry(caller_key).or_default();
        if tallies.len() >= MAX_TALLIES_PER_CALLER_PER_MINUTE {
            return tallies.contains(&tally_key);
        }
        tallies.insert(tally_key);
        true
    }
}

impl Tally {
    fn into_row(self, key: Hash128) -> Vec<Value> {
        let mut row = self.first_row;
        row.push(self.count.into());
        row.push(self.last_at.into());
        row.push(key.to_string().into());
        row
    }
}
