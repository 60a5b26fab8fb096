//! The paths that a route stands for.

use std::fmt;

use grantway_config::{Diagnostic, did_you_mean};

/// The first segment of Grantway's own routes.
pub(crate) const RESERVED: &str = "_grantway";
/// Bounds the router's recursion.
const MAX_SEGMENTS: usize = 128;

#[derive(Debug, Clone)]
pub(crate) enum Segment {
    Literal(Box<str>),
    /// `:name`, or `*` without one.
    One(Option<Box<str>>),
    Rest,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Pattern(pub(crate) Vec<Segment>);

impl Pattern {
    /// This pattern, continued by the key of a nested route.
    pub(crate) fn join(&self, key: &str) -> Result<Self, Diagnostic> {
        let mut pattern = self.clone();
        for raw in key.split_terminator('/').skip(1) {
            let segment = Segment::parse(raw)?;
            match (&segment, pattern.0.last()) {
                (_, Some(Segment::Rest)) => {
                    return Err(Diagnostic::error("nothing can follow `**`")
                        .help("`**` takes the rest of the path; `*` stands for one segment"));
                }
                (Segment::Literal(literal), None) if &**literal == RESERVED => {
                    return Err(Diagnostic::error(
                        "`/_grantway` is kept for Grantway's own routes",
                    )
                    .help("requests under it are never forwarded: remove this route"));
                }
                (Segment::One(Some(name)), _) if pattern.placeholder(name).is_ok() => {
                    return Err(Diagnostic::error(format!(
                        "the placeholder `{name}` stands twice in one path"
                    ))
                    .help("give each its own name"));
                }
                _ if pattern.0.len() == MAX_SEGMENTS => {
                    return Err(Diagnostic::error(format!(
                        "the route has more than {MAX_SEGMENTS} segments"
                    )));
                }
                _ => pattern.0.push(segment),
            }
        }
        Ok(pattern)
    }

    /// The position of the segment that `:name` takes.
    pub(crate) fn placeholder(&self, name: &str) -> Result<usize, Diagnostic> {
        let names = || {
            self.0.iter().map(|segment| match segment {
                Segment::One(name) => name.as_deref(),
                _ => None,
            })
        };
        names()
            .position(|known| known == Some(name))
            .ok_or_else(|| {
                let help = match (name.strip_prefix(':'), names().flatten().next()) {
                    (Some(bare), _) => format!("name it without the colon: `{bare}`"),
                    (_, Some(_)) => did_you_mean(name, names().flatten()),
                    (_, None) => format!(
                        "this names a part of the path, such as `/:{name}`; `{self}` has none"
                    ),
                };
                Diagnostic::error(format!("unknown placeholder `{name}`")).help(help)
            })
    }

    /// Whether `other`, reached by another reading of the same path, pins down what this one passes by.
    pub(crate) fn yields_to(&self, other: &Self) -> bool {
        use Segment::{Literal, One, Rest};
        let (mut ours, mut theirs) = (self.0.iter(), other.0.iter());
        loop {
            match (ours.next(), theirs.next()) {
                (Some(Literal(a)), Some(Literal(b))) if a == b => {}
                (Some(One(_)), Some(One(_))) => {}
                (None, None) | (Some(Rest), Some(Rest)) => return false,
                (_, Some(Literal(_)) | None) | (Some(Rest) | None, _) => return true,
                _ => return false,
            }
        }
    }
}

impl Segment {
    fn parse(raw: &str) -> Result<Self, Diagnostic> {
        let error = |message: &str, help: &str| {
            Err(Diagnostic::error(format!("`{raw}` {message}")).help(help))
        };
        let is_name = |name: &str| {
            !name.is_empty()
                && name
                    .chars()
                    .all(|c| c.is_alphanumeric() || "_-".contains(c))
        };
        match (raw, raw.strip_prefix(':')) {
            ("*", _) => Ok(Self::One(None)),
            ("**", _) => Ok(Self::Rest),
            (_, Some(name)) if is_name(name) => Ok(Self::One(Some(name.into()))),
            (_, Some(_)) => error(
                "is not a placeholder",
                "one takes a whole segment, and is named with letters, digits, `_` and `-`",
            ),
            _ if raw.contains(['{', '}', '<', '>']) => error(
                "is not how a placeholder is written",
                &format!("write `:{}`", raw.trim_matches(['$', '{', '}', '<', '>'])),
            ),
            _ if raw.contains('*') => error(
                "mixes `*` with text",
                "`*` and `**` stand for whole segments",
            ),
            _ if raw.contains('?') => error(
                "holds a query",
                "routes match paths; `{query: NAME}` reads a parameter",
            ),
            _ => crate::path::decode(raw)
                .map(|literal| Self::Literal(literal.into()))
                .map_err(|why| {
                    Diagnostic::error(format!("no request can reach this route: {why}"))
                        .help("such paths are refused as `ambiguous_path`")
                }),
        }
    }
}

impl fmt::Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0.is_empty() {
            return f.write_str("/");
        }
        self.0.iter().try_for_each(|segment| match segment {
            Segment::Literal(literal) => write!(f, "/{literal}"),
            Segment::One(Some(name)) => write!(f, "/:{name}"),
            Segment::One(None) => f.write_str("/*"),
            Segment::Rest => f.write_str("/**"),
        })
    }
}
