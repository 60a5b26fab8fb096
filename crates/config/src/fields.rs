//! One map whose keys several readers share.

use serde::de::{DeserializeOwned, Deserializer, Visitor};

use crate::de::{Entries, Error, unknown_key};
use crate::{Diagnostic, Diagnostics, Entry, Node, Span};

/// The entries of a map that no reader has taken yet.
#[derive(Debug)]
pub struct Fields<'a> {
    span: Span,
    rest: Vec<&'a Entry>,
    known: Vec<&'static str>,
}

impl<'a> Fields<'a> {
    pub fn of(node: &'a Node) -> Result<Self, Diagnostic> {
        Ok(Self {
            span: node.span,
            rest: node.entries()?.iter().collect(),
            known: Vec::new(),
        })
    }

    /// Takes the keys that the struct `T` has, and reads them.
    pub fn section<T: DeserializeOwned>(&mut self) -> Result<T, Diagnostic> {
        let span = self.span;
        T::deserialize(self).map_err(|error| error.or_at(span).0)
    }

    /// Takes the entries with one of these keys.
    pub fn take(&mut self, keys: &'static [&'static str]) -> Vec<&'a Entry> {
        self.known.extend(keys);
        self.take_if(|key| keys.contains(&key))
    }

    pub fn take_if(&mut self, wanted: impl Fn(&str) -> bool) -> Vec<&'a Entry> {
        self.rest
            .extract_if(.., |entry| wanted(&entry.key))
            .collect()
    }

    /// Reports each key that nobody took.
    pub fn finish(self, found: &mut Diagnostics) {
        self.finish_with(found, |_| None);
    }

    /// As [`Self::finish`], with help of the reader's own for some keys. Says whether all were known.
    pub fn finish_with(
        self,
        found: &mut Diagnostics,
        help: impl Fn(&str) -> Option<String>,
    ) -> bool {
        for entry in &self.rest {
            let error = unknown_key(entry, self.known.iter().copied());
            found.push(help(&entry.key).into_iter().fold(error, Diagnostic::help));
        }
        self.rest.is_empty()
    }
}

impl<'de> Deserializer<'de> for &mut Fields<'_> {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Error> {
        Err(Diagnostic::error("only a struct can be a section").into())
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &str,
        keys: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        visitor.visit_map(Entries::new(self.take(keys).into_iter()))
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf option unit unit_struct
        newtype_struct seq tuple tuple_struct map enum identifier ignored_any
    }
}
