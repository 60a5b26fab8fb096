//! Builds a [`Node`] tree from the YAML parser's events.
//!
//! The tree is built here, and not by a serde YAML crate, so that each value keeps its position
//! and its exact text, and so that nesting and aliases are bounded.

mod bounds;
mod errors;

use std::collections::{HashMap, HashSet};

use granit_parser::{Event, Parser, ScalarStyle, StrInput};

use self::bounds::{CopyBudget, check_depth};
use self::errors::{check_pasted_characters, duplicate_key, syntax_error};
use crate::env::{self, Env};
use crate::node::NodeKind;
use crate::{Diagnostic, Entry, Node, Span};

/// Its value is a map, or a list of maps, whose entries are added to the enclosing map.
const MERGE_KEY: &str = "<<";

/// Parses one document. Without `env`, `${` is ordinary text.
pub(crate) fn parse(text: &str, env: Option<Env>) -> Result<Node, Diagnostic> {
    let mut builder = TreeBuilder {
        text,
        parser: Parser::new_from_str(text),
        env,
        anchors: HashMap::new(),
        copy_budget: CopyBudget::new(),
    };

    let Some(root) = builder.next_node(0)? else {
        return Ok(Node::new(Span::default(), NodeKind::Null));
    };

    while let Some(document) = builder.next_node(0)? {
        if !document.is_null() {
            return Err(Diagnostic::error("the file holds a second document")
                .at(document.span)
                .help("remove the `---` line above it"));
        }
    }

    Ok(root)
}

struct TreeBuilder<'a> {
    text: &'a str,
    parser: Parser<'a, StrInput<'a>>,
    env: Option<Env<'a>>,
    /// The anchored nodes, by the parser's anchor id.
    anchors: HashMap<usize, Node>,
    copy_budget: CopyBudget,
}

impl<'a> TreeBuilder<'a> {
    /// The next event that starts a node, or `None` at the end of a list, a map or the file.
    fn next_event(&mut self) -> Result<Option<(Event<'a>, Span)>, Diagnostic> {
        while let Some(result) = self.parser.next_event() {
            let (event, span) = result.map_err(|error| syntax_error(self.text, &error))?;

            if event.is_node() {
                let range = span.byte_range().unwrap_or_default();
                return Ok(Some((event, Span::new(range.start, range.end))));
            }

            if matches!(
                event,
                Event::SequenceEnd { .. } | Event::MappingEnd { .. } | Event::StreamEnd { .. }
            ) {
                break;
            }
        }

        Ok(None)
    }

    /// The next whole node, or `None` at the end of a list, a map or the file.
    fn next_node(&mut self, depth: usize) -> Result<Option<Node>, Diagnostic> {
        let Some((event, span)) = self.next_event()? else {
            return Ok(None);
        };
        check_depth(depth, span)?;
        check_tag(&event, span)?;

        let node = match &event {
            Event::Scalar {
                value, style, tag, ..
            } => {
                let quoted = tag.is_some() || !matches!(style, ScalarStyle::Plain { .. });
                self.build_scalar(value, quoted, span)?
            }
            Event::SequenceStart { .. } => self.build_list(span, depth)?,
            Event::MappingStart { .. } => self.build_map(span, depth)?,
            _ => self.resolve_alias(&event, span, depth)?,
        };

        if let Some(id) = event.anchor_id() {
            self.copy_budget.charge(&node, depth, span)?;
            self.anchors.insert(id, node.clone());
        }

        Ok(Some(node))
    }

    fn resolve_alias(
        &mut self,
        alias: &Event,
        span: Span,
        depth: usize,
    ) -> Result<Node, Diagnostic> {
        // The parser refuses unknown anchors, so a missing one is still being built.
        let Some(target) = alias.alias_id().and_then(|id| self.anchors.get(&id)) else {
            return Err(Diagnostic::error("this alias is inside its own anchor").at(span));
        };

        self.copy_budget.charge(target, depth, span)?;
        Ok(target.clone())
    }

