//! Lets serde read a [`Node`], and gives each of its errors a place.

use std::fmt::{self, Display};

use serde::de::value::{MapAccessDeserializer, StrDeserializer};
use serde::de::{self, DeserializeSeed, Deserializer, Visitor};

use crate::node::Kind;
use crate::{Diagnostic, Entry, Node, Span, did_you_mean};

/// Newtype names by which [`crate::Spanned`] and [`crate::PlainOr`] ask for more than serde tells.
pub(crate) const SPANNED: &str = "$spanned";
pub(crate) const PLAIN_OR: &str = "$plain_or";

#[derive(Debug)]
pub struct Error(pub(crate) Diagnostic);

impl Error {
    pub(crate) fn or_at(self, span: Span) -> Self {
        if self.0.span().is_some() {
            self
        } else {
            Self(self.0.at(span))
        }
    }
}

impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Self {
        Self(diagnostic)
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl std::error::Error for Error {}

impl de::Error for Error {
    /// A second line in the message is its help.
    fn custom<T: Display>(message: T) -> Self {
        let message = message.to_string();
        Self(match message.rsplit_once('\n') {
            Some((message, help)) => Diagnostic::error(message).help(help),
            None => Diagnostic::error(message),
        })
    }

    fn unknown_variant(given: &str, known: &'static [&'static str]) -> Self {
        let help = did_you_mean(given, known.iter().copied());
        Self(Diagnostic::error(format!("unknown value `{given}`")).help(help))
    }

    fn missing_field(key: &'static str) -> Self {
        Self(
            Diagnostic::error(format!("the key `{key}` is missing"))
                .help(format!("add `{key}: …` here")),
        )
    }
}

pub(crate) fn unknown_key<'a>(
    entry: &Entry,
    known: impl IntoIterator<Item = &'a str>,
) -> Diagnostic {
    let help = match entry.key.split_once(':') {
        Some((key, value)) => format!("a key needs a space after its colon: `{key}: {value}`"),
        None => did_you_mean(&entry.key, known),
    };
    Diagnostic::error(format!("unknown key `{}`", entry.key))
        .at(entry.key_span)
        .help(help)
}

fn boolean(text: &str) -> Option<bool> {
    text.to_ascii_lowercase().parse().ok()
}

macro_rules! whole_numbers {
    ($($method:ident: $type:ty),*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
            let number: $type = self.text("a whole number")?.replace('_', "").parse().map_err(|_| {
                Diagnostic::error("expected a whole number")
                    .at(self.span)
                    .help(format!("write digits only, for a number from 0 to {}", <$type>::MAX))
            })?;
            visitor.visit_u64(number.into())
        }
    )*};
}

impl<'de> Deserializer<'de> for &Node {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match &self.kind {
            Kind::Null => visitor.visit_unit(),
            Kind::List(_) => self.deserialize_seq(visitor),
            Kind::Map(_) => self.deserialize_map(visitor),
            Kind::Scalar { text, quoted: true } => visitor.visit_str(text),
            // A number counts as one only if it prints back as it was typed.
            Kind::Scalar { text, .. } => {
                match (boolean(text), text.parse::<i64>(), text.parse::<f64>()) {
                    (Some(value), ..) => visitor.visit_bool(value),
                    (_, Ok(n), _) if n.to_string() == *text => visitor.visit_i64(n),
                    (_, _, Ok(n)) if text.contains('.') && n.to_string() == *text => {
                        visitor.visit_f64(n)
                    }
                    _ => visitor.visit_str(text),
                }
            }
        }
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        let expected = "`true` or `false`";
        let value = boolean(self.text(expected)?);
        visitor.visit_bool(
            value.ok_or_else(|| Diagnostic::error(format!("expected {expected}")).at(self.span))?,
        )
    }

    whole_numbers!(deserialize_u8: u8, deserialize_u16: u16, deserialize_u32: u32, deserialize_u64: u64);

    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_str(self.text("text")?)
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_str(visitor)
    }

    /// A key without a value is never "absent": `scope:` must not silently drop a limit.
    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_some(self)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        name: &str,
        visitor: V,
    ) -> Result<V::Value, Error> {
        match (name, &self.kind) {
            (SPANNED, _) => {
                let place = |n: usize| {
                    Node::new(
                        self.span,
                        Kind::Scalar {
                            text: n.to_string(),
                            quoted: false,
                        },
                    )
                };
                let places = [self.lead, self.span.start, self.span.end].map(place);
                visitor.visit_seq(Items(places.iter().chain([self])))
            }
            (PLAIN_OR, Kind::Null | Kind::Scalar { .. } | Kind::List(_)) => {
                visitor.visit_some(self)
            }
            _ => visitor.visit_newtype_struct(self),
        }
    }

    /// Wherever a list may stand, a single value is a list of one.
    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match &self.kind {
            Kind::List(items) => visitor.visit_seq(Items(items.iter())),
            _ => visitor.visit_seq(Items(std::iter::once(self))),
        }
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_map(Entries::new(self.entries()?.iter()))
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &str,
        known: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        match self
            .entries()?
            .iter()
            .find(|entry| !known.contains(&entry.key.as_str()))
        {
            Some(entry) => Err(unknown_key(entry, known.iter().copied()).into()),
            None => self.deserialize_map(visitor),
        }
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &str,
        _: &[&str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        match &self.kind {
            Kind::Map(one) if one.len() == 1 => {
                visitor.visit_enum(MapAccessDeserializer::new(Entries::new(one.iter())))
            }
            _ => visitor.visit_enum(StrDeserializer::new(self.text("a single word")?)),
        }
    }

    serde::forward_to_deserialize_any! {
        i8 i16 i32 i64 f32 f64 char bytes byte_buf unit unit_struct tuple tuple_struct identifier ignored_any
    }
}

fn read<'de, S: DeserializeSeed<'de>>(seed: S, node: &Node) -> Result<S::Value, Error> {
    seed.deserialize(node)
        .map_err(|error| error.or_at(node.span))
}

struct Items<I>(I);

impl<'de, 'a, I: Iterator<Item = &'a Node>> de::SeqAccess<'de> for Items<I> {
    type Error = Error;

    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Error> {
        self.0.next().map(|node| read(seed, node)).transpose()
    }
}

pub(crate) struct Entries<'a, I> {
    rest: I,
    value: Option<&'a Node>,
}

impl<I> Entries<'_, I> {
    pub(crate) fn new(rest: I) -> Self {
        Self { rest, value: None }
    }
}

impl<'de, 'a, I: Iterator<Item = &'a Entry>> de::MapAccess<'de> for Entries<'a, I> {
    type Error = Error;

    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Error> {
        let Some(entry) = self.rest.next() else {
            return Ok(None);
        };
        self.value = Some(&entry.value);
        let key = Node::new(
            entry.key_span,
            Kind::Scalar {
                text: entry.key.clone(),
                quoted: true,
            },
        );
        read(seed, &key).map(Some)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Error> {
        read(
            seed,
            self.value
                .take()
                .ok_or_else(|| Diagnostic::error("a value has no key"))?,
        )
    }
}
