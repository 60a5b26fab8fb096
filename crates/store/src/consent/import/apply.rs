//! Applies a batch of an import's steps.
//!
//! Each line is compared with the database as it is in this change. So whatever an owner does during
//! a long import has the last word.

use foldhash::{HashMap, HashSet};
use jiff::Timestamp;

use super::ImportCounts;
use super::queue::StoredImport;
use super::step::Step;
use crate::access_log::ConsentLogEntry;
use crate::consent::ending::{EndReason, Ending};
use crate::consent::rows::insert_consents;
use crate::consent::tombstone::{Tombstones, store_tombstones};
use crate::consent::{Consent, ConsentStatus, Pair};
use crate::db::{Connection, Sql, Value, parse_grantee, sql};
use crate::error::{Error, Result};
use crate::events::{EventType, NewEvent};
use crate::replication::{Change, Edit};
use crate::{Actor, Event};

impl Change<'_> {
    pub(super) async fn apply_steps(
        &mut self,
        steps: Vec<Step>,
        import: &mut StoredImport,
    ) -> Result<()> {
        let mut batch = Batch {
            stored: Stored::load(self.connection(), &steps, import.number).await?,
            started_at: import.started_at,
            now: self.now,
            counts: import.counts,
            endings: Vec::new(),
            additions: Vec::new(),
        };

        let mut tombstones = Vec::new();
        for step in steps {
            match step {
                Step::Tombstone(tombstone) => tombstones.push(tombstone),
                Step::Erase { owner, until } => {
                    self.begin_erasure(&owner, until).await?;
                    batch.counts.erased += 1;
                }
                Step::Active { consent, replaces } => batch.add_active(*consent, replaces),
                Step::Ended {
                    consent,
                    has_id,
                    has_successor,
                } => batch.add_ended(*consent, has_id, has_successor),
            }
        }

        store_tombstones(self.connection(), tombstones).await?;
        self.end_consents(&batch.endings, &Actor::default()).await?;
        self.add_imported(&batch.additions, import).await?;

        import.counts = batch.counts;
        Ok(())
    }

    async fn add_imported(&mut self, consents: &[Consent], import: &StoredImport) -> Result<()> {
        insert_consents(self.connection(), consents, Some(import.number)).await?;

        let mut grants = Vec::new();
        for consent in consents.iter().filter(|consent| consent.is_active()) {
            self.publish(|| Edit::put_consent(consent));
            grants.push(ConsentLogEntry {
                event: Event::Granted,
                terms: &consent.terms,
                consent_id: Some(&consent.id),
            });
        }
        self.log_events(&grants, &Actor::default()).await?;

        if import.notifies {
            self.record_events(consents.iter().map(event_of_addition).collect())
                .await?;
        }
        Ok(())
    }
}

fn event_of_addition(consent: &Consent) -> NewEvent {
    let kind = match consent.status {
        ConsentStatus::Active => EventType::Granted,
        ConsentStatus::Revoked => EventType::Revoked,
        ConsentStatus::Expired => EventType::Expired,
    };
    NewEvent::of_consent(kind, consent)
}

/// Decides what each line of a batch does.
struct Batch {
    stored: Stored,
    started_at: Timestamp,
    now: Timestamp,
    counts: ImportCounts,
    endings: Vec<Ending>,
    additions: Vec<Consent>,
}

impl Batch {
    fn add_active(&mut self, line: Consent, replaces: Option<Box<Consent>>) {
        if let Some(replaced) = replaces {
            self.counts.processed += 1;
            if !self.end_by_id(&replaced, EndReason::Replaced) {
                self.counts.known += 1;
            }
        }

        self.counts.processed += 1;
        let pair = line.terms.pair();
        let current = self.stored.active.get(&pair);

        if self.stored.ids.contains(&line.id) {
            match current {
                Some(current) if current.id == line.id && current.is_active_at(self.now) => {
                    self.counts.known += 1;
                }
                _ => self.counts.outdated += 1,
            }
            return;
        }

        if self.is_erased(&line) || self.is_superseded(&line, current) {
            self.counts.outdated += 1;
            return;
        }

        if let Some(previous) = self.stored.active.remove(&pair) {
            self.counts.replaced += usize::from(previous.is_active_at(self.now));
            let ending = Ending::new(previous, EndReason::Replaced, self.now);
            self.endings.push(ending);
        }
        self.add(line);
    }

