//! A route's pattern: the paths that it matches.

use std::collections::HashSet;
use std::fmt;
use std::sync::Arc;

use grantway_config::{Diagnostic, did_you_mean};

use crate::routing::path::{decode_segment, normalize};
use crate::routing::template::Template;

/// The first segment of Grantway's built-in routes.
pub(crate) const RESERVED: &str = "_grantway";

/// Bounds the router's recursion.
const MAX_SEGMENTS: usize = 128;

#[derive(Debug, Clone)]
pub(crate) enum Segment {
    Literal(Box<str>),
    /// Placeholders with text around them.
    Partial(Arc<Template>),
    /// `:name`, or `*` without a name.
    Placeholder(Option<Box<str>>),
    /// `**`
    Rest,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Pattern {
    pub(crate) segments: Vec<Segment>,
}

impl Pattern {
    /// This pattern, continued by the key of a nested route.
    pub(crate) fn join(&self, key: &str) -> Result<Self, Diagnostic> {
        let mut pattern = self.clone();

        for raw in key.split_terminator('/').skip(1) {
            let segment = Segment::parse(raw)?;
            pattern.check_next(&segment)?;
            pattern.segments.push(segment);
        }

        Ok(pattern)
    }

    fn check_next(&self, segment: &Segment) -> Result<(), Diagnostic> {
        if matches!(self.segments.last(), Some(Segment::Rest)) {
            return Err(Diagnostic::error("nothing can follow `**`")
                .help("`**` takes the rest of the path; `*` stands for one segment"));
        }

        if let Segment::Literal(literal) = segment
            && &**literal == RESERVED
            && self.segments.is_empty()
        {
            return Err(
                Diagnostic::error("`/_grantway` is kept for Grantway's own routes")
                    .help("requests under it are never forwarded: remove this route"),
            );
        }

        let segments = self.segments.iter().chain([segment]);
        let mut known = HashSet::new();
        for name in segments.flat_map(Segment::unique_names) {
            if !known.insert(name) {
                return Err(repeated_placeholder(name));
            }
        }

        if self.segments.len() == MAX_SEGMENTS {
            let message = format!("the route has more than {MAX_SEGMENTS} segments");
            return Err(Diagnostic::error(message));
        }

        Ok(())
    }

    fn placeholders_named(&self, name: &str) -> Vec<Placeholder> {
        let mut found = Vec::new();

        for (position, segment) in self.segments.iter().enumerate() {
            let names = segment.names().iter().enumerate();
            for (index, _) in names.filter(|(_, known)| ***known == *name) {
                let inside = match segment {
                    Segment::Partial(template) => Some((template.clone(), index)),
                    _ => None,
                };
                found.push(Placeholder { position, inside });
            }
        }
        found
    }

    /// Where in a path the placeholder with this name is. A whole segment comes before `(:name)`.
    pub(crate) fn placeholder(&self, name: &str) -> Result<Placeholder, Diagnostic> {
        let mut found = self.placeholders_named(name);
        if found.iter().any(|each| each.inside.is_none()) {
            found.retain(|each| each.inside.is_none());
        }

        if found.len() > 1 {
            return Err(repeated_placeholder(name));
        }
        if let Some(placeholder) = found.pop() {
            return Ok(placeholder);
        }

        let names = self.segments.iter().flat_map(Segment::names);
        let known: Vec<&str> = names.map(AsRef::as_ref).collect();
        let help = if let Some(bare) = name.strip_prefix(':') {
            format!("name it without the colon: `{bare}`")
        } else if known.is_empty() {
            format!("this names a part of the path, such as `/:{name}`; `{self}` has none")
        } else {
            did_you_mean(name, known)
        };

        Err(Diagnostic::error(format!("unknown placeholder `{name}`")).help(help))
    }

    pub(crate) fn ends_in_literal(&self) -> bool {
        matches!(self.segments.last(), Some(Segment::Literal(_)))
    }

