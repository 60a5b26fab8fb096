//! Reads values out of a token's claims.
//!
//! Wherever a claim is named, a JSON Pointer into the claims may be given instead.

use std::borrow::Cow;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

/// A token's payload.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Claims(pub(crate) Map<String, Value>);

impl Claims {
    /// For a user who has signed in, and has no token.
    pub fn of_subject(subject: Option<&str>) -> Self {
        Self(
            subject
                .map(|subject| ("sub".into(), subject.into()))
                .into_iter()
                .collect(),
        )
    }

    /// The claim with exactly this name, or else the value that the name points to. `null` counts
    /// as absent.
    pub(crate) fn get(&self, claim: &str) -> Option<&Value> {
        let value = self.0.get(claim).or_else(|| self.pointer(claim));
        value.filter(|value| !value.is_null())
    }

    pub(crate) fn has(&self, claim: &str) -> bool {
        self.get(claim).is_some()
    }

    pub(crate) fn has_any(&self, claims: &[&str]) -> bool {
        claims.iter().any(|claim| self.has(claim))
    }

    pub(crate) fn text(&self, claim: &str) -> Option<&str> {
        self.get(claim)?.as_str()
    }

    /// Copies those of these claims that are present.
    pub(crate) fn select(&self, claims: &[Arc<str>]) -> Vec<(Arc<str>, Value)> {
        claims
            .iter()
            .filter_map(|claim| Some((claim.clone(), self.get(claim)?.clone())))
            .collect()
    }

    /// The name in the first of these claims that holds a single one.
    pub(crate) fn first_name(&self, claims: &[String]) -> Option<Cow<'_, str>> {
        claims.iter().find_map(|claim| as_name(self.get(claim)?))
    }

    /// The names in a claim that holds one, or a list of them.
    pub(crate) fn names<'a>(&'a self, claim: &str) -> impl Iterator<Item = Cow<'a, str>> + use<'a> {
        let values = match self.get(claim) {
            Some(Value::Array(values)) => values.as_slice(),
            Some(value) => std::slice::from_ref(value),
            None => &[],
        };

        values.iter().filter_map(as_name)
    }

    /// The names in all of these claims.
    pub(crate) fn all_names(&self, claims: &[String]) -> impl Iterator<Item = Cow<'_, str>> {
        claims.iter().flat_map(|claim| self.names(claim))
    }

    /// The tenants in these claims. An object stands for those of its keys whose values are
    /// objects, which is how Keycloak lists organizations.
    pub(crate) fn tenants(&self, claims: &[String]) -> impl Iterator<Item = Cow<'_, str>> {
        let objects = claims
            .iter()
            .filter_map(|claim| self.get(claim)?.as_object());
        let keys = objects
            .flatten()
            .filter(|(key, value)| !key.is_empty() && value.is_object())
            .map(|(key, _)| key.into());

        self.all_names(claims).chain(keys)
    }

    /// serde_json resolves pointers only in a `Value`, so the first step is taken here.
    fn pointer(&self, pointer: &str) -> Option<&Value> {
        let path = pointer.strip_prefix('/')?;
        let first_end = path.find('/').unwrap_or(path.len());
        let (first, rest) = path.split_at_checked(first_end)?;

        let claim = first.replace("~1", "/").replace("~0", "~");
        self.0.get(&claim)?.pointer(rest)
    }
}

/// An id is a string or an integer. An empty string is not one.
fn as_name(value: &Value) -> Option<Cow<'_, str>> {
    match value {
        Value::String(text) if !text.is_empty() => Some(text.into()),
        Value::Number(number) if !number.is_f64() => Some(number.to_string().into()),
        _ => None,
    }
}