    fn add_ended(&mut self, mut line: Consent, has_id: bool, has_successor: bool) {
        self.counts.processed += 1;

        if line.is_active() {
            line = line.with_status_at(self.started_at);
            if !self.stored.ids.contains(&line.id) && !self.is_erased(&line) {
                self.counts.expired += 1;
            }
        }

        let is_known = self.stored.ids.contains(&line.id);
        if is_known && self.end_by_id(&line, EndReason::Revoked) {
            return;
        }
        if !is_known && self.is_erased(&line) {
            self.counts.outdated += 1;
            return;
        }

        // A line with a stored id is about that consent alone. Any other says that sharing between
        // its two has ended.
        let has_stored_id = is_known && has_id;
        if !has_successor && !has_stored_id {
            self.end_by_pair(&line, has_id || is_known);
        }

        if is_known {
            self.counts.known += 1;
        } else {
            line.ended_at = Some(line.ended_at.unwrap_or(self.started_at));
            self.add(line);
        }
    }

    /// Returns whether the stored consent with the line's id was still active.
    fn end_by_id(&mut self, line: &Consent, reason: EndReason) -> bool {
        let current = self.stored.active.get(&line.terms.pair());
        if current.is_none_or(|current| current.id != line.id) {
            return false;
        }
        self.end_current(line, reason)
    }

    /// Ends the pair's active consent, unless the line is evidently about an earlier one.
    fn end_by_pair(&mut self, line: &Consent, is_identified: bool) {
        let Some(current) = self.stored.active.get(&line.terms.pair()) else {
            return;
        };

        // The line may be the very one that `current` was imported from, with an end added. That
        // end may lie before the import, which is all that an undated line has left for a date.
        let can_compare_dates =
            is_identified || (line.is_dated() && !current.was_imported_undated());
        let ended_before = line.ended_at.is_some_and(|at| at <= current.created_at);
        let is_earlier = ended_before && can_compare_dates;

        if !is_earlier && current.created_at <= self.started_at {
            self.end_current(line, EndReason::Revoked);
        } else if current.is_active_at(self.now) {
            self.counts.still_sharing += 1;
        }
    }

    /// Ends the pair's consent when the line says. Returns false if it had expired by then.
    fn end_current(&mut self, line: &Consent, reason: EndReason) -> bool {
        let Some(current) = self.stored.active.remove(&line.terms.pair()) else {
            return false;
        };

        let ended_at = line.ended_at.or(line.terms.expires_at);
        let at = ended_at.unwrap_or(self.now).min(self.now);
        let at = at.max(current.created_at);

        let was_active = current.is_active_at(at);
        self.counts.revoked += usize::from(was_active);
        self.endings.push(Ending::new(current, reason, at));
        was_active
    }

    fn add(&mut self, mut line: Consent) {
        line.created_at = line.created_at_or(self.started_at);
        self.counts.added += 1;
        self.additions.push(line);
    }

    fn is_erased(&self, line: &Consent) -> bool {
        self.stored.tombstones.covering(line).is_some()
    }

    /// True for an active line if the database knows of something later between the same two.
    fn is_superseded(&self, line: &Consent, current: Option<&Consent>) -> bool {
        let mut last_end = self.stored.last_ends.get(&line.terms.pair()).copied();

        match current {
            Some(current) if current.is_active_at(self.now) => {
                if self.narrows(line, current) {
                    return false;
                }

                // Without a date, nothing says that the line is later than the owner's own choice.
                let is_as_recent = if line.is_dated() {
                    current.created_at >= line.created_at
                } else {
                    current.was_given_here()
                };
                if is_as_recent || current.created_at > self.started_at {
                    return true;
                }
            }
            Some(expired) => last_end = last_end.max(expired.terms.expires_at),
            None => {}
        }

        // An undated line may replace an imported consent, but never follows one that has ended.
        last_end.is_some_and(|at| at >= line.created_at)
    }

