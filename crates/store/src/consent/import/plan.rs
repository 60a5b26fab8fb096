//! Checks a file against itself and the database, and turns it into steps. It writes nothing.

use std::collections::BTreeMap;

use foldhash::HashMap;
use futures_util::TryStreamExt;
use jiff::Timestamp;

use super::conflict::{ConflictReason, ImportConflict, active_positions};
use super::step::Step;
use super::{Import, ImportedConsent};
use crate::Store;
use crate::consent::tombstone::{Tombstones, owner_key};
use crate::consent::{Consent, ConsentStatus, Pair, Tombstone};
use crate::db::{Connection, Numbered, Sql, sql};
use crate::error::Result;

const ROWS_PER_QUERY: usize = 500;

/// A longer file is sorted by owner and grantee, so that each turn writes few pages of their indexes.
const MAX_UNSORTED_STEPS: usize = 5000;

/// The erasures come first, so that the consents which follow are compared with what they left.
pub(super) async fn plan(
    store: &Store,
    file: Import,
    now: Timestamp,
    on_checked: impl FnMut(usize),
) -> Result<Vec<Step>> {
    let active = active_positions(&file.consents, now)?;

    let mut connection = store.connection().await?;
    let replaced = compare_with_stored(&mut connection, &file.consents, now, on_checked).await?;

    let mut steps = erasure_steps(&mut connection, file.erasures, now).await?;
    add_consent_steps(&mut steps, file.consents, &active, &replaced, now);

    if steps.len() > MAX_UNSORTED_STEPS {
        steps.sort_by(|a, b| sort_key(a).cmp(&sort_key(b)));
    }
    Ok(steps)
}

fn sort_key(step: &Step) -> Option<(&str, &str)> {
    let terms = &step.consent()?.terms;
    Some((&terms.owner, terms.grantee.id()))
}

/// Checks the lines whose ids are stored already.
///
/// Returns, by pair, the position of the line that has ended a consent which the database has not.
async fn compare_with_stored(
    connection: &mut Connection,
    lines: &[ImportedConsent],
    now: Timestamp,
    mut on_checked: impl FnMut(usize),
) -> Result<HashMap<Pair, usize>> {
    let mut ended_in_file = HashMap::default();
    let mut position = 0;

    for chunk in lines.chunks(ROWS_PER_QUERY) {
        let ids = Sql::list(chunk.iter().map(|line| line.consent.id.as_str()));
        let found: Vec<Consent> = sql!("SELECT * FROM consents WHERE id IN ?", ids)
            .fetch_all(connection)
            .await?;
        let by_id: HashMap<_, _> = found.iter().map(|stored| (&stored.id, stored)).collect();

        for ImportedConsent { consent, .. } in chunk {
            if let Some(stored) = by_id.get(&consent.id) {
                check_same_id(consent, stored, now)
                    .map_err(|reason| ImportConflict::at(position, reason))?;

                if is_ended_by(stored, consent, now) {
                    ended_in_file.insert(consent.terms.pair(), position);
                }
            }
            position += 1;
        }
        on_checked(position);
    }
    Ok(ended_in_file)
}

/// A file can end a stored consent, but not change it. To ignore a line that takes access away
/// would leave that access open.
fn check_same_id(line: &Consent, stored: &Consent, now: Timestamp) -> Result<(), ConflictReason> {
    if line.terms.owner != stored.terms.owner || line.terms.grantee != stored.terms.grantee {
        return Err(ConflictReason::IdOfOtherPair);
    }

    if line.is_active_at(now) && stored.is_active_at(now) && !line.terms.covers(&stored.terms) {
        return Err(ConflictReason::LessThanStored);
    }
    Ok(())
}

/// A restored database may have let a consent expire that the file knows to have been replaced.
fn is_ended_by(stored: &Consent, line: &Consent, now: Timestamp) -> bool {
    match stored.status {
        ConsentStatus::Active => !line.is_active_at(now),
        ConsentStatus::Expired => line.status == ConsentStatus::Revoked,
        ConsentStatus::Revoked => false,
    }
}

