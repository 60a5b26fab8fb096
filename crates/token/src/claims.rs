//! Reading values out of a token's claims.

use std::borrow::Cow;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

/// A token's payload.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Claims(pub(crate) Map<String, Value>);

impl Claims {
    /// The claim of this very name, or else the one that it points to as a JSON Pointer.
    pub(crate) fn get(&self, place: &str) -> Option<&Value> {
        let pointed = || {
            let pointer = place.strip_prefix('/')?;
            let (first, rest) =
                pointer.split_at_checked(pointer.find('/').unwrap_or(pointer.len()))?;
            self.0
                .get(&first.replace("~1", "/").replace("~0", "~"))?
                .pointer(rest)
        };
        self.0
            .get(place)
            .or_else(pointed)
            .filter(|value| !value.is_null())
    }

    pub(crate) fn among(&self, places: &[Arc<str>]) -> Vec<(Arc<str>, Value)> {
        places
            .iter()
            .filter_map(|place| Some((place.clone(), self.get(place)?.clone())))
            .collect()
    }

    pub(crate) fn text(&self, place: &str) -> Option<&str> {
        self.get(place)?.as_str()
    }

    /// The first of these places that holds a single name.
    pub(crate) fn first(&self, places: &[String]) -> Option<Cow<'_, str>> {
        places.iter().find_map(|place| name(self.get(place)?))
    }

    /// The names in a claim that holds one, or a list of them.
    pub(crate) fn names<'a>(&'a self, place: &str) -> impl Iterator<Item = Cow<'a, str>> + use<'a> {
        let values = match self.get(place) {
            Some(Value::Array(values)) => values.as_slice(),
            Some(value) => std::slice::from_ref(value),
            None => &[],
        };
        values.iter().filter_map(name)
    }
}

/// Ids come as text or as whole numbers. Empty text names nothing.
fn name(value: &Value) -> Option<Cow<'_, str>> {
    match value {
        Value::String(text) if !text.is_empty() => Some(text.into()),
        Value::Number(number) if !number.is_f64() => Some(number.to_string().into()),
        _ => None,
    }
}
