//! The kinds of value that recur across the file.

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;
use std::ops::Deref;
use std::time::Duration;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::Deserialize;
use serde::de::{self, Deserializer, Visitor};

use crate::Span;

/// Implements [`JsonSchema`] in place, without a named definition.
macro_rules! inline_schema {
    ($name:ident $(<$($param:ident),*>)?, |$generator:pat_param| $schema:expr) => {
        impl$(<$($param: JsonSchema),*>)? JsonSchema for $name$(<$($param),*>)? {
            fn inline_schema() -> bool {
                true
            }

            fn schema_name() -> Cow<'static, str> {
                stringify!($name).into()
            }

            fn schema_id() -> Cow<'static, str> {
                std::any::type_name::<Self>().into()
            }

            fn json_schema($generator: &mut SchemaGenerator) -> Schema {
                $schema
            }
        }
    };
}

/// A value that remembers where it was written.
#[derive(Debug, Clone, Default)]
pub struct Spanned<T> {
    pub value: T,
    pub span: Span,
    /// The value with its key.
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
        struct Reader<T>(PhantomData<T>);
        impl<'de, T: Deserialize<'de>> Visitor<'de> for Reader<T> {
            type Value = Spanned<T>;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a value in a file")
            }

            fn visit_seq<A: de::SeqAccess<'de>>(self, parts: A) -> Result<Self::Value, A::Error> {
                let (lead, start, end, value): (usize, _, usize, _) =
                    Deserialize::deserialize(de::value::SeqAccessDeserializer::new(parts))?;
                Ok(Spanned {
                    value,
                    span: Span { start, end },
                    entry: Span {
                        start: lead,
                        end: end.max(lead),
                    },
                })
            }
        }
        deserializer.deserialize_newtype_struct(crate::de::SPANNED, Reader(PhantomData))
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

/// A map from names that the user chooses, in the order of the file.
#[derive(Debug, Clone)]
pub struct Table<T>(pub Vec<(Spanned<Name>, T)>);

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Table<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Reader<T>(PhantomData<T>);
        impl<'de, T: Deserialize<'de>> Visitor<'de> for Reader<T> {
            type Value = Table<T>;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("`key: value` pairs")
            }

            fn visit_map<A: de::MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
                std::iter::from_fn(|| map.next_entry().transpose())
                    .collect::<Result<_, _>>()
                    .map(Table)
            }
        }
        deserializer.deserialize_map(Reader(PhantomData))
    }
}

inline_schema!(Table<T>, |generator| {
    json_schema!({ "type": "object", "additionalProperties": generator.subschema_for::<T>() })
});

/// A value with a short form, and a long one made of `key: value` pairs.
#[derive(Debug, Clone)]
pub enum PlainOr<P, M> {
    Plain(P),
    Map(M),
}

impl<'de, P: Deserialize<'de>, M: Deserialize<'de>> Deserialize<'de> for PlainOr<P, M> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Reader<P, M>(PhantomData<(P, M)>);
        impl<'de, P: Deserialize<'de>, M: Deserialize<'de>> Visitor<'de> for Reader<P, M> {
            type Value = PlainOr<P, M>;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a value in a file")
            }

            fn visit_some<D: Deserializer<'de>>(self, plain: D) -> Result<Self::Value, D::Error> {
                P::deserialize(plain).map(PlainOr::Plain)
            }

            fn visit_newtype_struct<D: Deserializer<'de>>(
                self,
                map: D,
            ) -> Result<Self::Value, D::Error> {
                M::deserialize(map).map(PlainOr::Map)
            }
        }
        deserializer.deserialize_newtype_struct(crate::de::PLAIN_OR, Reader(PhantomData))
    }
}

inline_schema!(PlainOr<P, M>, |generator| {
    json_schema!({ "anyOf": [generator.subschema_for::<P>(), generator.subschema_for::<M>()] })
});

/// Text that names something. It is never empty, and a bare number keeps its digits.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Deserialize)]
#[serde(try_from = "String")]
pub struct Name(pub String);

impl TryFrom<String> for Name {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        if text.is_empty() {
            Err("this value is empty\nan empty name matches nothing: give one, or remove the key")
        } else if text.trim() != text {
            Err("this value starts or ends with white space\nremove it")
        } else {
            Ok(Self(text))
        }
    }
}

impl Deref for Name {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

inline_schema!(
    Name,
    |_| json_schema!({ "type": ["string", "number"], "minLength": 1 })
);

/// A length of time, such as `10s` or `5m`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(try_from = "String")]
pub struct Time(pub Duration);

impl Time {
    /// Short enough that adding it to a clock cannot overflow.
    const MAX: Self = Self::seconds(100 * 366 * 86_400);

    pub const fn seconds(seconds: u64) -> Self {
        Self(Duration::from_secs(seconds))
    }
}

impl TryFrom<String> for Time {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        // `M` means months to the parser, but minutes to most who type it.
        let time = humantime::parse_duration(&text)
            .map(Self)
            .ok()
            .filter(|_| !text.contains('M'));
        time.filter(|time| *time <= Self::MAX).ok_or(
            "expected a length of time\nwrite a number and a unit, as in `500ms`, `10s`, `5m`, `2h` or `30d`",
        )
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        humantime::format_duration(self.0).fmt(f)
    }
}

inline_schema!(
    Time,
    |_| json_schema!({ "type": ["string", "integer"], "examples": ["10s", "5m"] })
);

/// A number of bytes, such as `64KiB`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct Size(pub usize);

impl Size {
    pub const fn kib(count: usize) -> Self {
        Self(count << 10)
    }

    pub const fn mib(count: usize) -> Self {
        Self(count << 20)
    }
}

impl std::str::FromStr for Size {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let bytes = text
            .parse::<bytesize::ByteSize>()
            .ok()
            .and_then(|size| usize::try_from(size.0).ok());
        bytes
            .filter(|bytes| (1..=1 << 30).contains(bytes))
            .map(Self)
            .ok_or("expected a size from 1 byte to 1 GiB\nwrite a number and a unit, as in `64KiB` or `8MiB`")
    }
}

impl TryFrom<String> for Size {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.parse()
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            bytes if bytes % (1 << 20) == 0 => write!(f, "{} MiB", bytes >> 20),
            bytes if bytes % (1 << 10) == 0 => write!(f, "{} KiB", bytes >> 10),
            bytes => write!(f, "{bytes} bytes"),
        }
    }
}

inline_schema!(
    Size,
    |_| json_schema!({ "type": ["string", "integer"], "examples": ["64KiB", "8MiB"] })
);
