//! Reads chosen values and items out of JSON in one pass, and refuses what two parsers could read differently.

use std::borrow::Cow;
use std::ops::Range;

use jiter::{Jiter, JiterError, Peek};

use crate::routing::path::fold_case;

#[derive(Debug, thiserror::Error)]
pub enum JsonError {
    #[error("is not valid JSON (at byte {0})")]
    Syntax(usize),
    #[error("nests deeper than {0} levels (`limits.json_depth`)")]
    TooDeep(u8),
    #[error("gives the key `{0}` twice, or in another letter case")]
    Ambiguous(Box<str>),
}

impl From<JiterError> for JsonError {
    fn from(error: JiterError) -> Self {
        Self::Syntax(error.index)
    }
}

type Result<T> = std::result::Result<T, JsonError>;

/// What stands at a pointer.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) enum Found<'j> {
    #[default]
    Absent,
    Null,
    /// Text, or a whole number.
    Text(Cow<'j, str>),
    /// Something that names nobody, such as a list.
    Other,
}

impl Found<'_> {
    pub(crate) fn text(&self) -> Option<&str> {
        if let Self::Text(text) = self {
            Some(text)
        } else {
            None
        }
    }
}

/// A set of JSON Pointers, as a tree. Each has a slot for its value.
#[derive(Debug, Default)]
pub(crate) struct Pointers {
    written: Vec<Box<str>>,
    root: Branch,
}

#[derive(Debug, Default)]
struct Branch {
    slot: Option<usize>,
    children: Vec<(Box<str>, Branch)>,
}

impl Pointers {
    pub(crate) fn new<'a>(pointers: impl IntoIterator<Item = &'a str>) -> Self {
        let mut all = Self::default();
        pointers.into_iter().for_each(|pointer| all.add(pointer));
        all
    }

    pub(crate) fn add(&mut self, pointer: &str) {
        if self.slot(pointer).is_none() {
            self.root
                .insert(pointer.split('/').skip(1), self.written.len());
            self.written.push(pointer.into());
        }
    }

    pub(crate) fn slot(&self, pointer: &str) -> Option<usize> {
        self.written.iter().position(|known| **known == *pointer)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.written.is_empty()
    }

    fn blank<'j>(&self) -> Vec<Found<'j>> {
        vec![Found::Absent; self.written.len()]
    }
}

impl Branch {
    fn insert<'a>(&mut self, mut tokens: impl Iterator<Item = &'a str>, slot: usize) {
        let Some(token) = tokens.next() else {
            return self.slot = Some(slot);
        };
        let key = token.replace("~1", "/").replace("~0", "~");
        if !self.children.iter().any(|(known, _)| **known == key) {
            self.children.push((key.as_str().into(), Self::default()));
        }
        if let Some((_, child)) = self.children.iter_mut().find(|(known, _)| **known == key) {
            child.insert(tokens, slot);
        }
    }

    /// The child that a key stands for, and whether it is spelt the same.
    fn child(&self, key: &str) -> Option<(usize, bool)> {
        let position =
            |is_it: &dyn Fn(&str) -> bool| self.children.iter().position(|(known, _)| is_it(known));
        let folded = || match key.is_ascii() {
            true => position(&|known| known.eq_ignore_ascii_case(key)),
            false => position(&|known| fold_case(known) == fold_case(key)),
        };
        position(&|known| known == key)
            .map(|at| (at, true))
            .or_else(|| folded().map(|at| (at, false)))
    }

    fn fill<'j>(&self, values: &mut [Found<'j>], found: &Found<'j>) {
        if let Some(value) = self.slot.and_then(|slot| values.get_mut(slot)) {
            value.clone_from(found);
        }
        self.children
            .iter()
            .for_each(|(_, child)| child.fill(values, found));
    }
}

/// Where the items of a document are.
#[derive(Debug)]
pub(crate) enum Shape {
    /// The bytes of the list, with its brackets.
    List(Range<usize>),
    Single,
    /// Neither a list nor an object.
    Other,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Document<'j> {
    text: &'j str,
    max_depth: u8,
}

