//! Finds the most specific route for a path, in a time that does not grow with the number of routes.

use foldhash::HashMap;

use crate::path::fold;
use crate::pattern::Segment;

/// A tree of segments whose leaves number the routes.
#[derive(Debug, Default)]
pub(crate) struct Router {
    /// By folded spelling, so that one look-up finds both a literal and what could pass for it.
    literals: HashMap<Box<str>, Vec<(Box<str>, Router)>>,
    one: Option<Box<Router>>,
    rest: Option<usize>,
    end: Option<usize>,
}

/// The path would reach a literal if its spelling were ignored.
#[derive(Debug)]
pub(crate) struct NearLiteral;

impl Router {
    /// Fails with the number of the route that already matches the same paths.
    pub(crate) fn insert(&mut self, pattern: &[Segment], route: usize) -> Result<(), usize> {
        let slot = match pattern {
            [] => &mut self.end,
            [Segment::Rest, ..] => &mut self.rest,
            [Segment::One(_), after @ ..] => {
                return self.one.get_or_insert_default().insert(after, route);
            }
            [Segment::Literal(literal), after @ ..] => {
                let spellings = self.literals.entry(fold(literal).into()).or_default();
                if let Some((_, next)) = spellings
                    .iter_mut()
                    .find(|(spelling, _)| spelling == literal)
                {
                    return next.insert(after, route);
                }
                let mut next = Self::default();
                next.insert(after, route)?;
                spellings.push((literal.clone(), next));
                return Ok(());
            }
        };
        match *slot.get_or_insert(route) {
            first if first != route => Err(first),
            _ => Ok(()),
        }
    }

    /// Each node is entered at most once, so backtracking cannot blow up.
    pub(crate) fn find<S: AsRef<str>>(&self, segments: &[S]) -> Result<Option<usize>, NearLiteral> {
        let Some((segment, after)) = segments.split_first() else {
            return Ok(self.end.or(self.rest));
        };
        let segment = segment.as_ref();
        if !self.literals.is_empty()
            && let Some(spellings) = self.literals.get(&*fold(segment))
        {
            let (_, exact) = spellings
                .iter()
                .find(|(spelling, _)| **spelling == *segment)
                .ok_or(NearLiteral)?;
            if let Some(route) = exact.find(after)? {
                return Ok(Some(route));
            }
            // Falling back to a wildcard must not step around a route that has another spelling.
            for (_, other) in spellings
                .iter()
                .filter(|(spelling, _)| **spelling != *segment)
            {
                if other.find(after)?.is_some() {
                    return Err(NearLiteral);
                }
            }
        }
        match self
            .one
            .as_ref()
            .map(|one| one.find(after))
            .transpose()?
            .flatten()
        {
            Some(route) => Ok(Some(route)),
            None => Ok(self.rest),
        }
    }
}
