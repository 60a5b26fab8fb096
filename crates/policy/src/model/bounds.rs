//! What narrows a consent to a part of a data type: some resources, a period, or both.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use jiff::Timestamp;
use serde::{Deserialize, Deserializer, Serialize};

use crate::model::consent::deserialize_by_data_type;
use crate::{Access, Denial, ResourceIds};

pub const MAX_RESOURCES: usize = 1000;
const MAX_RESOURCE_BYTES: usize = 256;

/// The bounds on one data type. One that is left out does not narrow it.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Bounds {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub resources: Option<ResourceIds>,
    /// The earliest time of the data.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub from: Option<Timestamp>,
    /// The data's time must be before this.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub until: Option<Timestamp>,
}

/// The bounds of each data type that is shared only in part.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize)]
#[serde(transparent)]
pub struct Only(pub BTreeMap<String, Arc<Bounds>>);

/// Whether a text can be named in `resources`.
pub fn is_resource_id(text: &str) -> bool {
    !text.is_empty() && text.len() <= MAX_RESOURCE_BYTES && !text.contains(char::is_control)
}

impl Bounds {
    pub fn has_period(&self) -> bool {
        self.from.is_some() || self.until.is_some()
    }

    pub fn narrows(&self) -> bool {
        self.resources.is_some() || self.has_period()
    }

    /// Whether all that lies inside `inner` lies inside `outer`. `None` is the whole data type.
    pub fn cover(outer: Option<&Self>, inner: Option<&Self>) -> bool {
        match (outer, inner) {
            (None, _) => true,
            (Some(outer), None) => !outer.narrows(),
            (Some(outer), Some(inner)) => {
                std::ptr::eq(outer, inner) || outer.first_exceeded_by(inner).is_none()
            }
        }
    }

    /// The name of the first bound that the others do not keep to.
    fn first_exceeded_by(&self, other: &Self) -> Option<&'static str> {
        if let Some(ours) = &self.resources
            && !other
                .resources
                .as_ref()
                .is_some_and(|theirs| theirs.is_subset(ours))
        {
            return Some("resources");
        }
        if other.from.unwrap_or(Timestamp::MIN) < self.from.unwrap_or(Timestamp::MIN) {
            return Some("from");
        }
        if other.until.unwrap_or(Timestamp::MAX) > self.until.unwrap_or(Timestamp::MAX) {
            return Some("until");
        }
        None
    }

    fn check(&self, field: &str) -> Result<(), Denial> {
        if !self.narrows() {
            return Err(Denial::invalid(
                field,
                "must have `resources`, `from` or `until`",
            ));
        }

        if let Some(resources) = &self.resources {
            let field = format!("{field}.resources");
            if !(1..=MAX_RESOURCES).contains(&resources.len()) {
                let problem = format!("must name 1 to {MAX_RESOURCES} resources");
                return Err(Denial::invalid(&field, problem));
            }
            if !resources.iter().all(is_resource_id) {
                let problem = format!(
                    "must hold ids of 1 to {MAX_RESOURCE_BYTES} bytes, without control characters"
                );
                return Err(Denial::invalid(&field, problem));
            }
        }

        if let (Some(from), Some(until)) = (self.from, self.until)
            && until <= from
        {
            return Err(Denial::invalid(
                &format!("{field}.until"),
                "must be later than `from`",
            ));
        }
        Ok(())
    }
}

impl Only {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// `None` if the whole data type is shared.
    pub fn get(&self, data_type: &str) -> Option<&Bounds> {
        self.0.get(data_type).map(Arc::as_ref)
    }

    /// Validates the bounds, as those of this access.
    pub fn check(&self, access: &Access) -> Result<(), Denial> {
        for (data_type, bounds) in &self.0 {
            let field = field_of(data_type);
            if !access.0.contains_key(data_type) {
                return Err(Denial::invalid(
                    &field,
                    "is for a data type that is not in `access`",
                ));
            }
            bounds.check(&field)?;
        }
        Ok(())
    }

    /// The bounds of the data types in `access`.
    pub fn for_access(&self, access: &Access) -> Self {
        let mut kept = self.clone();
        kept.0
            .retain(|data_type, _| access.0.contains_key(data_type));
        kept
    }

    /// These bounds, with each that `narrower` gives in its place. Fails if one of those is wider.
    pub fn narrowed_by(mut self, narrower: Self) -> Result<Self, Denial> {
        for (data_type, given) in narrower.0 {
            let field = field_of(&data_type);
            given.check(&field)?;

            let limit = self.get(&data_type).cloned().unwrap_or_default();
            let merged = Bounds {
                resources: given.resources.clone().or_else(|| limit.resources.clone()),
                from: given.from.or(limit.from),
                until: given.until.or(limit.until),
            };
            if let Some(name) = limit.first_exceeded_by(&merged) {
                return Err(Denial::invalid(
                    &format!("{field}.{name}"),
                    "holds more than was asked for",
                ));
            }
            self.0.insert(data_type, Arc::new(merged));
        }
        Ok(self)
    }

    /// What `access` allows on the data types that have no bounds.
    pub fn whole_types_of(&self, access: &Access) -> Access {
        let mut whole = access.clone();
        whole
            .0
            .retain(|data_type, _| !self.0.contains_key(data_type));
        whole
    }
}

fn field_of(data_type: &str) -> String {
    let truncated: String = data_type.chars().take(100).collect();
    format!("only.{truncated}")
}

impl<'de> Deserialize<'de> for Only {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserialize_by_data_type(deserializer, "data types, each with its bounds").map(Self)
    }
}

/// As in `2 resources, from 2025-01-01T00:00:00Z`.
impl fmt::Display for Bounds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut parts = Vec::new();

        match self.resources.as_ref().map(ResourceIds::len) {
            Some(1) => parts.push("1 resource".into()),
            Some(count) => parts.push(format!("{count} resources")),
            None => {}
        }
        parts.extend(self.from.map(|from| format!("from {from}")));
        parts.extend(self.until.map(|until| format!("before {until}")));

        f.write_str(&parts.join(", "))
    }
}
