//! Keeps a small file from filling the memory or the stack.

use crate::node::NodeKind;
use crate::{Diagnostic, Entry, Node, Span};

const MAX_DEPTH: usize = 64;
const MAX_COPIED_MIB: usize = 64;

pub(super) fn check_depth(depth: usize, span: Span) -> Result<(), Diagnostic> {
    if depth > MAX_DEPTH {
        let message = format!("the file nests more than {MAX_DEPTH} levels deep");
        return Err(Diagnostic::error(message).at(span));
    }

    Ok(())
}

/// How much memory anchors and aliases may still copy.
pub(super) struct CopyBudget {
    remaining_bytes: usize,
}

impl CopyBudget {
    pub(super) fn new() -> Self {
        Self {
            remaining_bytes: MAX_COPIED_MIB * 1024 * 1024,
        }
    }

    /// Accounts for a copy of `node` at `depth`. An error points at `span`.
    pub(super) fn charge(
        &mut self,
        node: &Node,
        depth: usize,
        span: Span,
    ) -> Result<(), Diagnostic> {
        check_depth(depth, span)?;

        let mut bytes = size_of::<Entry>();
        match &node.kind {
            NodeKind::Null => {}
            NodeKind::Scalar { text, .. } => bytes += text.len(),
            NodeKind::List(items) => {
                for item in items {
                    self.charge(item, depth + 1, span)?;
                }
            }
            NodeKind::Map(entries) => {
                for entry in entries {
                    self.charge(&entry.value, depth + 1, span)?;
                    bytes += entry.key.len();
                }
            }
        }

        if bytes > self.remaining_bytes {
            let message = format!("aliases expand to more than {MAX_COPIED_MIB} MiB");
            return Err(Diagnostic::error(message)
                .at(span)
                .help("nest fewer aliases in anchors"));
        }

        self.remaining_bytes -= bytes;
        Ok(())
    }
}
