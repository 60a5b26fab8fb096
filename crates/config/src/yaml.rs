//! Builds a [`Node`] tree from the YAML parser's events, within bounds.

use std::collections::{HashMap, HashSet};

use granit_parser::{ErrorKind, Event, Parser, ScalarStyle, ScanError, StrInput};

use crate::node::Kind;
use crate::{Diagnostic, Entry, Node, Span};

const MAX_DEPTH: usize = 64;
/// How much anchors and aliases may copy, in bytes of memory.
const COPY_BUDGET: usize = 64 << 20;

type Env<'a> = &'a dyn Fn(&str) -> Option<String>;

/// Without `env`, `${` is text like any other.
pub(crate) fn parse(text: &str, env: Option<Env>) -> Result<Node, Diagnostic> {
    let events = Parser::new_from_str(text);
    let mut builder = Builder {
        text,
        events,
        env,
        anchors: HashMap::new(),
        budget: COPY_BUDGET,
    };
    let Some(first) = builder.next()? else {
        return Ok(Node::new(Span::default(), Kind::Null));
    };
    let root = builder.node(first, 0)?;
    while let Some(event) = builder.next()? {
        let extra = builder.node(event, 0)?;
        if !matches!(extra.kind, Kind::Null) {
            return Err(Diagnostic::error("the file holds a second document")
                .at(extra.span)
                .help("remove the `---` line above it"));
        }
    }
    Ok(root)
}

struct Builder<'a> {
    text: &'a str,
    events: Parser<'a, StrInput<'a>>,
    env: Option<Env<'a>>,
    anchors: HashMap<usize, Node>,
    budget: usize,
}

