//! Sets of JSON Pointers (RFC 6901), as trees that one pass over a document can follow.

use crate::json::Field;
use crate::routing::path::fold_case;

/// Each pointer has a slot: its index in the order in which it was added.
#[derive(Debug, Default)]
pub(crate) struct Pointers {
    written: Vec<Box<str>>,
    pub(super) root: Branch,
}

#[derive(Debug, Default)]
pub(super) struct Branch {
    pub(super) key: Box<str>,
    /// The slot of the pointer that ends here.
    pub(super) slot: Option<usize>,
    pub(super) children: Vec<Branch>,
}

/// How a document's key relates to a branch's child, which is given by its index.
pub(super) enum KeyMatch {
    None,
    Exact(usize),
    /// Some parsers ignore letter case, and would take this key for the child's.
    OtherCase(usize),
}

/// Whether `inner` points at something inside what `outer` points at.
pub(crate) fn is_inside(inner: &str, outer: &str) -> bool {
    inner
        .strip_prefix(outer)
        .is_some_and(|rest| rest.starts_with('/'))
}

impl Pointers {
    /// Returns the pointer's slot.
    pub(crate) fn add(&mut self, pointer: &str) -> usize {
        if let Some(slot) = self.slot(pointer) {
            return slot;
        }

        let slot = self.written.len();
        self.root.insert(pointer.split('/').skip(1), slot);
        self.written.push(pointer.into());
        slot
    }

    pub(crate) fn slot(&self, pointer: &str) -> Option<usize> {
        self.written.iter().position(|known| **known == *pointer)
    }

    /// Picks one pointer's field from those that were read for this set.
    pub(crate) fn field<'f, 'j>(&self, pointer: &str, fields: &'f [Field<'j>]) -> &'f Field<'j> {
        let field = self.slot(pointer).and_then(|slot| fields.get(slot));
        field.unwrap_or(&Field::Absent)
    }

    pub(crate) fn len(&self) -> usize {
        self.written.len()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.written.is_empty()
    }
}

impl Branch {
    fn insert<'a>(&mut self, mut tokens: impl Iterator<Item = &'a str>, slot: usize) {
        let Some(token) = tokens.next() else {
            self.slot = Some(slot);
            return;
        };

        let key = token.replace("~1", "/").replace("~0", "~");
        if let Some(child) = self.children.iter_mut().find(|child| *child.key == key) {
            return child.insert(tokens, slot);
        }

        let mut child = Self {
            key: key.into(),
            ..Self::default()
        };
        child.insert(tokens, slot);
        self.children.push(child);
    }

    pub(super) fn match_key(&self, key: &str) -> KeyMatch {
        if let Some(index) = self.children.iter().position(|child| *child.key == *key) {
            return KeyMatch::Exact(index);
        }

        let differs_in_case = |child: &Self| {
            if key.is_ascii() {
                child.key.eq_ignore_ascii_case(key)
            } else {
                fold_case(&child.key) == fold_case(key)
            }
        };
        match self.children.iter().position(differs_in_case) {
            Some(index) => KeyMatch::OtherCase(index),
            None => KeyMatch::None,
        }
    }

    pub(super) fn child_at(&self, index: usize) -> Option<&Self> {
        self.children
            .iter()
            .find(|child| child.key.parse() == Ok(index))
    }

    /// Sets the field of every pointer that ends at or under this branch.
    pub(super) fn fill<'j>(&self, fields: &mut [Field<'j>], value: &Field<'j>) {
        if let Some(field) = self.slot.and_then(|slot| fields.get_mut(slot)) {
            field.clone_from(value);
        }

        for child in &self.children {
            child.fill(fields, value);
        }
    }
}
