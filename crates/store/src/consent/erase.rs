//! Erasing everything that is stored about an owner's consents.
//!
//! An erasure is recorded first, and then done in turns. If its process stops, another finishes it.

use std::collections::BTreeMap;

use jiff::Timestamp;

use super::tombstone::{Tombstone, owner_key, pair_key, store_tombstones};
use super::{Consent, ConsentRequest, RequestStatus, Terms};
use crate::access_log::{MILLISECONDS_PER_HOUR, delete_some_usage};
use crate::db::{FromRow, Role, Row, Sql, required, sql};
use crate::error::Result;
use crate::events::{ConsentEvent, EventData, NewEvent, delete_events};
use crate::job::{Job, ROWS_PER_TURN};
use crate::names::{Names, OwnerKind};
use crate::replication::{Change, Edit};
use crate::{Store, check_name};

/// The `until` of an erasure that takes every consent, until there is none left.
const FOREVER: Timestamp = crate::time::LATEST;

/// A grantee with more consents from one owner gets several events.
const MAX_CONSENTS_PER_TURN: i64 = 2000;

/// How many rows of each kind were erased.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct ErasureCounts {
    pub consents: u64,
    pub requests: u64,
    pub log_records: u64,
}

/// An erasure that has begun.
#[derive(Clone)]
pub(super) struct Erasure {
    number: i64,
    owner: String,
    /// What is dated later stays. An import may bring an erasure after its owner has come back.
    until: Timestamp,
}

impl FromRow for Erasure {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self {
            number: row.get("n")?,
            owner: row.get("owner")?,
            until: required(row.time("until"))?,
        })
    }
}

impl Store {
    /// Deletes an owner's consents, requests, events and access log. Only tombstones remain.
    pub async fn erase(&self, owner: &str) -> Result<ErasureCounts> {
        check_name("owner", owner)?;

        let mut change = self.begin_change().await?;
        let erasure = change.begin_erasure(owner, FOREVER).await?;
        change.commit_without_waiting().await?;

        let mut job = Job::new(self);
        let counts = job.erase(&erasure).await?;
        job.empty_write_ahead_log().await?;
        Ok(counts)
    }
}

impl Change<'_> {
    pub(super) async fn begin_erasure(&mut self, owner: &str, until: Timestamp) -> Result<Erasure> {
        let tombstone = Tombstone {
            erased: owner_key(owner),
            at: until.min(self.now),
        };
        store_tombstones(self.connection(), vec![tombstone]).await?;

        let insert = sql!(
            "INSERT INTO erasures (owner, until, touched_at) VALUES (?, ?, ?) RETURNING n",
            owner,
            until,
            self.now,
        );
        Ok(Erasure {
            number: insert.fetch_number(self.connection()).await?,
            owner: owner.into(),
            until,
        })
    }

    /// Deletes the consents, takes them out of the views, and stores their tombstones.
    async fn erase_consents(&mut self, consents: &[Consent], until: Timestamp) -> Result<()> {
        let at = until.min(self.now);

        let mut tombstones = Vec::new();
        for consent in consents {
            let pair = consent.terms.pair();
            if consent.is_active() {
                self.publish(|| Edit::EndConsent { pair });
            }

            for erased in [consent.id.clone(), pair_key(pair)] {
                tombstones.push(Tombstone { erased, at });
            }
        }
        store_tombstones(self.connection(), tombstones).await?;

        let ids = Sql::list(consents.iter().map(|consent| consent.id.as_str()));
        sql!("DELETE FROM consents WHERE id IN ?", ids.clone())
            .execute(self.connection())
            .await?;
        sql!("DELETE FROM wordings WHERE consent IN ?", ids.clone())
            .execute(self.connection())
            .await?;
        self.end_authorizations(sql!("consent IN ?", ids)).await?;

        self.record_events(erasure_events(consents)).await
    }

    /// The consents of one turn, and whether they are the last. A grantee's stay together, so that
    /// it gets one event.
    async fn next_to_erase(
        &mut self,
        owner: &str,
        until: Timestamp,
    ) -> Result<(Vec<Consent>, bool)> {
        let first = sql!(
            "SELECT * FROM consents WHERE owner = ? AND created_at <= ? ORDER BY n LIMIT ?",
            owner,
            until,
            ROWS_PER_TURN,
        );
        let consents: Vec<Consent> = first.fetch_all(self.connection()).await?;
        if consents.len() < ROWS_PER_TURN as usize {
            return Ok((consents, true));
        }

        // Each half repeats the condition of a partial index by owner and grantee.
        let grantees = Sql::list(consents.iter().map(|each| each.terms.grantee.to_string()));
        let is_theirs = sql!(
            "owner = ? AND grantee IN ? AND created_at <= ?",
            owner,
            grantees,
            until
        );
        let all_theirs = sql!(
            "SELECT * FROM consents WHERE ? AND status = 'active'
             UNION ALL
             SELECT * FROM consents WHERE ? AND status <> 'active'
             LIMIT ?",
            is_theirs.clone(),
            is_theirs,
            MAX_CONSENTS_PER_TURN,
        );
        Ok((all_theirs.fetch_all(self.connection()).await?, false))
    }
}