/// Whether the bytes are JSON that nests no deeper than this.
pub fn check_json(bytes: &[u8], max_depth: u8) -> Result<()> {
    Document::new(bytes, max_depth)?
        .values(&Pointers::default())
        .map(drop)
}

impl<'j> Document<'j> {
    pub(crate) fn new(bytes: &'j [u8], max_depth: u8) -> Result<Self> {
        let text = str::from_utf8(bytes).map_err(|error| JsonError::Syntax(error.valid_up_to()))?;
        Ok(Self { text, max_depth })
    }

    pub(crate) fn part(self, range: Range<usize>) -> Self {
        Self {
            text: self.text.get(range).unwrap_or_default(),
            ..self
        }
    }

    pub(crate) fn text(self) -> &'j str {
        self.text
    }

    fn read<T>(self, whole: impl FnOnce(&mut Reader<'j>, Peek) -> Result<T>) -> Result<T> {
        let mut reader = Reader {
            document: self,
            json: Jiter::new(self.text.as_bytes()),
            depth: 0,
        };
        let first = reader.json.peek()?;
        let outcome = whole(&mut reader, first)?;
        reader.json.finish()?;
        Ok(outcome)
    }

    pub(crate) fn values(self, pointers: &Pointers) -> Result<Vec<Found<'j>>> {
        let mut values = pointers.blank();
        self.read(|reader, first| reader.values(first, &pointers.root, &mut values))?;
        Ok(values)
    }

    /// Calls `each` with the bytes and values of every item at `place`, or gives `None` if nothing is there.
    pub(crate) fn items(
        self,
        place: &Pointers,
        pointers: &Pointers,
        mut each: impl FnMut(Range<usize>, &[Found<'j>]),
    ) -> Result<Option<Shape>> {
        let (mut shape, mut values) = (None, pointers.blank());
        let mut item = |reader: &mut Reader<'j>, first| {
            let start = reader.json.current_index();
            values.fill(Found::Absent);
            reader.values(first, &pointers.root, &mut values)?;
            each(start..reader.json.current_index(), &values);
            Ok(())
        };
        let mut arrive = |reader: &mut Reader<'j>, first| {
            let start = reader.json.current_index();
            shape = Some(match first {
                Peek::Array => {
                    reader.elements(|reader, first, _| item(reader, first))?;
                    Shape::List(start..reader.json.current_index())
                }
                Peek::Object => item(reader, first).map(|()| Shape::Single)?,
                _ => reader.skip(first, &mut |_| ()).map(|()| Shape::Other)?,
            });
            Ok(())
        };
        self.read(|reader, first| reader.descend(first, &place.root, &mut arrive))?;
        Ok(shape)
    }

    /// Calls `each` with every text that is a value, at any depth.
    pub(crate) fn texts(self, mut each: impl FnMut(&str)) -> Result<()> {
        let mut decoded = |quoted: &str| match quoted.contains('\\') {
            true => serde_json::from_str::<String>(quoted)
                .iter()
                .for_each(|text| each(text)),
            false => each(quoted.trim_matches('"')),
        };
        self.read(|reader, first| reader.skip(first, &mut decoded))
    }
}

struct Reader<'j> {
    document: Document<'j>,
    json: Jiter<'j>,
    depth: u8,
}

