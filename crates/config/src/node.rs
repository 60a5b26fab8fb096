//! The tree of a parsed file.

use serde::de::DeserializeOwned;

use crate::{Diagnostic, Span};

/// A parsed value, with its position in the file.
#[derive(Debug, Clone)]
pub struct Node {
    pub span: Span,
    /// Where its key starts. For a value without a key, where the value starts.
    pub(crate) entry_start: usize,
    pub(crate) kind: NodeKind,
}

#[derive(Debug, Clone)]
pub(crate) enum NodeKind {
    Null,
    /// A scalar stays text until it is read as a type, so that the id `007` keeps its zeros.
    Scalar {
        text: String,
        quoted: bool,
    },
    List(Vec<Node>),
    Map(Vec<Entry>),
}

/// One `key: value` pair of a map.
#[derive(Debug, Clone)]
pub struct Entry {
    pub key: String,
    pub key_span: Span,
    pub value: Node,
}

impl Node {
    pub(crate) fn new(span: Span, kind: NodeKind) -> Self {
        Self {
            span,
            entry_start: span.start,
            kind,
        }
    }

    pub(crate) fn scalar(span: Span, text: String, quoted: bool) -> Self {
        Self::new(span, NodeKind::Scalar { text, quoted })
    }

    /// Deserializes the node.
    pub fn read<T: DeserializeOwned>(&self) -> Result<T, Diagnostic> {
        T::deserialize(self).map_err(|error| error.into_diagnostic(self.span))
    }

    /// The entries of a map. A key with nothing under it counts as an empty map.
    pub fn entries(&self) -> Result<&[Entry], Diagnostic> {
        const EXPECTED: &str = "`key: value` pairs";

        match &self.kind {
            NodeKind::Map(entries) => Ok(entries),
            NodeKind::Null => Ok(&[]),
            NodeKind::Scalar { text, .. } if text.contains(':') => {
                let error = self.type_mismatch(EXPECTED);
                Err(error.help("a key needs a space after its colon"))
            }
            _ => Err(self.type_mismatch(EXPECTED)),
        }
    }

    pub(crate) fn is_null(&self) -> bool {
        matches!(self.kind, NodeKind::Null)
    }

    /// The text of a scalar. `expected` describes the wanted value, for the error.
    pub(crate) fn text(&self, expected: &str) -> Result<&str, Diagnostic> {
        match &self.kind {
            NodeKind::Scalar { text, .. } => Ok(text),
            _ => Err(self.type_mismatch(expected)),
        }
    }

    /// The error names the node's type but never its text, which may be a secret.
    fn type_mismatch(&self, expected: &str) -> Diagnostic {
        let error = |actual: &str| {
            Diagnostic::error(format!("expected {expected}, found {actual}")).at(self.span)
        };

        match self.kind {
            NodeKind::Null => error("nothing").help("give the key a value, or remove it"),
            NodeKind::Scalar { .. } => error("a single value"),
            NodeKind::List(_) => error("a list"),
            NodeKind::Map(_) => error("`key: value` pairs")
                .help("if this is text, put it in quotes; otherwise check the indentation"),
        }
    }
}