/// `active` and `ended` hold positions in `lines`.
fn add_consent_steps(
    steps: &mut Vec<Step>,
    lines: Vec<ImportedConsent>,
    active: &HashMap<Pair, usize>,
    ended: &HashMap<Pair, usize>,
    now: Timestamp,
) {
    let mut replaced = HashMap::default();
    for (pair, position) in ended {
        if active.contains_key(pair)
            && let Some(line) = lines.get(*position)
        {
            replaced.insert(*pair, Box::new(line.consent.clone()));
        }
    }

    for (position, line) in lines.into_iter().enumerate() {
        let pair = line.consent.terms.pair();
        let consent = Box::new(line.consent);
        let has_successor = active.contains_key(&pair);

        if consent.is_active_at(now) {
            let replaces = replaced.remove(&pair);
            steps.push(Step::Active { consent, replaces });
        } else if !has_successor || ended.get(&pair) != Some(&position) {
            steps.push(Step::Ended {
                consent,
                has_id: line.has_id,
                has_successor,
            });
        }
    }
}

/// The tombstones that the database lacks, and an erasure for each stored owner that they cover.
async fn erasure_steps(
    connection: &mut Connection,
    in_file: Vec<Tombstone>,
    now: Timestamp,
) -> Result<Vec<Step>> {
    let mut new = Vec::new();
    for chunk in in_file.chunks(ROWS_PER_QUERY) {
        let keys = chunk.iter().map(|each| each.erased.clone()).collect();
        let stored = Tombstones::load(connection, keys).await?;

        for tombstone in chunk {
            if stored.get(&tombstone.erased) < Some(tombstone.at) {
                // One from the future would keep the owner out until then.
                new.push(Tombstone {
                    erased: tombstone.erased.clone(),
                    at: tombstone.at.min(now),
                });
            }
        }
    }
    if new.is_empty() {
        return Ok(Vec::new());
    }

    let owners = erased_owners(connection, &Tombstones::from_iter(new.clone())).await?;

    let tombstones = new.into_iter().map(Step::Tombstone);
    let erasures = owners
        .into_iter()
        .map(|(owner, until)| Step::Erase { owner, until });
    Ok(tombstones.chain(erasures).collect())
}

/// The stored owners that the tombstones cover, each with the time of the erasure.
///
/// A tombstone names nobody, so every stored owner is compared with them.
async fn erased_owners(
    connection: &mut Connection,
    tombstones: &Tombstones,
) -> Result<BTreeMap<String, Timestamp>> {
    let mut erased = BTreeMap::new();
    let mut add = |owner: String, until: Timestamp| {
        let latest = erased.entry(owner).or_insert(until);
        *latest = until.max(*latest);
    };

    let mut last_row = 0;
    loop {
        let query = sql!(
            "SELECT * FROM consents WHERE n > ? ORDER BY n LIMIT ?",
            last_row,
            ROWS_PER_QUERY as i64,
        );
        let batch: Vec<Numbered<Consent>> = query.fetch_all(connection).await?;
        if batch.is_empty() {
            break;
        }

        for Numbered { number, item } in batch {
            last_row = number;
            if let Some(until) = tombstones.covering(&item) {
                add(item.terms.owner, until);
            }
        }
    }

    // An owner without a consent may still have requests and a log.
    let query = other_owners(connection);
    let mut owners = connection.stream(query.into()).await?;
    while let Some(row) = owners.try_next().await? {
        let owner: String = row.get("owner")?;
        if let Some(until) = tombstones.get(&owner_key(&owner)) {
            add(owner, until);
        }
    }
    Ok(erased)
}

fn other_owners(connection: &Connection) -> &'static str {
    if connection.is_sqlite() {
        "SELECT owner FROM requests
         UNION SELECT owner FROM log_by_owner
         UNION SELECT owner FROM access_log WHERE n > (SELECT counted FROM state)"
    } else {
        "SELECT owner FROM requests UNION SELECT owner FROM access_log"
    }
}