    /// A line that only takes access away is no restoration, whatever has ended before.
    fn narrows(&self, line: &Consent, current: &Consent) -> bool {
        let is_as_recent = line.created_at_or(self.started_at) >= current.created_at;
        is_as_recent && current.terms.covers(&line.terms) && !line.terms.covers(&current.terms)
    }
}

/// What the database holds about the ids and the pairs of one batch.
#[derive(Default)]
struct Stored {
    ids: HashSet<String>,
    /// These are stored as active, but may have expired.
    active: HashMap<Pair, Consent>,
    /// When sharing last ended, apart from the ends that the file itself tells of.
    last_ends: HashMap<Pair, Timestamp>,
    tombstones: Tombstones,
}

impl Stored {
    async fn load(connection: &mut Connection, steps: &[Step], import: i64) -> Result<Self> {
        let lines: Vec<&Consent> = steps.iter().filter_map(Step::consent).collect();
        if lines.is_empty() {
            return Ok(Self::default());
        }

        let ids = Sql::list(lines.iter().map(|line| line.id.as_str()));
        let ids: Vec<String> = sql!("SELECT id FROM consents WHERE id IN ?", ids)
            .fetch_all(connection)
            .await?;

        Ok(Self {
            ids: HashSet::from_iter(ids),
            active: load_active(connection, &lines).await?,
            last_ends: load_last_ends(connection, steps, import).await?,
            tombstones: Tombstones::load_for(connection, &lines).await?,
        })
    }
}

async fn load_active(
    connection: &mut Connection,
    lines: &[&Consent],
) -> Result<HashMap<Pair, Consent>> {
    let pairs = lines.iter().map(|line| {
        let terms = &line.terms;
        [
            terms.owner.as_str().into(),
            terms.grantee.to_string().into(),
        ]
    });

    // The subquery is one look into an index for each line, whatever the planner believes.
    let query = sql!(
        "WITH pairs (owner, grantee) AS (?)
         SELECT * FROM consents WHERE n IN (
             SELECT (SELECT n FROM consents
                     WHERE owner = pairs.owner AND grantee = pairs.grantee AND status = 'active')
             FROM pairs
         )",
        Sql::values(pairs),
    );
    let consents: Vec<Consent> = query.fetch_all(connection).await?;

    let by_pair = consents.into_iter().map(|each| (each.terms.pair(), each));
    Ok(by_pair.collect())
}

async fn load_last_ends(
    connection: &mut Connection,
    steps: &[Step],
    import: i64,
) -> Result<HashMap<Pair, Timestamp>> {
    let mut pairs: Vec<[Value; 3]> = Vec::new();
    for step in steps {
        if let Step::Active { consent, replaces } = step {
            let replaced_id = replaces.as_ref().map_or("", |replaced| &replaced.id);
            pairs.push([
                consent.terms.owner.as_str().into(),
                consent.terms.grantee.to_string().into(),
                replaced_id.into(),
            ]);
        }
    }
    if pairs.is_empty() {
        return Ok(HashMap::default());
    }

    let query = sql!(
        "WITH pairs (owner, grantee, replaced) AS (?)
         SELECT owner, grantee,
                (SELECT max(ended_at) FROM consents
                 WHERE owner = pairs.owner AND grantee = pairs.grantee AND status <> 'active'
                   AND NOT (id = pairs.replaced AND status = 'expired')
                   AND coalesce(import, 0) <> ?)
         FROM pairs",
        Sql::values(pairs),
        import,
    );
    let rows: Vec<(String, String, Option<i64>)> = query.fetch_all(connection).await?;

    let mut last_ends = HashMap::default();
    for (owner, grantee, last_end) in rows {
        if let Some(last_end) = last_end {
            let grantee = parse_grantee(&grantee).ok_or_else(|| Error::unreadable("a grantee"))?;
            let at =
                Timestamp::from_millisecond(last_end).map_err(|_| Error::unreadable("a time"))?;
            last_ends.insert(Pair::new(&owner, grantee.to()), at);
        }
    }
    Ok(last_ends)
}
