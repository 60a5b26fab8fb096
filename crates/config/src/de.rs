//! A serde deserializer for a [`Node`], which gives every error a span.

use std::fmt::Display;
use std::iter;

use serde::de::value::{MapAccessDeserializer, StrDeserializer};
use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};

use crate::node::NodeKind;
use crate::{Diagnostic, Entry, Node, Span, did_you_mean};

/// The newtype name by which [`crate::Spanned`] asks for positions, which serde has no notion of.
///
/// It gets a sequence: the entry's start, the value's start, the value's end, and the value.
pub(crate) const SPANNED: &str = "$spanned";

/// The newtype name by which [`crate::PlainOr`] asks which form a value has.
///
/// It gets `visit_newtype_struct` for a map, and `visit_some` for anything else.
pub(crate) const PLAIN_OR: &str = "$plain_or";

/// A [`Diagnostic`] that serde can create.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct DeserializeError(#[from] Diagnostic);

type Result<T> = std::result::Result<T, DeserializeError>;

impl DeserializeError {
    /// Points the error at `fallback`, unless it has a span already.
    pub(crate) fn into_diagnostic(self, fallback: Span) -> Diagnostic {
        match self.0.span() {
            Some(_) => self.0,
            None => self.0.at(fallback),
        }
    }
}

impl de::Error for DeserializeError {
    /// serde passes an error on only as text, so a second line in the message becomes the help.
    fn custom<T: Display>(message: T) -> Self {
        let message = message.to_string();

        match message.rsplit_once('\n') {
            Some((message, help)) => Self(Diagnostic::error(message).help(help)),
            None => Self(Diagnostic::error(message)),
        }
    }

    fn unknown_variant(given: &str, known: &'static [&'static str]) -> Self {
        let help = did_you_mean(given, known.iter().copied());
        Self(Diagnostic::error(format!("unknown value `{given}`")).help(help))
    }

    fn missing_field(key: &'static str) -> Self {
        let help = format!("add `{key}: …` here");
        Self(Diagnostic::error(format!("the key `{key}` is missing")).help(help))
    }
}

pub(crate) fn unknown_key(entry: &Entry, known_keys: &[&str]) -> Diagnostic {
    let help = match entry.key.split_once(':') {
        Some((key, value)) => format!("a key needs a space after its colon: `{key}: {value}`"),
        None => did_you_mean(&entry.key, known_keys.iter().copied()),
    };

    Diagnostic::error(format!("unknown key `{}`", entry.key))
        .at(entry.key_span)
        .help(help)
}

impl<'de> Deserializer<'de> for &Node {
    type Error = DeserializeError;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        match &self.kind {
            NodeKind::Null => visitor.visit_unit(),
            NodeKind::List(_) => self.deserialize_seq(visitor),
            NodeKind::Map(_) => self.deserialize_map(visitor),
            NodeKind::Scalar { text, quoted: true } => visitor.visit_str(text),
            NodeKind::Scalar { text, .. } => visit_unquoted(text, visitor),
        }
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        const EXPECTED: &str = "`true` or `false`";

        let Some(value) = parse_bool(self.text(EXPECTED)?) else {
            let error = Diagnostic::error(format!("expected {EXPECTED}")).at(self.span);
            return Err(error.into());
        };