impl<'j> Reader<'j> {
    fn since(&self, start: usize) -> &'j str {
        self.document.part(start..self.json.current_index()).text
    }

    fn nested(&mut self, inside: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        if self.depth == self.document.max_depth {
            return Err(JsonError::TooDeep(self.depth));
        }
        self.depth += 1;
        inside(self)?;
        self.depth -= 1;
        Ok(())
    }

    fn elements(
        &mut self,
        mut each: impl FnMut(&mut Self, Peek, usize) -> Result<()>,
    ) -> Result<()> {
        self.nested(|reader| {
            let (mut next, mut position) = (reader.json.known_array()?, 0);
            while let Some(first) = next {
                each(reader, first, position)?;
                (next, position) = (reader.json.array_step()?, position + 1);
            }
            Ok(())
        })
    }

    /// Passes over a value, and shows `text` each string in it, quotes and all.
    fn skip(&mut self, first: Peek, text: &mut impl FnMut(&'j str)) -> Result<()> {
        match first {
            Peek::String => {
                let start = self.json.current_index();
                self.json.known_bytes()?;
                text(self.since(start));
                Ok(())
            }
            Peek::Array => self.elements(|reader, first, _| reader.skip(first, text)),
            Peek::Object => self.nested(|reader| {
                let mut has_more = reader.json.next_object_bytes()?.is_some();
                while has_more {
                    let first = reader.json.peek()?;
                    reader.skip(first, text)?;
                    has_more = reader.json.next_key_bytes()?.is_some();
                }
                Ok(())
            }),
            _ => Ok(self.json.known_skip(first)?),
        }
    }

    /// Visits the members or elements that `branch` has children for, and passes over all else.
    fn children(
        &mut self,
        first: Peek,
        branch: &Branch,
        mut visit: impl FnMut(&mut Self, Peek, &Branch) -> Result<()>,
    ) -> Result<()> {
        match first {
            Peek::Object if !branch.children.is_empty() => self.nested(|reader| {
                let mut seen = 0_u128;
                let mut next = reader.json.known_object()?.map(|key| branch.child(key));
                while let Some(wanted) = next {
                    let first = reader.json.peek()?;
                    match wanted.and_then(|(at, exact)| {
                        Some((branch.children.get(at)?, 1 << (at % 128), exact))
                    }) {
                        Some(((_, child), bit, true)) if seen & bit == 0 => {
                            seen |= bit;
                            visit(reader, first, child)?;
                        }
                        Some(((key, _), ..)) => return Err(JsonError::Ambiguous(key.clone())),
                        None => reader.skip(first, &mut |_| ())?,
                    }
                    next = reader.json.next_key()?.map(|key| branch.child(key));
                }
                Ok(())
            }),
            Peek::Array if !branch.children.is_empty() => {
                self.elements(|reader, first, position| {
                    match branch
                        .children
                        .iter()
                        .find(|(key, _)| key.parse() == Ok(position))
                    {
                        Some((_, child)) => visit(reader, first, child),
                        None => reader.skip(first, &mut |_| ()),
                    }
                })
            }
            _ => self.skip(first, &mut |_| ()),
        }
    }

    fn descend(
        &mut self,
        first: Peek,
        branch: &Branch,
        arrive: &mut impl FnMut(&mut Self, Peek) -> Result<()>,
    ) -> Result<()> {
        match branch.slot {
            Some(_) => arrive(self, first),
            None => self.children(first, branch, |reader, first, child| {
                reader.descend(first, child, arrive)
            }),
        }
    }

    fn values(&mut self, first: Peek, branch: &Branch, values: &mut [Found<'j>]) -> Result<()> {
        let start = self.json.current_index();
        // Whatever replaces an object also replaces the values that were looked for inside it.
        match first {
            Peek::Object => {}
            Peek::Null => branch.fill(values, &Found::Null),
            _ if !branch.children.is_empty() => branch.fill(values, &Found::Other),
            _ => {}
        }
        self.children(first, branch, |reader, first, child| {
            reader.values(first, child, values)
        })?;
        if let Some(value) = branch.slot.and_then(|slot| values.get_mut(slot)) {
            let raw = self.since(start);
            *value = match first {
                Peek::Null => Found::Null,
                Peek::String if raw.contains('\\') => serde_json::from_str(raw)
                    .map_or(Found::Other, |text: String| Found::Text(text.into())),
                Peek::String => Found::Text(raw.trim_matches('"').into()),
                _ if raw.bytes().all(|byte| byte.is_ascii_digit()) => Found::Text(raw.into()),
                _ => Found::Other,
            };
        }
        Ok(())
    }
}
