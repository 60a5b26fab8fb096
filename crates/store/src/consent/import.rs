//! Importing many consents at once.
//!
//! An import can add consents and end them. It never brings back one that has been revoked,
//! replaced or erased in this database.

use foldhash::{HashMap, HashSet};
use grantway_policy::{Code, Denial, Grantee};

use super::json_lines::UNDATED;
use super::lifecycle::EndReason;
use super::rows::insert_consents;
use super::{Consent, Terms};
use crate::db::{Connection, Sql, sql};
use crate::error::Result;
use crate::replication::{Change, Edit};
use crate::{Actor, Store};

const BATCH_SIZE: usize = 512;

/// What an import did, as numbers of consents.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ImportCounts {
    pub added: usize,
    /// Of those added, how many were active in the file but past their expiry.
    pub expired: usize,
    /// Active in the database, and ended in the file.
    pub revoked: usize,
    /// Already in the database.
    pub known: usize,
    /// Ignored, because they have been ended, erased or superseded in the database.
    pub outdated: usize,
}

impl Store {
    /// Imports all the consents or none.
    ///
    /// `on_progress` is called with the number that have been processed so far.
    pub async fn import(
        &self,
        consents: Vec<Consent>,
        mut on_progress: impl FnMut(usize),
    ) -> Result<ImportCounts> {
        let mut importer = Importer::new(self.begin_change().await?).await?;

        // Each batch is freed as soon as it is done.
        let mut remaining = consents.into_iter();
        let mut processed = 0;
        loop {
            let batch: Vec<_> = remaining.by_ref().take(BATCH_SIZE).collect();
            if batch.is_empty() {
                break;
            }

            processed += batch.len();
            importer.import_batch(batch).await?;
            on_progress(processed);
        }

        importer.commit().await
    }
}

struct Importer<'a> {
    change: Change<'a>,
    /// The highest row number in `consents` before the import, or 0 if the table was empty.
    last_existing_row: i64,
    /// The stored consents that this import has revoked.
    revoked_ids: HashSet<String>,
    counts: ImportCounts,
}

impl<'a> Importer<'a> {
    async fn new(mut change: Change<'a>) -> Result<Self> {
        let connection = change.connection();
        if connection.is_sqlite() {
            // 400 MB, so that a large import keeps its indexes in memory.
            connection.run_script("PRAGMA cache_size = -400000").await?;
        }

        let last_existing_row = sql!("SELECT coalesce(max(n), 0) FROM consents")
            .fetch_optional(connection)
            .await?
            .unwrap_or_default();

        Ok(Self {
            change,
            last_existing_row,
            revoked_ids: HashSet::default(),
            counts: ImportCounts::default(),
        })
    }

    async fn import_batch(&mut self, batch: Vec<Consent>) -> Result<()> {
        let tombstones = Tombstones::load(self.change.connection(), &batch).await?;
        let existing = self.load_existing(&batch).await?;

        let mut new_consents = Vec::new();
        for consent in batch {
            let is_active_in_file = consent.is_active();
            let consent = consent.with_status_at(self.change.now);

            if let Some(stored) = existing.by_id.get(&consent.id) {
                self.reconcile(stored, consent).await?;
                continue;
            }

            let history = existing.history(&consent.terms);
            if tombstones.cover(&consent) || self.is_superseded(&consent, history) {
                self.counts.outdated += 1;
                continue;
            }

            self.counts.added += 1;
            if is_active_in_file && !consent.is_active() {
                self.counts.expired += 1;
            }
            new_consents.push(self.prepare_new(consent, history).await?);
        }

        insert_consents(self.change.connection(), &new_consents).await
    }

    /// Loads the consents from before the import that share an id or an owner with the batch.
    async fn load_existing(&mut self, batch: &[Consent]) -> Result<ExistingConsents> {
        let mut existing = ExistingConsents::default();
        if self.last_existing_row == 0 {
            return Ok(existing);
        }

        // `n + 0` hides the column from the planner. It then uses the indexes by id and by owner,
        // and does not scan the range of `n`, which is the whole table.
        let query = sql!(
            "SELECT * FROM consents WHERE n + 0 <= ? AND (id IN ? OR owner IN ?)",
            self.last_existing_row,
            Sql::list(batch.iter().map(|consent| consent.id.as_str())),
            Sql::list(batch.iter().map(|consent| consent.terms.owner.as_str())),
        );
        let consents: Vec<Consent> = query.fetch_all(self.change.connection()).await?;

        for consent in consents {
            existing.insert(consent.with_status_at(self.change.now));
        }
        Ok(existing)
    }

