//! One pass over a JSON document, along a tree of pointers.
//!
//! Each method reads one value, whose first byte the caller has peeked at.

use jiter::{Jiter, Peek};

use crate::json::pointers::{Branch, KeyMatch};
use crate::json::{Document, Field, JsonError, JsonNode, JsonType, Result};

pub(super) struct Reader<'j> {
    document: Document<'j>,
    json: Jiter<'j>,
    depth: u8,
}

impl<'j> Reader<'j> {
    pub(super) fn new(document: Document<'j>) -> Self {
        Self {
            document,
            json: Jiter::new(document.text.as_bytes()),
            depth: 0,
        }
    }

    pub(super) fn peek(&mut self) -> Result<Peek> {
        Ok(self.json.peek()?)
    }

    pub(super) fn finish(&mut self) -> Result<()> {
        Ok(self.json.finish()?)
    }

    pub(super) fn position(&self) -> usize {
        self.json.current_index()
    }

    fn text_since(&self, start: usize) -> &'j str {
        self.document.part(start..self.position()).text
    }

    fn enter(&mut self) -> Result<()> {
        if self.depth == self.document.max_depth {
            return Err(JsonError::TooDeep(self.depth));
        }

        self.depth += 1;
        Ok(())
    }

    fn leave(&mut self) {
        self.depth -= 1;
    }

    /// Reads an array. `read_element` must read each element, and is given its index.
    pub(super) fn elements<E: From<JsonError>>(
        &mut self,
        mut read_element: impl FnMut(&mut Self, Peek, usize) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        self.enter()?;

        let mut next = self.json.known_array().map_err(JsonError::from)?;
        let mut index = 0;
        while let Some(first) = next {
            read_element(self, first, index)?;
            next = self.json.array_step().map_err(JsonError::from)?;
            index += 1;
        }

        self.leave();
        Ok(())
    }

    pub(super) fn skip(&mut self, first: Peek) -> Result<()> {
        self.scalars(first, &mut |_, _| ())
    }

    /// Visits the raw text of everything in a value that is neither an array nor an object.
    pub(super) fn scalars(
        &mut self,
        first: Peek,
        visit: &mut impl FnMut(&'j str, Peek),
    ) -> Result<()> {
        let start = self.position();

        match first {
            Peek::Array => return self.elements(|reader, first, _| reader.scalars(first, visit)),
            Peek::Object => return self.scalars_of_object(visit),
            Peek::String => _ = self.json.known_bytes()?,
            _ => self.json.known_skip(first)?,
        }

        visit(self.text_since(start), first);
        Ok(())
    }

    fn scalars_of_object(&mut self, visit: &mut impl FnMut(&'j str, Peek)) -> Result<()> {
        self.enter()?;

        let mut has_member = self.json.next_object_bytes()?.is_some();
        while has_member {
            let first = self.peek()?;
            self.scalars(first, visit)?;
            has_member = self.json.next_key_bytes()?.is_some();
        }

        self.leave();
        Ok(())
    }

    /// Has `read_child` read the members or elements that the branch leads to, and skips the rest.
    fn children<'p>(
        &mut self,
        first: Peek,
        branch: &'p Branch,
        mut read_child: impl FnMut(&mut Self, Peek, &'p Branch) -> Result<()>,
    ) -> Result<()> {
        match first {
            _ if branch.children.is_empty() => self.skip(first),
            Peek::Object => self.members(branch, read_child),
            Peek::Array => self.elements(|reader, first, index| match branch.child_at(index) {
                Some(child) => read_child(reader, first, child),
                None => reader.skip(first),
            }),
            _ => self.skip(first),
        }
    }

    /// Refuses an object that gives one of the branch's keys twice, or in another letter case.
    fn members<'p>(
        &mut self,
        branch: &'p Branch,
        mut read_child: impl FnMut(&mut Self, Peek, &'p Branch) -> Result<()>,
    ) -> Result<()> {
        self.enter()?;

        // One bit for each child. Past 128 children two share a bit, which can only refuse more.
        let mut seen = 0_u128;
        let mut next = self.json.known_object()?.map(|key| branch.match_key(key));

        while let Some(key_match) = next {
            let first = self.peek()?;

            match key_match {
                KeyMatch::Exact(index) | KeyMatch::OtherCase(index)
                    if let Some(child) = branch.children.get(index) =>
                {
                    let bit = 1 << (index % 128);
                    if seen & bit != 0 || matches!(key_match, KeyMatch::OtherCase(_)) {
                        return Err(JsonError::AmbiguousKey(child.key.clone()));
                    }

                    seen |= bit;
                    read_child(self, first, child)?;
                }
                _ => self.skip(first)?,
            }

            next = self.json.next_key()?.map(|key| branch.match_key(key));
        }

        self.leave();
        Ok(())
    }

    pub(super) fn locate<'p>(&mut self, first: Peek, branch: &'p Branch) -> Result<JsonNode<'p>> {
        let start = self.position();

        let mut children = Vec::new();
        self.children(first, branch, |reader, first, child| {
            children.push(reader.locate(first, child)?);
            Ok(())
        })?;

        Ok(JsonNode {
            key: &branch.key,
            json_type: JsonType::of(first),
            bytes: start..self.position(),
            slot: branch.slot,
            children,
        })
    }

    /// Fills in the fields of the pointers at and under this branch.
    pub(super) fn fields(
        &mut self,
        first: Peek,
        branch: &Branch,
        fields: &mut [Field<'j>],
    ) -> Result<()> {
        let start = self.position();

        // Whatever replaces an object also replaces the values that were looked for inside it.
        match first {
            Peek::Object => {}
            Peek::Null => branch.fill(fields, &Field::Null),
            _ if !branch.children.is_empty() => branch.fill(fields, &Field::Unreadable),
            _ => {}
        }

        self.children(first, branch, |reader, first, child| {
            reader.fields(first, child, fields)
        })?;

        if let Some(field) = branch.slot.and_then(|slot| fields.get_mut(slot)) {
            *field = decode(self.text_since(start), first);
        }

        Ok(())
    }
}

/// Turns the raw text of a valid JSON value into a field.
pub(super) fn decode(raw: &str, first: Peek) -> Field<'_> {
    match first {
        Peek::Null => Field::Null,
        Peek::String if raw.contains('\\') => match serde_json::from_str::<String>(raw) {
            Ok(text) => Field::Text(text.into()),
            Err(_) => Field::Unreadable,
        },
        Peek::String => Field::Text(raw.trim_matches('"').into()),
        _ if raw.bytes().all(|byte| byte.is_ascii_digit()) => Field::Text(raw.into()),
        _ => Field::Unreadable,
    }
}
