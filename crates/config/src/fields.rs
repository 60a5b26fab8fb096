//! A map whose keys are divided among several crates.

use serde::de::{DeserializeOwned, Deserializer, Visitor};

use crate::de::{DeserializeError, EntryAccess, unknown_key};
use crate::{Diagnostic, Diagnostics, Entry, Node, Span};

/// The entries of a map that have not been taken yet.
#[derive(Debug)]
pub struct Fields<'a> {
    span: Span,
    all: &'a [Entry],
    remaining: Vec<&'a Entry>,
    /// Every key that has been asked for, to suggest in place of an unknown one.
    known_keys: Vec<&'static str>,
}

impl<'a> Fields<'a> {
    pub fn of(node: &'a Node) -> Result<Self, Diagnostic> {
        Ok(Self {
            span: node.span,
            all: node.entries()?,
            remaining: node.entries()?.iter().collect(),
            known_keys: Vec::new(),
        })
    }

    /// Takes the keys that are fields of the struct `T`, and deserializes them.
    pub fn section<T: DeserializeOwned>(&mut self) -> Result<T, Diagnostic> {
        let span = self.span;
        T::deserialize(self).map_err(|error| error.into_diagnostic(span))
    }

    /// An entry that another reader takes, or has taken.
    pub fn peek(&self, key: &str) -> Option<&'a Entry> {
        self.all.iter().find(|entry| entry.key == key)
    }

    /// Takes the entries with one of these keys.
    pub fn take(&mut self, keys: &'static [&'static str]) -> Vec<&'a Entry> {
        self.known_keys.extend(keys);
        self.take_if(|key| keys.contains(&key))
    }

    /// Takes the entries whose key satisfies the predicate.
    pub fn take_if(&mut self, predicate: impl Fn(&str) -> bool) -> Vec<&'a Entry> {
        self.remaining
            .extract_if(.., |entry| predicate(&entry.key))
            .collect()
    }

    /// Reports each remaining key as unknown.
    pub fn finish(self, diagnostics: &mut Diagnostics) {
        self.finish_with(diagnostics, |_| None);
    }

    /// Like [`Self::finish`], but `help_for` may replace a key's help line.
    ///
    /// Returns true if there was no unknown key.
    pub fn finish_with(
        self,
        diagnostics: &mut Diagnostics,
        help_for: impl Fn(&str) -> Option<String>,
    ) -> bool {
        for entry in &self.remaining {
            let mut error = unknown_key(entry, &self.known_keys);
            if let Some(help) = help_for(&entry.key) {
                error = error.help(help);
            }
            diagnostics.push(error);
        }

        self.remaining.is_empty()
    }
}

impl<'de> Deserializer<'de> for &mut Fields<'_> {
    type Error = DeserializeError;

    fn deserialize_any<V: Visitor<'de>>(self, _visitor: V) -> Result<V::Value, Self::Error> {
        Err(Diagnostic::error("only a struct can be a section").into())
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _name: &str,
        keys: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Self::Error> {
        let entries = self.take(keys);
        visitor.visit_map(EntryAccess::new(entries.into_iter()))
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf option unit
        unit_struct newtype_struct seq tuple tuple_struct map enum identifier ignored_any
    }
}