/// One for each grantee.
fn erasure_events(consents: &[Consent]) -> Vec<NewEvent> {
    let mut by_grantee: BTreeMap<String, (&Terms, Vec<String>)> = BTreeMap::new();
    for Consent { id, terms, .. } in consents {
        let (_, ids) = by_grantee
            .entry(terms.grantee.to_string())
            .or_insert((terms, Vec::new()));
        ids.push(id.clone());
    }

    let groups = by_grantee.into_values();
    groups
        .map(|(terms, ids)| NewEvent::of_erasure(terms, ids))
        .collect()
}

impl Job<'_> {
    pub(crate) async fn finish_erasures(&mut self) -> Result<()> {
        let query = sql!("SELECT * FROM erasures ORDER BY n");
        let erasures: Vec<Erasure> = query.fetch_all(&mut *self.connection().await?).await?;
        if erasures.is_empty() {
            return Ok(());
        }

        for erasure in &erasures {
            self.erase(erasure).await?;
        }
        self.empty_write_ahead_log().await
    }

    async fn erase(&mut self, erasure: &Erasure) -> Result<ErasureCounts> {
        let (consents, until) = self.erase_consents(erasure).await?;
        let Some(until) = until else {
            // Another process has finished it.
            return Ok(ErasureCounts {
                consents,
                requests: 0,
                log_records: 0,
            });
        };
        let erasure = &Erasure {
            until,
            ..erasure.clone()
        };
        let owner = erasure.owner.as_str();

        self.erase_choices(erasure).await?;

        // From here on, no node adds to the log under those consents.
        self.store().wait_for_all_nodes().await?;

        let requests = self.erase_requests(erasure).await?;
        self.erase_events(erasure).await?;

        // This is read first, so that the log of a consent that is given from now on stays.
        let last_record = sql!("SELECT coalesce(max(n), 0) FROM access_log")
            .fetch_number(&mut *self.connection().await?)
            .await?;
        let log_until = self.end_of_erased_log(erasure).await?;
        let log_records = self.erase_log(erasure, last_record, log_until).await?;

        let last_hour = log_until.as_millisecond() / MILLISECONDS_PER_HOUR;
        let usage = sql!("owner = ? AND hour <= ?", owner, last_hour);
        self.repeat(delete_some_usage(usage)).await?;

        // This commit is flushed to disk, and all the turns before it with it.
        let mut connection = self.store().connection().await?;
        sql!("DELETE FROM erasures WHERE n = ?", erasure.number)
            .execute(&mut connection)
            .await?;

        Ok(ErasureCounts {
            consents,
            requests,
            log_records,
        })
    }

    /// Returns their number, and the time up to which the rest is to be erased. That is `None` if
    /// the erasure is over.
    async fn erase_consents(&mut self, erasure: &Erasure) -> Result<(u64, Option<Timestamp>)> {
        let mut erased = 0;
        loop {
            let mut change = self.begin_change().await?;
            let stored = sql!(
                "SELECT * FROM erasures WHERE n = ? AND owner = ?",
                erasure.number,
                erasure.owner.as_str()
            );
            let Some(Erasure { mut until, .. }) =
                stored.fetch_optional(change.connection()).await?
            else {
                change.commit_without_waiting().await?;
                return Ok((erased, None));
            };

            let (consents, is_last_turn) = change.next_to_erase(&erasure.owner, until).await?;
            change.erase_consents(&consents, until).await?;
            erased += consents.len() as u64;

            // What the owner grants after the last turn stays, whoever takes the erasure over.
            if is_last_turn {
                until = until.min(change.now);
            }
            let update = sql!(
                "UPDATE erasures SET until = ?, touched_at = ? WHERE n = ?",
                until,
                change.now,
                erasure.number,
            );
            update.execute(change.connection()).await?;
            change.commit_without_waiting().await?;

            if is_last_turn {
                return Ok((erased, Some(until)));
            }
        }
    }

    async fn erase_requests(&mut self, erasure: &Erasure) -> Result<u64> {
        let next_turn = sql!(
            "SELECT * FROM requests WHERE owner = ? AND created_at <= ? LIMIT ?",
            erasure.owner.as_str(),
            erasure.until,
            ROWS_PER_TURN,
        );

        let mut erased = 0;
        while let Some(mut change) = self.begin_change_if_any(&next_turn).await? {
            let requests: Vec<ConsentRequest> =
                next_turn.clone().fetch_all(change.connection()).await?;

            for request in &requests {
                if request.status == RequestStatus::Pending {
                    change.publish(|| Edit::EndRequest {
                        pair: request.terms.pair(),
                    });
                }
            }
            let ids = Sql::list(requests.iter().map(|request| request.id.as_str()));
            erased += sql!("DELETE FROM requests WHERE id IN ?", ids)
                .execute(change.connection())
                .await?;
            change.commit_without_waiting().await?;
        }
        Ok(erased)
    }

    /// Deletes the events about all that has been erased, whenever they happened.
    async fn erase_events(&mut self, erasure: &Erasure) -> Result<()> {
        let mut last_event = 0;
        loop {
            let search = sql!(
                "SELECT * FROM events WHERE owner = ? AND n > ? ORDER BY n LIMIT ?",
                erasure.owner.as_str(),
                last_event,
                ROWS_PER_TURN,
            );
            let mut events: Vec<ConsentEvent> =
                search.fetch_all(&mut *self.connection().await?).await?;
            let Some(last) = events.last() else {
                return Ok(());
            };
            last_event = last.sequence;

            events.retain(|event| match &event.data {
                EventData::Consent(consent) => consent.created_at <= erasure.until,
                EventData::Request(request) => request.created_at <= erasure.until,
                EventData::Erasure { .. } => false,
            });
            let sequences: Vec<i64> = events.iter().map(|event| event.sequence).collect();

            let mut change = self.begin_change().await?;
            delete_events(change.connection(), &sequences).await?;
            touch(erasure, change.now)
                .execute(change.connection())
                .await?;
            change.commit_without_waiting().await?;
        }
    }

    /// The owner's blocks and authorizations, and what mail and a provider's sign-in have left.
    async fn erase_choices(&mut self, erasure: &Erasure) -> Result<()> {
        let owner = erasure.owner.as_str();
        let mut change = self.begin_change().await?;

        sql!(
            "DELETE FROM blocks WHERE owner = ? AND at <= ?",
            owner,
            erasure.until
        )
        .execute(change.connection())
        .await?;

        let names = Names::load(change.connection()).await?;
        if names.owners_may_be(OwnerKind::User) {
            let are_theirs = sql!(
                "subject = ? AND coalesce(created_at, 0) <= ?",
                owner,
                erasure.until
            );
            change.end_authorizations(are_theirs).await?;
            change.erase_contact(owner).await?;
        }
        change.commit_without_waiting().await
    }

    /// The whole log goes, unless the owner has come back.
    async fn end_of_erased_log(&self, erasure: &Erasure) -> Result<Timestamp> {
        let owner = erasure.owner.as_str();
        let remains = sql!(
            "SELECT n FROM consents WHERE owner = ? UNION ALL SELECT n FROM requests WHERE owner = ? LIMIT 1",
            owner,
            owner,
        );

        if remains.has_rows(&mut *self.connection().await?).await? {
            return Ok(erasure.until);
        }
        Ok(FOREVER)
    }

    /// Goes from the newest record to the oldest, so that it ends even while more are added.
    async fn erase_log(
        &mut self,
        erasure: &Erasure,
        last_record: i64,
        until: Timestamp,
    ) -> Result<u64> {
        const TURNS_PER_TOUCH: u64 = 10;

        let mut erased = 0;
        let mut before = last_record + 1;
        for turn in 1_u64.. {
            let search = sql!(
                "SELECT n FROM ? WHERE owner = ? AND n < ? AND at <= ? ORDER BY n DESC LIMIT ?",
                self.store().log_by_owner(),
                erasure.owner.as_str(),
                before,
                until,
                ROWS_PER_TURN,
            );
            let rows: Vec<i64> = search.fetch_all(&mut *self.connection().await?).await?;
            let Some(&oldest) = rows.last() else {
                break;
            };
            before = oldest;

            let delete = sql!("DELETE FROM access_log WHERE n IN ?", Sql::list(rows));
            erased += self.execute(delete).await?;

            if turn.is_multiple_of(TURNS_PER_TOUCH) {
                self.execute(touch(erasure, self.store().now())).await?;
            }
        }
        Ok(erased)
    }

    /// SQLite's write-ahead log still holds copies of the deleted rows.
    async fn empty_write_ahead_log(&mut self) -> Result<()> {
        if !self.store().is_sqlite() {
            return Ok(());
        }

        // Truncating keeps writers out. So most of the copying is done before, and it does not wait
        // long for a reader such as a backup. The next writes then overwrite the copies instead.
        let pool = self.store().database().dedicated_pool(Role::Task);
        let script = "
            PRAGMA wal_checkpoint(PASSIVE);
            PRAGMA busy_timeout = 100;
            PRAGMA wal_checkpoint(TRUNCATE)";
        pool.connection().await?.run_script(script).await
    }
}

/// Shows that the erasure has not been abandoned.
fn touch(erasure: &Erasure, now: Timestamp) -> Sql {
    sql!(
        "UPDATE erasures SET touched_at = ? WHERE n = ?",
        now,
        erasure.number
    )
}