        visitor.visit_bool(value)
    }

    fn deserialize_u8<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        visitor.visit_u64(parse_unsigned(self, u8::MAX.into())?)
    }

    fn deserialize_u16<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        visitor.visit_u64(parse_unsigned(self, u16::MAX.into())?)
    }

    fn deserialize_u32<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        visitor.visit_u64(parse_unsigned(self, u32::MAX.into())?)
    }

    fn deserialize_u64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        visitor.visit_u64(parse_unsigned(self, u64::MAX)?)
    }

    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        visitor.visit_str(self.text("text")?)
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        self.deserialize_str(visitor)
    }

    /// A key without a value is never `None`: a bare `scope:` must not silently drop a limit.
    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        visitor.visit_some(self)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        name: &str,
        visitor: V,
    ) -> Result<V::Value> {
        let is_map = matches!(self.kind, NodeKind::Map(_));

        match name {
            SPANNED => visit_spanned(self, visitor),
            PLAIN_OR if !is_map => visitor.visit_some(self),
            _ => visitor.visit_newtype_struct(self),
        }
    }

    /// Wherever a list is expected, a single value is a list of one.
    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        match &self.kind {
            NodeKind::List(items) => visitor.visit_seq(ItemAccess(items.iter())),
            _ => visitor.visit_seq(ItemAccess(iter::once(self))),
        }
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        visitor.visit_map(EntryAccess::new(self.entries()?.iter()))
    }

    /// Every struct refuses unknown keys.
    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _name: &str,
        known_keys: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value> {
        for entry in self.entries()? {
            if !known_keys.contains(&entry.key.as_str()) {
                return Err(unknown_key(entry, known_keys).into());
            }
        }

        self.deserialize_map(visitor)
    }

    /// A variant is written as its name, or as a map from its name to its data.
    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _name: &str,
        _variants: &[&str],
        visitor: V,
    ) -> Result<V::Value> {
        match &self.kind {
            NodeKind::Map(entries) if entries.len() == 1 => {
                let entries = EntryAccess::new(entries.iter());
                visitor.visit_enum(MapAccessDeserializer::new(entries))
            }
            _ => {
                let variant = self.text("a single word")?;
                visitor.visit_enum(StrDeserializer::new(variant))
            }
        }
    }

    serde::forward_to_deserialize_any! {
        i8 i16 i32 i64 f32 f64 char bytes byte_buf unit unit_struct tuple tuple_struct
        identifier ignored_any
    }
}

/// Infers the type of an unquoted scalar. It is a number only if it prints back as it was typed.
fn visit_unquoted<'de, V: Visitor<'de>>(text: &str, visitor: V) -> Result<V::Value> {
    if let Some(value) = parse_bool(text) {
        return visitor.visit_bool(value);
    }

    if let Ok(integer) = text.parse::<i64>()
        && integer.to_string() == text
    {
        return visitor.visit_i64(integer);
    }

    if text.contains('.')
        && let Ok(float) = text.parse::<f64>()
        && float.to_string() == text
    {
        return visitor.visit_f64(float);
    }

    visitor.visit_str(text)
}

fn visit_spanned<'de, V: Visitor<'de>>(node: &Node, visitor: V) -> Result<V::Value> {
    let offsets = [node.entry_start, node.span.start, node.span.end];
    let offsets = offsets.map(|offset| Node::scalar(node.span, offset.to_string(), false));

    visitor.visit_seq(ItemAccess(offsets.iter().chain([node])))
}

fn parse_bool(text: &str) -> Option<bool> {
    text.to_ascii_lowercase().parse().ok()
}

fn parse_unsigned(node: &Node, max: u64) -> Result<u64> {
    let digits = node.text("a whole number")?.replace('_', "");

    match digits.parse() {
        Ok(number) if number <= max => Ok(number),
        _ => {
            let error = Diagnostic::error("expected a whole number")
                .at(node.span)
                .help(format!("write digits only, for a number from 0 to {max}"));
            Err(error.into())
        }
    }
}

/// Deserializes a key or a value, and points an error without a span at it.
fn deserialize_child<'de, S: DeserializeSeed<'de>>(seed: S, node: &Node) -> Result<S::Value> {
    seed.deserialize(node)
        .map_err(|error| error.into_diagnostic(node.span).into())
}

/// Gives serde the items of a list.
struct ItemAccess<I>(I);

impl<'de, 'a, I: Iterator<Item = &'a Node>> SeqAccess<'de> for ItemAccess<I> {
    type Error = DeserializeError;

    fn next_element_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>> {
        let Some(item) = self.0.next() else {
            return Ok(None);
        };

        deserialize_child(seed, item).map(Some)
    }
}

/// Gives serde the entries of a map.
pub(crate) struct EntryAccess<'a, I> {
    entries: I,
    /// The value of the key that was read last.
    pending_value: Option<&'a Node>,
}

impl<I> EntryAccess<'_, I> {
    pub(crate) fn new(entries: I) -> Self {
        Self {
            entries,
            pending_value: None,
        }
    }
}

impl<'de, 'a, I: Iterator<Item = &'a Entry>> MapAccess<'de> for EntryAccess<'a, I> {
    type Error = DeserializeError;

    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>> {
        let Some(entry) = self.entries.next() else {
            return Ok(None);
        };
        self.pending_value = Some(&entry.value);

        let key = Node::scalar(entry.key_span, entry.key.clone(), true);
        deserialize_child(seed, &key).map(Some)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value> {
        let Some(value) = self.pending_value.take() else {
            return Err(Diagnostic::error("a value has no key").into());
        };

        deserialize_child(seed, value)
    }
}
