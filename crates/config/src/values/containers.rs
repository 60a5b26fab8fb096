//! Values that hold other values.

use std::fmt;
use std::marker::PhantomData;
use std::ops::Deref;

use schemars::json_schema;
use serde::Deserialize;
use serde::de::value::SeqAccessDeserializer;
use serde::de::{Deserializer, MapAccess, SeqAccess, Visitor};

use crate::de::{PLAIN_OR, SPANNED};
use crate::{Name, Span};

/// A value with its position in the file.
#[derive(Debug, Clone, Default)]
pub struct Spanned<T> {
    pub value: T,
    pub span: Span,
    /// The span of the key and the value together.
    pub entry: Span,
}

impl<T> Deref for Spanned<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Spanned<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_newtype_struct(SPANNED, SpannedVisitor(PhantomData))
    }
}

struct SpannedVisitor<T>(PhantomData<T>);

/// The sequence that the deserializer produces for [`SPANNED`], in order.
#[derive(Deserialize)]
struct SpannedParts<T> {
    entry_start: usize,
    start: usize,
    end: usize,
    value: T,
}

impl<'de, T: Deserialize<'de>> Visitor<'de> for SpannedVisitor<T> {
    type Value = Spanned<T>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a value in a file")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, sequence: A) -> Result<Self::Value, A::Error> {
        let parts = SpannedParts::deserialize(SeqAccessDeserializer::new(sequence))?;

        // The value of an alias is at its anchor, which comes before the key.
        let entry_end = parts.end.max(parts.entry_start);

        Ok(Spanned {
            value: parts.value,
            span: Span::new(parts.start, parts.end),
            entry: Span::new(parts.entry_start, entry_end),
        })
    }
}

inline_schema!(Spanned<T>, |generator| generator.subschema_for::<T>());

/// One value, or a list of them.
#[derive(Debug, Clone, Deserialize)]
#[serde(transparent)]
pub struct List<T>(pub Vec<T>);

impl<T> Default for List<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> Deref for List<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.0
    }
}

inline_schema!(List<T>, |generator| {
    let item = generator.subschema_for::<T>();
    json_schema!({ "anyOf": [item, { "type": "array", "items": item }] })
});

/// A map whose keys the user chooses, in the order of the file.
#[derive(Debug, Clone)]
pub struct Table<T>(pub Vec<(Spanned<Name>, T)>);

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Table<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(TableVisitor(PhantomData))
    }
}

struct TableVisitor<T>(PhantomData<T>);

impl<'de, T: Deserialize<'de>> Visitor<'de> for TableVisitor<T> {
    type Value = Table<T>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("`key: value` pairs")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        let mut entries = Vec::new();
        while let Some(entry) = map.next_entry()? {
            entries.push(entry);
        }

        Ok(Table(entries))
    }
}

inline_schema!(Table<T>, |generator| {
    let value = generator.subschema_for::<T>();
    json_schema!({ "type": "object", "additionalProperties": value })
});

/// A value with a short form, and a long form made of `key: value` pairs.
#[derive(Debug, Clone)]
pub enum PlainOr<P, M> {
    Plain(P),
    Map(M),
}

impl<'de, P: Deserialize<'de>, M: Deserialize<'de>> Deserialize<'de> for PlainOr<P, M> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_newtype_struct(PLAIN_OR, PlainOrVisitor(PhantomData))
    }
}

/// The deserializer says which form it has by the method that it calls: see [`PLAIN_OR`].
struct PlainOrVisitor<P, M>(PhantomData<(P, M)>);

impl<'de, P: Deserialize<'de>, M: Deserialize<'de>> Visitor<'de> for PlainOrVisitor<P, M> {
    type Value = PlainOr<P, M>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a value in a file")
    }

    fn visit_some<D: Deserializer<'de>>(self, plain: D) -> Result<Self::Value, D::Error> {
        P::deserialize(plain).map(PlainOr::Plain)
    }

    fn visit_newtype_struct<D: Deserializer<'de>>(self, map: D) -> Result<Self::Value, D::Error> {
        M::deserialize(map).map(PlainOr::Map)
    }
}

inline_schema!(PlainOr<P, M>, |generator| {
    let plain = generator.subschema_for::<P>();
    let map = generator.subschema_for::<M>();
    json_schema!({ "anyOf": [plain, map] })
});
