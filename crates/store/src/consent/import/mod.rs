//! Importing many consents at once.
//!
//! An import can add consents, end them and erase owners. It never brings back a consent that has
//! been revoked, replaced or erased in this database.
//!
//! One long transaction would hold up every revocation. So an import has three phases:
//!
//! 1. [`plan`] checks the whole file, and turns it into [`step::Step`]s. Only this can refuse it.
//! 2. [`queue`] stores the steps, and then accepts the import in one commit. Until then it has
//!    no effect.
//! 3. [`apply`] carries out the steps in short changes. If its process stops, another takes over.

mod apply;
mod conflict;
mod plan;
mod queue;
mod step;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

pub use self::conflict::{ConflictReason, ImportConflict};
use super::{Consent, Tombstone};
use crate::Store;
use crate::error::Result;
use crate::job::Job;

/// The contents of a file to import.
#[derive(Debug, Clone, Default)]
pub struct Import {
    pub consents: Vec<ImportedConsent>,
    pub erasures: Vec<Tombstone>,
    /// Whether the consents that it adds get events too, and not only those that it ends.
    pub notifies: bool,
}

impl Import {
    /// Fails if the file contradicts itself.
    pub fn check(&self, now: Timestamp) -> Result<()> {
        conflict::active_positions(&self.consents, now)?;
        Ok(())
    }
}

/// A consent in a file.
#[derive(Debug, Clone)]
pub struct ImportedConsent {
    pub consent: Consent,
    /// False if the id was derived from the line's content.
    pub(super) has_id: bool,
    pub(super) has_status: bool,
}

/// What an import did. All but `erased` are numbers of consents.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct ImportCounts {
    pub added: usize,
    /// Of those added, how many were active in the file but past their expiry.
    pub expired: usize,
    /// Active in the database, and ended in the file.
    pub revoked: usize,
    /// Of those added, how many took the place of an active consent.
    pub replaced: usize,
    /// Ended in the file, while the database has a later consent between the same two.
    pub still_sharing: usize,
    /// Already in the database.
    pub known: usize,
    /// Ignored, because they have been ended, erased or superseded in the database.
    pub outdated: usize,
    /// The owners that the file has as erased, and the database still had.
    pub erased: usize,
    /// The consents of the file that have been dealt with.
    pub processed: usize,
}

/// How far an import has come, as a number of the file's consents.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ImportProgress {
    /// Stopping now would import nothing.
    Checked(usize),
    /// The import will be finished, even if this process stops.
    Applied(usize),
}

impl Store {
    /// Imports all of the file or none of it.
    pub async fn import(
        &self,
        file: Import,
        mut on_progress: impl FnMut(ImportProgress),
    ) -> Result<ImportCounts> {
        self.finish_jobs().await?;

        let started_at = self.now();
        let notifies = file.notifies;
        let on_checked = |count| on_progress(ImportProgress::Checked(count));
        let steps = plan::plan(self, file, started_at, on_checked).await?;

        let mut job = Job::new(self);
        let number = job.enqueue_import(steps, started_at, notifies).await?;

        let on_applied = |count| on_progress(ImportProgress::Applied(count));
        let counts = job.finish_import(number, on_applied).await?;
        job.discard_import(number).await?;
        Ok(counts)
    }
}
