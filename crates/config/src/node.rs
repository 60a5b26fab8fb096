//! The tree of a parsed file.

use serde::de::DeserializeOwned;

use crate::{Diagnostic, Span};

/// A value and the place where it was written.
#[derive(Debug, Clone)]
pub struct Node {
    pub span: Span,
    /// Where its key starts, if it has one.
    pub(crate) lead: usize,
    pub(crate) kind: Kind,
}

#[derive(Debug, Clone)]
pub(crate) enum Kind {
    Null,
    /// Scalars stay text until a reader asks for a type, so that the id `007` keeps its zeros.
    Scalar {
        text: String,
        quoted: bool,
    },
    List(Vec<Node>),
    Map(Vec<Entry>),
}

/// One `key: value` of a map.
#[derive(Debug, Clone)]
pub struct Entry {
    pub key: String,
    pub key_span: Span,
    pub value: Node,
}

impl Node {
    pub(crate) fn new(span: Span, kind: Kind) -> Self {
        Self {
            span,
            lead: span.start,
            kind,
        }
    }

    pub fn read<T: DeserializeOwned>(&self) -> Result<T, Diagnostic> {
        T::deserialize(self).map_err(|error| error.or_at(self.span).0)
    }

    /// The entries of a map. A key with nothing under it counts as an empty map.
    pub fn entries(&self) -> Result<&[Entry], Diagnostic> {
        match &self.kind {
            Kind::Map(entries) => Ok(entries),
            Kind::Null => Ok(&[]),
            Kind::Scalar { text, .. } if text.contains(':') => Err(self
                .mismatch("`key: value` pairs")
                .help("a key needs a space after its colon")),
            _ => Err(self.mismatch("`key: value` pairs")),
        }
    }

    pub(crate) fn text(&self, expected: &str) -> Result<&str, Diagnostic> {
        match &self.kind {
            Kind::Scalar { text, .. } => Ok(text),
            _ => Err(self.mismatch(expected)),
        }
    }

    /// Names the shape and never the text, which may have come from a secret.
    fn mismatch(&self, expected: &str) -> Diagnostic {
        let error =
            |found| Diagnostic::error(format!("expected {expected}, found {found}")).at(self.span);
        match self.kind {
            Kind::Null => error("nothing").help("give the key a value, or remove it"),
            Kind::Scalar { .. } => error("a single value"),
            Kind::List(_) => error("a list"),
            Kind::Map(_) => error("`key: value` pairs")
                .help("if this is text, put it in quotes; otherwise check the indentation"),
        }
    }
}
