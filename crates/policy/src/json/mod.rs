//! Reads chosen values out of JSON, and refuses what two parsers could read differently.
//!
//! serde_json would build a tree of the whole document, and silently keep the last of two equal
//! keys. This module only notes byte ranges, so that what is passed on keeps its bytes.

mod pointers;
mod reader;

use std::borrow::Cow;
use std::ops::Range;

use jiter::{JiterError, Peek};

pub(crate) use self::pointers::{Pointers, is_inside};
use self::reader::Reader;

#[derive(Debug, thiserror::Error)]
pub enum JsonError {
    #[error("is not valid JSON (at byte {0})")]
    Syntax(usize),
    #[error("nests deeper than {0} levels (`limits.json_depth`)")]
    TooDeep(u8),
    #[error("gives the key `{0}` twice, or in another letter case")]
    AmbiguousKey(Box<str>),
}

impl From<JiterError> for JsonError {
    fn from(error: JiterError) -> Self {
        Self::Syntax(error.index)
    }
}

type Result<T> = std::result::Result<T, JsonError>;

/// What a document has at a pointer.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) enum Field<'j> {
    #[default]
    Absent,
    Null,
    /// A string, or the digits of a whole number.
    Text(Cow<'j, str>),
    /// Something that cannot be a name, such as a list.
    Unreadable,
}

impl Field<'_> {
    pub(crate) fn text(&self) -> Option<&str> {
        match self {
            Self::Text(text) => Some(text),
            _ => None,
        }
    }

    /// A copy that outlives the document.
    pub(crate) fn to_static(&self) -> Field<'static> {
        match self {
            Self::Absent => Field::Absent,
            Self::Null => Field::Null,
            Self::Text(text) => Field::Text(text.to_string().into()),
            Self::Unreadable => Field::Unreadable,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum JsonType {
    Object,
    Array,
    Null,
    String,
    NumberOrBoolean,
}

impl JsonType {
    fn of(first: Peek) -> Self {
        match first {
            Peek::Object => Self::Object,
            Peek::Array => Self::Array,
            Peek::Null => Self::Null,
            Peek::String => Self::String,
            _ => Self::NumberOrBoolean,
        }
    }
}

/// A value that one of a set of [`Pointers`] leads to or through.
#[derive(Debug)]
pub(crate) struct JsonNode<'p> {
    /// Its key, or its index in an array.
    pub(crate) key: &'p str,
    pub(crate) json_type: JsonType,
    pub(crate) bytes: Range<usize>,
    /// The slot of the pointer that ends here.
    pub(crate) slot: Option<usize>,
    /// In the order of the document.
    pub(crate) children: Vec<JsonNode<'p>>,
}

/// UTF-8 text that should be one JSON value.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Document<'j> {
    text: &'j str,
    max_depth: u8,
}

/// Checks that the bytes are JSON that nests no deeper than this.
pub fn check_json(bytes: &[u8], max_depth: u8) -> Result<()> {
    let document = Document::new(bytes, max_depth)?;
    document.read(|reader, first| reader.skip(first))
}

impl<'j> Document<'j> {
    pub(crate) fn new(bytes: &'j [u8], max_depth: u8) -> Result<Self> {
        match str::from_utf8(bytes) {
            Ok(text) => Ok(Self { text, max_depth }),
            Err(error) => Err(JsonError::Syntax(error.valid_up_to())),
        }
    }

    pub(crate) fn part(self, bytes: Range<usize>) -> Self {
        Self {
            text: self.text.get(bytes).unwrap_or_default(),
            ..self
        }
    }

    pub(crate) fn text(self) -> &'j str {
        self.text
    }

    /// Reads the one value of the document, and checks that nothing follows it.
    fn read<T>(self, read_value: impl FnOnce(&mut Reader<'j>, Peek) -> Result<T>) -> Result<T> {
        let mut reader = Reader::new(self);
        let first = reader.peek()?;
        let value = read_value(&mut reader, first)?;

        reader.finish()?;
        Ok(value)
    }

    /// What is at each pointer, by slot.
    pub(crate) fn fields(self, pointers: &Pointers) -> Result<Vec<Field<'j>>> {
        let mut fields = vec![Field::Absent; pointers.len()];
        self.read(|reader, first| reader.fields(first, &pointers.root, &mut fields))?;
        Ok(fields)
    }

    /// Finds where the pointers lead, and checks the whole document on the way.
    pub(crate) fn locate(self, pointers: &Pointers) -> Result<JsonNode<'_>> {
        self.read(|reader, first| reader.locate(first, &pointers.root))
    }

    /// Visits the bytes and the fields of each element of a document that is an array.
    pub(crate) fn for_each_element<E: From<JsonError>>(
        self,
        pointers: &Pointers,
        mut visit: impl FnMut(Range<usize>, &[Field<'j>]) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        let mut reader = Reader::new(self);
        let mut fields = vec![Field::Absent; pointers.len()];

        reader.peek()?;
        reader.elements(|reader, first, _| {
            let start = reader.position();
            fields.fill(Field::Absent);
            reader.fields(first, &pointers.root, &mut fields)?;
            visit(start..reader.position(), &fields)
        })
    }

    /// Visits every string and whole number, at any depth. Keys are not visited.
    pub(crate) fn for_each_text(self, mut visit: impl FnMut(&str, JsonType)) -> Result<()> {
        self.read(|reader, first| {
            reader.scalars(first, &mut |raw, first| {
                if let Field::Text(text) = reader::decode(raw, first) {
                    visit(&text, JsonType::of(first));
                }
            })
        })
    }
}
