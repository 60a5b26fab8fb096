//! Finds contradictions within a file of consents, before any of it is imported.

use foldhash::HashMap;
use jiff::Timestamp;

use super::ImportedConsent;
use crate::consent::Pair;

/// A consent that cannot be imported. Positions are indexes into the list of consents.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("the consent at position {position} {reason}")]
pub struct ImportConflict {
    pub position: usize,
    pub reason: ConflictReason,
    /// The consent that it contradicts, if the reason involves another.
    pub other_position: Option<usize>,
}

/// The messages go between "it" and the other consent's line number.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum ConflictReason {
    #[error("was created in the future")]
    CreatedInFuture,

    #[error("ended in the future")]
    EndedInFuture,

    #[error("is active for the same owner and grantee as")]
    DuplicateActive,

    #[error("is active, but the sharing ended later in")]
    EndedLater,

    #[error("has the same id as")]
    DuplicateId,

    #[error(
        "has the id of a stored consent with another owner or grantee; did a spreadsheet change a name?"
    )]
    IdOfOtherPair,

    #[error(
        "has the id of a stored consent that allows more, and a consent never changes: \
         to replace that one, leave out `id`, and to end it, set `status` to `revoked`. \
         If a data type has been renamed, the rules need its `was`"
    )]
    LessThanStored,
}

/// When, and at which position, a consent ended. Later ends compare greater.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct End {
    at: Timestamp,
    position: usize,
}

impl ImportConflict {
    pub(super) fn at(position: usize, reason: ConflictReason) -> Self {
        Self {
            position,
            reason,
            other_position: None,
        }
    }

    fn between(position: usize, reason: ConflictReason, other_position: usize) -> Self {
        Self {
            other_position: Some(other_position),
            ..Self::at(position, reason)
        }
    }
}

/// The position of each pair's active consent. Fails at the first conflict among the consents.
pub(super) fn active_positions(
    lines: &[ImportedConsent],
    now: Timestamp,
) -> Result<HashMap<Pair, usize>, ImportConflict> {
    use ConflictReason::*;

    let last_ends = last_end_by_pair(lines);
    let mut position_by_active_pair = HashMap::default();
    let mut position_by_id = HashMap::default();

    for (position, line) in lines.iter().enumerate() {
        let consent = &line.consent;
        if consent.created_at > now {
            return Err(ImportConflict::at(position, CreatedInFuture));
        }
        if consent.ended_at.is_some_and(|ended_at| ended_at > now) {
            return Err(ImportConflict::at(position, EndedInFuture));
        }

        if consent.is_active_at(now) {
            let pair = consent.terms.pair();
            if let Some(first) = position_by_active_pair.insert(pair, position) {
                return Err(ImportConflict::between(position, DuplicateActive, first));
            }
            if let Some(end) = last_ends.get(&pair)
                && is_contradicted_by(line, end)
            {
                return Err(ImportConflict::between(position, EndedLater, end.position));
            }
        }

        if let Some(first) = position_by_id.insert(&consent.id, position) {
            return Err(ImportConflict::between(position, DuplicateId, first));
        }
    }
    Ok(position_by_active_pair)
}

/// A line with an id and a status is taken at its word. In an export, a consent may well be dated
/// before the end of the one that it replaced, since that ended only when it was imported.
fn is_contradicted_by(active: &ImportedConsent, end: &End) -> bool {
    let is_explicit = active.has_id && active.has_status;
    !is_explicit && active.consent.is_dated() && end.at > active.consent.created_at
}

fn last_end_by_pair(lines: &[ImportedConsent]) -> HashMap<Pair, End> {
    let mut last_ends = HashMap::default();
    for (position, ImportedConsent { consent, .. }) in lines.iter().enumerate() {
        if let Some(at) = consent.ended_at {
            let end = End { at, position };
            let last = last_ends.entry(consent.terms.pair()).or_insert(end);
            *last = end.max(*last);
        }
    }
    last_ends
}