    fn build_scalar(&self, value: &str, quoted: bool, span: Span) -> Result<Node, Diagnostic> {
        if !quoted {
            if matches!(value, "" | "~" | "null" | "Null" | "NULL") {
                return Ok(Node::new(span, NodeKind::Null));
            }
            check_pasted_characters(value, span)?;
        }

        let text = match self.env {
            Some(env) => env::expand(value, env).map_err(|error| error.at(span))?,
            None => value.to_owned(),
        };

        Ok(Node::scalar(span, text, quoted))
    }

    fn build_list(&mut self, mut span: Span, depth: usize) -> Result<Node, Diagnostic> {
        let mut items = Vec::new();
        while let Some(item) = self.next_node(depth + 1)? {
            span = extend_to_child(span, item.span);
            items.push(item);
        }

        let span = self.extend_to_bracket(span, ']');
        Ok(Node::new(span, NodeKind::List(items)))
    }

    fn build_map(&mut self, mut span: Span, depth: usize) -> Result<Node, Diagnostic> {
        let mut entries = Vec::new();
        let mut maps_to_merge = Vec::new();
        let mut key_spans = HashMap::new();

        while let Some((event, key_span)) = self.next_event()? {
            let key = key_text(&event, key_span)?;
            if let Some(first_span) = key_spans.insert(key.to_owned(), key_span) {
                return Err(duplicate_key(key, first_span, key_span));
            }

            let Some(mut value) = self.next_node(depth + 1)? else {
                break;
            };
            value.entry_start = key_span.start;
            if value.is_null() {
                // A missing value has no text to underline.
                value.span = key_span;
            }
            span = extend_to_child(span, value.span);

            if key != MERGE_KEY {
                entries.push(Entry {
                    key: key.to_owned(),
                    key_span,
                    value,
                });
            } else if let NodeKind::List(maps) = value.kind {
                maps_to_merge.extend(maps);
            } else {
                maps_to_merge.push(value);
            }
        }

        merge_maps(&mut entries, &maps_to_merge)?;

        let span = self.extend_to_bracket(span, '}');
        Ok(Node::new(span, NodeKind::Map(entries)))
    }

    /// Includes the closing bracket of a one-line list or map in its span.
    fn extend_to_bracket(&self, span: Span, bracket: char) -> Span {
        let rest = self.text.get(span.end..).unwrap_or_default();

        match rest.trim_start_matches(' ').strip_prefix(bracket) {
            Some(after) => Span::new(span.start, self.text.len() - after.len()),
            None => span,
        }
    }
}

/// Moves only the end. An aliased child is earlier in the file, and must not move the start there.
fn extend_to_child(span: Span, child: Span) -> Span {
    Span::new(span.start, span.end.max(child.end))
}

/// `!!str` is the only tag allowed.
fn check_tag(event: &Event, span: Span) -> Result<(), Diagnostic> {
    if let Some(tag) = event.tag()
        && !tag.is_yaml_core_schema_tag("str")
    {
        return Err(Diagnostic::error("YAML tags are not supported")
            .at(span)
            .help("put a value that starts with `!` in quotes"));
    }

    Ok(())
}

fn key_text<'e>(event: &'e Event, span: Span) -> Result<&'e str, Diagnostic> {
    let Some((key, _)) = event.scalar() else {
        return Err(Diagnostic::error("a key must be plain text")
            .at(span)
            .help("put it in quotes"));
    };

    check_pasted_characters(key, span)?;
    Ok(key)
}

/// Adds the entries of `maps` whose keys are new, so that the first value for a key wins.
fn merge_maps(entries: &mut Vec<Entry>, maps: &[Node]) -> Result<(), Diagnostic> {
    if maps.is_empty() {
        return Ok(());
    }

    let mut keys: HashSet<String> = entries.iter().map(|entry| entry.key.clone()).collect();
    for map in maps {
        for entry in map.entries()? {
            if keys.insert(entry.key.clone()) {
                entries.push(entry.clone());
            }
        }
    }

    Ok(())
}
