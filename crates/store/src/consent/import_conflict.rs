//! Finds contradictions within a file of consents, before any of it is imported.

use foldhash::HashMap;
use jiff::Timestamp;

use super::json_lines::UNDATED;
use super::{Consent, Pair};

/// A consent that cannot be imported. Positions are indexes into the list of consents.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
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
}

/// When, and at which position, a consent ended. Later ends compare greater.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct End {
    at: Timestamp,
    position: usize,
}

impl ImportConflict {
    /// The first conflict among the consents, if there is one.
    pub fn find(consents: &[Consent], now: Timestamp) -> Option<Self> {
        let last_ends = last_end_by_pair(consents);
        let mut position_by_active_pair = HashMap::default();
        let mut position_by_id = HashMap::default();

        for (position, consent) in consents.iter().enumerate() {
            let conflict = |reason, other_position| Self {
                position,
                reason,
                other_position,
            };

            if consent.created_at > now {
                return Some(conflict(ConflictReason::CreatedInFuture, None));
            }
            if consent.ended_at.is_some_and(|ended_at| ended_at > now) {
                return Some(conflict(ConflictReason::EndedInFuture, None));
            }

            if consent.is_active() && !consent.terms.has_expired(now) {
                let pair = consent.terms.pair();
                if let Some(first) = position_by_active_pair.insert(pair, position) {
                    return Some(conflict(ConflictReason::DuplicateActive, Some(first)));
                }
                if let Some(end) = last_ends.get(&pair)
                    && consent.created_at != UNDATED
                    && end.at > consent.created_at
                {
                    return Some(conflict(ConflictReason::EndedLater, Some(end.position)));
                }
            }

            if let Some(first) = position_by_id.insert(&consent.id, position) {
                return Some(conflict(ConflictReason::DuplicateId, Some(first)));
            }
        }
        None
    }
}

fn last_end_by_pair(consents: &[Consent]) -> HashMap<Pair, End> {
    let mut last_ends = HashMap::default();
    for (position, consent) in consents.iter().enumerate() {
        if let Some(at) = consent.ended_at {
            let end = End { at, position };
            let last = last_ends.entry(consent.terms.pair()).or_insert(end);
            *last = end.max(*last);
        }
    }
    last_ends
}