impl<'a> Builder<'a> {
    /// The next event that starts a node; `None` at the end of a list, a map or the file.
    fn next(&mut self) -> Result<Option<(Event<'a>, Span)>, Diagnostic> {
        while let Some(result) = self.events.next_event() {
            let (event, span) = result.map_err(|error| syntax_error(self.text, &error))?;
            if event.is_node() {
                let range = span.byte_range().unwrap_or_default();
                return Ok(Some((
                    event,
                    Span {
                        start: range.start,
                        end: range.end,
                    },
                )));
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

    fn node(&mut self, (event, span): (Event<'a>, Span), depth: usize) -> Result<Node, Diagnostic> {
        if depth > MAX_DEPTH {
            return Err(too_deep(span));
        }
        if event
            .tag()
            .is_some_and(|tag| !tag.is_yaml_core_schema_tag("str"))
        {
            return Err(Diagnostic::error("YAML tags are not supported")
                .at(span)
                .help("put a value that starts with `!` in quotes"));
        }
        let node = match &event {
            Event::Scalar {
                value, style, tag, ..
            } => self.scalar(
                value,
                tag.is_some() || !matches!(style, ScalarStyle::Plain { .. }),
                span,
            )?,
            Event::SequenceStart { .. } => self.list(span, depth)?,
            Event::MappingStart { .. } => self.map(span, depth)?,
            _ => {
                let Some(target) = event.alias_id().and_then(|id| self.anchors.get(&id)) else {
                    return Err(
                        Diagnostic::error("this alias stands inside its own anchor").at(span)
                    );
                };
                charge(&mut self.budget, target, depth, span)?;
                target.clone()
            }
        };
        if let Some(id) = event.anchor_id() {
            charge(&mut self.budget, &node, depth, span)?;
            self.anchors.insert(id, node.clone());
        }
        Ok(node)
    }

    fn scalar(&self, value: &str, quoted: bool, span: Span) -> Result<Node, Diagnostic> {
        if !quoted {
            if matches!(value, "" | "~" | "null" | "Null" | "NULL") {
                return Ok(Node::new(span, Kind::Null));
            }
            refuse_pasted(value, span)?;
        }
        let text = self
            .env
            .map_or_else(|| Ok(value.into()), |env| crate::env::expand(value, env))
            .map_err(|error| error.at(span))?;
        Ok(Node::new(span, Kind::Scalar { text, quoted }))
    }

    fn list(&mut self, mut span: Span, depth: usize) -> Result<Node, Diagnostic> {
        let mut items = Vec::new();
        while let Some(event) = self.next()? {
            let item = self.node(event, depth + 1)?;
            span = grow(span, item.span);
            items.push(item);
        }
        Ok(Node::new(self.close(span, ']'), Kind::List(items)))
    }

    fn map(&mut self, mut span: Span, depth: usize) -> Result<Node, Diagnostic> {
        let mut entries = Vec::new();
        let mut merged = Vec::new();
        let mut seen = HashMap::new();
        while let Some((event, key_span)) = self.next()? {
            let Some((key, _)) = event.scalar() else {
                return Err(Diagnostic::error("a key must be plain text")
                    .at(key_span)
                    .help("put it in quotes"));
            };
            refuse_pasted(key, key_span)?;
            if let Some(first) = seen.insert(key.to_owned(), key_span) {
                return Err(Diagnostic::error(format!("the key `{key}` is given twice"))
                    .label(key_span, "given again here")
                    .context(first, "first given here")
                    .help("join the two, or remove one"));
            }
            let Some(event) = self.next()? else { break };
            let mut value = self.node(event, depth + 1)?;
            if matches!(value.kind, Kind::Null) {
                value.span = key_span;
            }
            span = grow(span, value.span);
            match (key, value.kind) {
                ("<<", Kind::List(maps)) => merged.extend(maps),
                ("<<", kind) => merged.push(Node::new(value.span, kind)),
                (_, kind) => {
                    let value = Node {
                        span: value.span,
                        lead: key_span.start,
                        kind,
                    };
                    entries.push(Entry {
                        key: key.into(),
                        key_span,
                        value,
                    });
                }
            }
        }
        let mut taken: HashSet<String> = seen.into_keys().collect();
        for map in &merged {
            entries.extend(
                map.entries()?
                    .iter()
                    .filter(|entry| taken.insert(entry.key.clone()))
                    .cloned(),
            );
        }
        Ok(Node::new(self.close(span, '}'), Kind::Map(entries)))
    }

    /// Takes the closing bracket of a one-line collection into its span.
    fn close(&self, span: Span, bracket: char) -> Span {
        let rest = self.text.get(span.end..).unwrap_or_default();
        match rest.trim_start_matches(' ').strip_prefix(bracket) {
            Some(after) => Span {
                start: span.start,
                end: self.text.len() - after.len(),
            },
            None => span,
        }
    }
}

/// An aliased child stands earlier in the file, and must not pull its parent's start there.
fn grow(span: Span, child: Span) -> Span {
    Span {
        start: span.start,
        end: span.end.max(child.end),
    }
}

/// Pays for a copy of `node`, so that a few lines of aliases cannot fill the memory or the stack.
fn charge(budget: &mut usize, node: &Node, depth: usize, span: Span) -> Result<(), Diagnostic> {
    if depth > MAX_DEPTH {
        return Err(too_deep(span));
    }
    let own = match &node.kind {
        Kind::Null => 0,
        Kind::Scalar { text, .. } => text.len(),
        Kind::List(items) => items
            .iter()
            .try_for_each(|item| charge(budget, item, depth + 1, span))
            .map(|()| 0)?,
        Kind::Map(entries) => entries.iter().try_fold(0, |keys, entry| {
            charge(budget, &entry.value, depth + 1, span).map(|()| keys + entry.key.len())
        })?,
    };
    *budget = budget
        .checked_sub(own + size_of::<Entry>())
        .ok_or_else(|| {
            Diagnostic::error("aliases expand to more than 64 MiB")
                .at(span)
                .help("nest fewer aliases in anchors")
        })?;
    Ok(())
}

fn too_deep(span: Span) -> Diagnostic {
    Diagnostic::error(format!("the file nests more than {MAX_DEPTH} levels deep")).at(span)
}

/// Word processors and web pages put in characters that look like YAML's own but become part of a name.
fn refuse_pasted(text: &str, span: Span) -> Result<(), Diagnostic> {
    let invisible = |c: &char| {
        matches!(
            c,
            '\u{a0}' | '\u{200b}' | '\u{202f}' | '\u{3000}' | '\u{feff}'
        )
    };
    let after_colon = text
        .split_once(':')
        .and_then(|(_, rest)| rest.chars().next());
    if let Some(c) = [text.chars().next(), text.chars().next_back(), after_colon]
        .into_iter()
        .flatten()
        .find(invisible)
    {
        return Err(Diagnostic::error(format!(
            "an invisible character (U+{:04X}) stands here",
            u32::from(c)
        ))
        .at(span)
        .help("replace it with a plain space, or remove it"));
    }
    if text.starts_with(['“', '”', '„', '‘', '’']) {
        return Err(Diagnostic::error("curly quotes do not quote in YAML")
            .at(span)
            .help("use straight ones: `\"`"));
    }
    Ok(())
}

fn syntax_error(text: &str, error: &ScanError) -> Diagnostic {
    let start = error.marker().byte_offset().unwrap_or_default();
    let line = text
        .lines()
        .nth(error.marker().line().saturating_sub(1))
        .unwrap_or_default();
    let help = match error.kind() {
        _ if line.contains('\t') => "indent with spaces: YAML allows no tab here",
        _ if line.contains('\u{a0}') => {
            "this line holds a no-break space (U+00A0): replace it with a plain one"
        }
        _ if line.contains("${") => "inside `{…}` or `[…]`, put `${NAME}` in quotes",
        ErrorKind::UnknownAnchor | ErrorKind::MissingAnchorOrAliasName => {
            "put a value that starts with `*` or `&` in quotes"
        }
        ErrorKind::UnknownQuotedScalarEscape => "use single quotes around text with backslashes",
        _ => {
            "check the indentation and brackets here, and put text that holds `: `, `{` or `#` in quotes"
        }
    };
    Diagnostic::error(format!("invalid YAML: {}", error.info()))
        .at(Span {
            start,
            end: start + 1,
        })
        .help(help)
}