    /// Handles a consent whose id is already stored. The file can end it, but not change it.
    async fn reconcile(&mut self, stored: &Consent, imported: Consent) -> Result<()> {
        if stored.terms.owner != imported.terms.owner
            || stored.terms.grantee != imported.terms.grantee
        {
            let detail = format!(
                "the id `{}` is here already, for another owner or grantee; nothing was imported",
                stored.id
            );
            return Err(Denial::new(Code::Conflict, detail).into());
        }

        if stored.is_active() == imported.is_active() {
            self.counts.known += 1;
        } else if imported.is_active() {
            self.counts.outdated += 1;
        } else {
            self.change
                .end_consent(stored.clone(), EndReason::Revoked, &Actor::default())
                .await?;
            self.revoked_ids.insert(imported.id);
            self.counts.revoked += 1;
        }
        Ok(())
    }

    /// True for an active consent if the database knows of something later between the same two.
    fn is_superseded(&self, imported: &Consent, history: &[Consent]) -> bool {
        // An undated consent may replace an active one, but never follows one that has ended.
        let is_later = |stored: &Consent| match stored.ended_at {
            Some(ended_at) => ended_at >= imported.created_at,
            None => imported.created_at != UNDATED && stored.created_at >= imported.created_at,
        };

        imported.is_active()
            && history
                .iter()
                .filter(|stored| !self.revoked_ids.contains(&stored.id))
                .any(is_later)
    }

    /// Fills in a new consent's missing times. An active one replaces its predecessor.
    async fn prepare_new(&mut self, mut consent: Consent, history: &[Consent]) -> Result<Consent> {
        let now = self.change.now;
        if consent.created_at == UNDATED {
            consent.created_at = now;
        }

        if !consent.is_active() {
            consent.ended_at = Some(consent.ended_at.unwrap_or(now));
            return Ok(consent);
        }

        consent.ended_at = None;
        if !history.is_empty() {
            self.change
                .end_replaced_consent(&consent.terms, &Actor::default())
                .await?;
        }
        self.change.publish(|| Edit::put_consent(&consent));
        Ok(consent)
    }

    async fn commit(mut self) -> Result<ImportCounts> {
        self.change
            .log_imported_grants(self.last_existing_row)
            .await?;
        self.change.commit().await?;
        Ok(self.counts)
    }
}

/// The consents from before the import that one batch must be compared with.
#[derive(Default)]
struct ExistingConsents {
    by_id: HashMap<String, Consent>,
    by_owner_and_grantee: HashMap<(String, Grantee), Vec<Consent>>,
}

impl ExistingConsents {
    fn insert(&mut self, consent: Consent) {
        self.by_id.insert(consent.id.clone(), consent.clone());

        let key = Self::key(&consent.terms);
        let history = self.by_owner_and_grantee.entry(key).or_default();
        history.push(consent);
    }

    /// All consents between the owner and grantee of these terms, active or not.
    fn history(&self, terms: &Terms) -> &[Consent] {
        match self.by_owner_and_grantee.get(&Self::key(terms)) {
            Some(history) => history,
            None => &[],
        }
    }

    fn key(terms: &Terms) -> (String, Grantee) {
        (terms.owner.clone(), terms.grantee.clone())
    }
}

/// What [`Store::erase`] left behind of the consents and pairs in one batch.
#[derive(Default)]
struct Tombstones {
    /// In milliseconds since 1970, by a consent's id or a pair's tombstone id.
    erased_at: HashMap<String, i64>,
}

impl Tombstones {
    async fn load(connection: &mut Connection, batch: &[Consent]) -> Result<Self> {
        // Most databases have none, which saves hashing every pair.
        let any_tombstone = sql!("SELECT at FROM erased_consents LIMIT 1");
        if !any_tombstone.has_rows(connection).await? {
            return Ok(Self::default());
        }

        let mut ids = Vec::new();
        for consent in batch {
            ids.push(consent.id.clone());
            ids.push(consent.terms.pair().tombstone_id());
        }

        let query = sql!(
            "SELECT id, at FROM erased_consents WHERE id IN ?",
            Sql::list(ids)
        );
        let rows: Vec<(String, i64)> = query.fetch_all(connection).await?;
        Ok(Self {
            erased_at: HashMap::from_iter(rows),
        })
    }

    /// True if this very consent was erased, or its pair was erased after it was created.
    fn cover(&self, consent: &Consent) -> bool {
        if self.erased_at.is_empty() {
            return false;
        }
        if self.erased_at.contains_key(&consent.id) {
            return true;
        }

        let pair_erased_at = self.erased_at.get(&consent.terms.pair().tombstone_id());
        pair_erased_at.is_some_and(|at| *at >= consent.created_at.as_millisecond())
    }
}
