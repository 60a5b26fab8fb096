//! A segment with placeholders inside it, such as `{name}.json` or `Orders(a={a},b={b})`.

use std::fmt;
use std::sync::LazyLock;

use grantway_config::Diagnostic;
use regex::Regex;

use crate::routing::path::{decode_segment, fold_case};
use crate::routing::pattern::is_placeholder_name;

/// `:id` as a key in parentheses, which is how OData's routes are often written.
#[expect(clippy::unwrap_used, reason = "the expression is a constant")]
static KEY_IN_PARENTHESES: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"([(=,]'?):([\w-]+)").unwrap());

#[derive(Debug, Clone)]
pub(crate) struct Template {
    /// The text before, between and after the placeholders. Only the first and last may be empty.
    pub(crate) texts: Texts,
    pub(crate) names: Vec<Box<str>>,
    /// False if it is written as `(:id)`.
    pub(crate) has_braces: bool,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Texts {
    pub(crate) prefix: Box<str>,
    between: Vec<Box<str>>,
    pub(crate) suffix: Box<str>,
}

impl Template {
    /// `None` for a segment without a placeholder in it.
    pub(crate) fn parse(raw: &str) -> Result<Option<Self>, Diagnostic> {
        let mut written = raw.to_owned();
        if raw.contains('(') {
            written = KEY_IN_PARENTHESES.replace_all(raw, "$1{$2}").into();
        }

        let invalid = |help: &str| {
            Diagnostic::error(format!("`{raw}` is not how a placeholder is written"))
                .help(help.to_owned())
        };

        let mut texts = Vec::new();
        let mut names = Vec::new();
        let mut rest = written.as_str();
        while let Some((text, after_brace)) = rest.split_once('{') {
            let (name, after) = after_brace.split_once('}').unwrap_or_default();
            if !is_placeholder_name(name) || text.ends_with('$') {
                return Err(invalid(
                    "write `{name}`, with letters, digits, `_` and `-` in the name",
                ));
            }
            if text.is_empty() && !names.is_empty() {
                return Err(invalid("two placeholders need text between them"));
            }

            texts.push(text);
            names.push(name.into());
            rest = after;
        }
        if names.is_empty() {
            return Ok(None);
        }

        let decode = |text: &str| {
            decode_text(text).ok_or_else(|| invalid("no request can have the text around it"))
        };
        let mut texts = texts.into_iter().map(decode);
        let texts = Texts {
            prefix: texts.next().transpose()?.unwrap_or_default(),
            between: texts.collect::<Result<_, _>>()?,
            suffix: decode(rest)?,
        };
        Ok(Some(Self {
            texts,
            names,
            has_braces: raw.contains('{'),
        }))
    }
}

fn decode_text(text: &str) -> Option<Box<str>> {
    if text.contains(['}', '<', '>', '*']) {
        return None;
    }

    // With a letter before it, a lone dot is not taken for a dot segment.
    let segment = format!("x{text}");
    Some(decode_segment(&segment).ok()?.get(1..)?.into())
}

impl Texts {
    /// As a backend sees them that ignores case, padding and trailing dots.
    pub(crate) fn normalized(&self) -> Self {
        let suffix = self
            .suffix
            .trim_end_matches(|c: char| c == '.' || c.is_whitespace());

        Self {
            prefix: fold_case(self.prefix.trim_start()).into(),
            between: self
                .between
                .iter()
                .map(|text| fold_case(text).into())
                .collect(),
            suffix: fold_case(suffix).into(),
        }
    }

    /// Of two templates that fit a segment, the one with more text is the more specific.
    pub(crate) fn length(&self) -> usize {
        let between: usize = self.between.iter().map(|text| text.len()).sum();
        self.prefix.len() + between + self.suffix.len()
    }

    /// Whether the segment has all the texts in order, with anything or nothing between them.
    pub(crate) fn occur_in(&self, segment: &str) -> bool {
        let Some(middle) = self.middle_of(segment) else {
            return false;
        };

        let mut between = self.between.iter();
        between
            .try_fold(middle, |rest, text| Some(rest.split_once(&**text)?.1))
            .is_some()
    }

    /// Whether every segment that `narrower` fits is one that these fit.
    pub(crate) fn are_wider_than(&self, narrower: &Self) -> bool {
        narrower.prefix.starts_with(&*self.prefix)
            && narrower.suffix.ends_with(&*self.suffix)
            && (self.between.is_empty() || self.between == narrower.between)
    }

    /// Whether some segment may fit both.
    pub(crate) fn may_overlap(&self, other: &Self) -> bool {
        (self.prefix.starts_with(&*other.prefix) || other.prefix.starts_with(&*self.prefix))
            && (self.suffix.ends_with(&*other.suffix) || other.suffix.ends_with(&*self.suffix))
    }

    /// Whether the segment splits in exactly one way, with a value for each placeholder.
    pub(crate) fn fit(&self, segment: &str) -> bool {
        (0..=self.between.len()).all(|index| self.value(segment, index).is_some())
    }

    /// The value of one placeholder. `None` if it is empty, or depends on the end to split from.
    pub(crate) fn value<'s>(&self, segment: &'s str, index: usize) -> Option<&'s str> {
        let middle = self.middle_of(segment)?;
        let (before, after) = self.between.split_at_checked(index)?;

        let mut from_left = middle;
        for text in before {
            from_left = from_left.split_once(&**text)?.1;
        }
        if let Some(text) = after.first() {
            from_left = from_left.split_once(&**text)?.0;
        }

        let mut from_right = middle;
        for text in after.iter().rev() {
            from_right = from_right.rsplit_once(&**text)?.0;
        }
        if let Some(text) = before.last() {
            from_right = from_right.rsplit_once(&**text)?.1;
        }

        (std::ptr::eq(from_left, from_right) && !from_left.is_empty()).then_some(from_left)
    }

    fn middle_of<'s>(&self, segment: &'s str) -> Option<&'s str> {
        segment
            .strip_prefix(&*self.prefix)?
            .strip_suffix(&*self.suffix)
    }

    /// A segment that fits, with this value for each placeholder.
    pub(crate) fn filled_with(&self, value: &str) -> String {
        let texts = [&self.prefix]
            .into_iter()
            .chain(&self.between)
            .chain([&self.suffix]);
        Vec::from_iter(texts.map(AsRef::as_ref)).join(value)
    }
}

impl fmt::Display for Template {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Texts {
            prefix,
            between,
            suffix,
        } = &self.texts;

        for (text, name) in [prefix].into_iter().chain(between).zip(&self.names) {
            write!(f, "{text}{{{name}}}")?;
        }
        f.write_str(suffix)
    }
}
