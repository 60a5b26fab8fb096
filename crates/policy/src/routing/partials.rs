//! The branches of one router node for segments with placeholders inside them.

use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::fast::FixedState;

use crate::routing::path::normalize;
use crate::routing::router::{AmbiguousSpelling, Router};
use crate::routing::template::Texts;

/// A lookup costs one probe for each pair of lengths, however many templates share it.
#[derive(Debug, Default)]
pub(super) struct Partials {
    /// The lengths of the normalized prefixes and suffixes.
    lengths: Vec<(usize, usize)>,
    by_ends: HashMap<u64, Vec<Branch>>,
}

#[derive(Debug)]
struct Branch {
    texts: Texts,
    normalized: Texts,
    next: Router,
}

fn hash_ends(prefix: &str, suffix: &str) -> u64 {
    FixedState::default().hash_one((prefix, suffix))
}

impl Partials {
    /// The node that these texts lead to, which is added if it is new.
    pub(super) fn node_for(&mut self, texts: &Texts) -> Option<&mut Router> {
        let normalized = texts.normalized();

        let lengths = (normalized.prefix.len(), normalized.suffix.len());
        if !self.lengths.contains(&lengths) {
            self.lengths.push(lengths);
        }

        let ends = hash_ends(&normalized.prefix, &normalized.suffix);
        let similar = self.by_ends.entry(ends).or_default();
        if !similar.iter().any(|branch| branch.texts == *texts) {
            similar.push(Branch {
                texts: texts.clone(),
                normalized,
                next: Router::default(),
            });
        }

        let branch = similar.iter_mut().find(|branch| branch.texts == *texts)?;
        Some(&mut branch.next)
    }

    /// The route under the most specific template that the segment fits.
    ///
    /// Fails if a backend could prefer another: one that the segment fits in another spelling, or
    /// one that is neither wider nor narrower.
    pub(super) fn find(
        &self,
        segment: &str,
        after: &[impl AsRef<str>],
    ) -> Result<Option<usize>, AmbiguousSpelling> {
        let normalized = normalize(segment);

        let mut found = Vec::new();
        for branch in self.candidates(&normalized) {
            if let Some(route) = branch.next.find(after)? {
                found.push((branch, route));
            }
        }

        let rank = |(branch, _): &&(&Branch, usize)| {
            (branch.normalized.length(), branch.texts.fit(segment))
        };
        let Some((best, route)) = found.iter().max_by_key(rank) else {
            return Ok(None);
        };

        let is_narrowest = found
            .iter()
            .all(|(other, _)| other.normalized.are_wider_than(&best.normalized));
        if !is_narrowest || !best.texts.fit(segment) {
            return Err(AmbiguousSpelling);
        }
        Ok(Some(*route))
    }

    fn candidates<'a>(&'a self, normalized: &'a str) -> impl Iterator<Item = &'a Branch> {
        let with_lengths = move |&(prefix, suffix): &(usize, usize)| {
            let suffix_start = normalized.len().checked_sub(suffix)?;
            let ends = hash_ends(normalized.get(..prefix)?, normalized.get(suffix_start..)?);
            self.by_ends.get(&ends)
        };

        let branches = self.lengths.iter().filter_map(with_lengths).flatten();
        branches.filter(move |branch| branch.normalized.occur_in(normalized))
    }
}
