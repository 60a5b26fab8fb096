//! Finds the most specific route for a path. Its cost does not grow with the number of routes.

use foldhash::HashMap;

use crate::routing::partials::Partials;
use crate::routing::path::normalize;
use crate::routing::pattern::Segment;

/// A tree of path segments. Its leaves are indexes into the route table.
#[derive(Debug, Default)]
pub(crate) struct Router {
    /// By normalized spelling, so that one lookup finds both a literal and what could pass for it.
    literals: HashMap<Box<str>, Vec<Literal>>,
    partials: Option<Box<Partials>>,
    /// Where `:name` and `*` lead.
    placeholder: Option<Box<Router>>,
    /// The route that ends here in `**`.
    rest: Option<usize>,
    /// The route that ends here.
    end: Option<usize>,
}

#[derive(Debug)]
struct Literal {
    spelling: Box<str>,
    next: Router,
}

/// The path would reach another route if its spelling, such as letter case, were ignored.
#[derive(Debug)]
pub(crate) struct AmbiguousSpelling;

/// Another route already matches the same paths.
#[derive(Debug)]
pub(crate) struct Conflict {
    pub(crate) existing: usize,
}

impl Router {
    pub(crate) fn insert(&mut self, pattern: &[Segment], route: usize) -> Result<(), Conflict> {
        let slot = match pattern {
            [] => &mut self.end,
            [Segment::Rest, ..] => &mut self.rest,
            [Segment::Placeholder(_), after @ ..] => {
                return self
                    .placeholder
                    .get_or_insert_default()
                    .insert(after, route);
            }
            [Segment::Partial(template), after @ ..] => {
                let partials = self.partials.get_or_insert_default();
                return match partials.node_for(&template.texts) {
                    Some(next) => next.insert(after, route),
                    None => Ok(()),
                };
            }
            [Segment::Literal(spelling), after @ ..] => {
                return self.insert_literal(spelling, after, route);
            }
        };

        if let Some(existing) = *slot {
            return Err(Conflict { existing });
        }

        *slot = Some(route);
        Ok(())
    }

    fn insert_literal(
        &mut self,
        spelling: &str,
        after: &[Segment],
        route: usize,
    ) -> Result<(), Conflict> {
        let similar = self.literals.entry(normalize(spelling).into()).or_default();
        if let Some(known) = similar
            .iter_mut()
            .find(|known| *known.spelling == *spelling)
        {
            return known.next.insert(after, route);
        }

        let mut next = Self::default();
        next.insert(after, route)?;
        similar.push(Literal {
            spelling: spelling.into(),
            next,
        });
        Ok(())
    }

    /// Each node is entered at most once, so backtracking cannot blow up.
    pub(crate) fn find(
        &self,
        segments: &[impl AsRef<str>],
    ) -> Result<Option<usize>, AmbiguousSpelling> {
        let Some((segment, after)) = segments.split_first() else {
            return Ok(self.end.or(self.rest));
        };

        if let Some(route) = self.find_under_literal(segment.as_ref(), after)? {
            return Ok(Some(route));
        }

        if let Some(partials) = &self.partials
            && let Some(route) = partials.find(segment.as_ref(), after)?
        {
            return Ok(Some(route));
        }

        if let Some(placeholder) = &self.placeholder
            && let Some(route) = placeholder.find(after)?
        {
            return Ok(Some(route));
        }

        Ok(self.rest)
    }

    fn find_under_literal(
        &self,
        segment: &str,
        after: &[impl AsRef<str>],
    ) -> Result<Option<usize>, AmbiguousSpelling> {
        // Spares most placeholders' values the cost of being normalized.
        if self.literals.is_empty() {
            return Ok(None);
        }

        let Some(similar) = self.literals.get(&*normalize(segment)) else {
            return Ok(None);
        };

        let exact = similar.iter().find(|literal| *literal.spelling == *segment);
        if let Some(route) = exact.ok_or(AmbiguousSpelling)?.next.find(after)? {
            return Ok(Some(route));
        }

        // Falling back to a wildcard must not step around a route that has another spelling.
        for other in similar {
            if *other.spelling != *segment && other.next.find(after)?.is_some() {
                return Err(AmbiguousSpelling);
            }
        }

        Ok(None)
    }
}