    /// Whether `other`, reached by another reading of the same path, is longer or more specific.
    pub(crate) fn yields_to(&self, other: &Self) -> bool {
        use Segment::{Literal, Partial, Placeholder, Rest};

        let mut ours = self.segments.iter();
        let mut theirs = other.segments.iter();

        // The first segment in which they differ decides.
        loop {
            match (ours.next(), theirs.next()) {
                (Some(Literal(a)), Some(Literal(b))) if a == b => {}
                (Some(Partial(a)), Some(Partial(b))) if a.texts == b.texts => {}
                (Some(Placeholder(_) | Partial(_)), Some(Placeholder(_))) => {}
                (Some(Placeholder(_) | Partial(_)), Some(Partial(_))) => return true,
                (None, None) | (Some(Rest), Some(Rest)) => return false,
                (_, Some(Literal(_)) | None) | (Some(Rest) | None, _) => return true,
                _ => return false,
            }
        }
    }
}

impl Segment {
    fn parse(raw: &str) -> Result<Self, Diagnostic> {
        let error = |problem: &str| Diagnostic::error(format!("`{raw}` {problem}"));

        match raw {
            "*" => return Ok(Self::Placeholder(None)),
            "**" => return Ok(Self::Rest),
            _ => {}
        }

        if let Some(name) = raw.strip_prefix(':') {
            if !is_placeholder_name(name) {
                return Err(error("is not a placeholder").help(
                    "one is named with letters, digits, `_` and `-`; with text after it, write \
                     `{id}.json`",
                ));
            }
            return Ok(Self::Placeholder(Some(name.into())));
        }

        if let Some(template) = Template::parse(raw)? {
            return Ok(match template.names.as_slice() {
                [name] if template.texts.length() == 0 => Self::Placeholder(Some(name.clone())),
                _ => Self::Partial(template.into()),
            });
        }

        if raw.contains(['}', '<', '>']) {
            let name = raw.trim_matches(['$', '{', '}', '<', '>']);
            return Err(
                error("is not how a placeholder is written").help(format!("write `:{name}`"))
            );
        }
        if raw.contains('*') {
            return Err(error("mixes `*` with text").help("`*` and `**` stand for whole segments"));
        }
        if raw.contains('?') {
            return Err(error("holds a query")
                .help("routes match paths; `{query: NAME}` reads a parameter"));
        }

        match decode_segment(raw) {
            Ok(literal) => Ok(Self::Literal(literal.into())),
            Err(why) => Err(
                Diagnostic::error(format!("no request can reach this route: {why}"))
                    .help("such paths are refused as `ambiguous_path`"),
            ),
        }
    }

    /// The names that must stand only once in a path. `(:id)` may repeat unless a rule refers to it.
    fn unique_names(&self) -> &[Box<str>] {
        match self {
            Self::Partial(template) if !template.has_braces => &[],
            _ => self.names(),
        }
    }

    /// The names of its placeholders.
    fn names(&self) -> &[Box<str>] {
        match self {
            Self::Placeholder(name) => name.as_slice(),
            Self::Partial(template) => &template.names,
            Self::Literal(_) | Self::Rest => &[],
        }
    }

    /// Whether a backend could take some segment for both.
    fn may_overlap(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Literal(a), Self::Literal(b)) => normalize(a) == normalize(b),
            (Self::Literal(text), Self::Partial(template))
            | (Self::Partial(template), Self::Literal(text)) => {
                template.texts.normalized().occur_in(&normalize(text))
            }
            (Self::Partial(a), Self::Partial(b)) => {
                a.texts.normalized().may_overlap(&b.texts.normalized())
            }
            _ => true,
        }
    }
}

/// Whether some path may match both.
pub(crate) fn may_overlap(a: &[Segment], b: &[Segment]) -> bool {
    match (a, b) {
        ([], []) | ([Segment::Rest], _) | (_, [Segment::Rest]) => true,
        ([first_a, a @ ..], [first_b, b @ ..]) => first_a.may_overlap(first_b) && may_overlap(a, b),
        _ => false,
    }
}

/// Where in a path a placeholder's value is.
#[derive(Debug)]
pub(crate) struct Placeholder {
    position: usize,
    /// If it is only a part of its segment: the segment's template, and its index in that.
    inside: Option<(Arc<Template>, usize)>,
}

impl Placeholder {
    pub(crate) fn value<'p>(&self, segments: &'p [impl AsRef<str>]) -> Option<&'p str> {
        let segment = segments.get(self.position)?.as_ref();

        match &self.inside {
            Some((template, index)) => template.texts.value(segment, *index),
            None => Some(segment),
        }
    }
}

fn repeated_placeholder(name: &str) -> Diagnostic {
    Diagnostic::error(format!("the placeholder `{name}` stands twice in one path"))
        .help("give each its own name")
}

pub(super) fn is_placeholder_name(name: &str) -> bool {
    let is_allowed = |c: char| c.is_alphanumeric() || c == '_' || c == '-';
    !name.is_empty() && name.chars().all(is_allowed)
}

impl fmt::Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.segments.is_empty() {
            return f.write_str("/");
        }

        for segment in &self.segments {
            match segment {
                Segment::Literal(literal) => write!(f, "/{literal}")?,
                Segment::Partial(template) => write!(f, "/{template}")?,
                Segment::Placeholder(Some(name)) => write!(f, "/:{name}")?,
                Segment::Placeholder(None) => f.write_str("/*")?,
                Segment::Rest => f.write_str("/**")?,
            }
        }

        Ok(())
    }
}
