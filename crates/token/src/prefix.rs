//! Keeps the names of different issuers apart.

use std::borrow::Cow;

use grantway_policy::covers;

use crate::Rejection;
use crate::rejection::excerpt;

/// Keeps the identity headers, percent-encoded, within the 4 KB that nginx allows a decision.
const MAX_ID_LENGTH: usize = 384;

/// An issuer's `prefix`, with those of the other issuers, whose names it must not produce.
#[derive(Default)]
pub(crate) struct Prefix {
    text: String,
    others: Vec<String>,
}

impl Prefix {
    /// `all` holds the prefixes of all the trusted issuers.
    pub(crate) fn new(text: String, all: &[String]) -> Self {
        let others = all
            .iter()
            .filter(|other| !other.is_empty() && **other != text)
            .cloned()
            .collect();

        Self { text, others }
    }

    /// Also keeps it from producing the names of these prefixes.
    pub(crate) fn reserve(&mut self, more: &[String]) {
        let all = [&self.others, more].concat();
        *self = Self::new(std::mem::take(&mut self.text), &all);
    }

    pub(crate) fn as_str(&self) -> &str {
        &self.text
    }

    /// Prefixes a subject, a client or a tenant. `part` says which, for the rejection.
    pub(crate) fn id<T>(&self, part: &'static str, name: Cow<str>) -> Result<T, Rejection>
    where
        T: for<'a> From<&'a str>,
    {
        let id = self.apply(part, name)?;
        if id.len() > MAX_ID_LENGTH {
            return Err(Rejection::LongName(part));
        }

        Ok(T::from(&id))
    }

    pub(crate) fn role(&self, name: Cow<str>) -> Result<Box<str>, Rejection> {
        let role = self.apply("role", name)?;

        // The role `partner` would cover every role of the issuer with the prefix `partner:`.
        for other in &self.others {
            if covers(&role, other) && *other != role {
                return Err(foreign_name("role", &role, other));
            }
        }

        Ok(role.into())
    }

    fn apply<'a>(&self, part: &'static str, name: Cow<'a, str>) -> Result<Cow<'a, str>, Rejection> {
        for other in &self.others {
            if self.collides(&name, other) {
                return Err(foreign_name(part, &name, other));
            }
        }

        if self.text.is_empty() {
            return Ok(name);
        }
        Ok(format!("{}{name}", self.text).into())
    }

    /// Whether the name starts with the other prefix, either before or after this one is added.
    ///
    /// With the prefixes `a` and `ab`, the first issuer's `bc` would become the second's `c`.
    fn collides(&self, name: &str, other: &str) -> bool {
        if name.starts_with(other) {
            return true;
        }

        let rest = other.strip_prefix(&self.text);
        rest.is_some_and(|rest| name.starts_with(rest))
    }
}

fn foreign_name(part: &'static str, name: &str, prefix: &str) -> Rejection {
    Rejection::ForeignName {
        part,
        value: excerpt(name),
        prefix: prefix.into(),
    }
}
