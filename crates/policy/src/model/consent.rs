//! The types of consent, and the stored data that a decision reads.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::sync::Arc;

use serde::de::{Error as _, MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

use crate::{Action, Bounds};

/// Whom an owner shares with.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Grantee<Id = String> {
    Client(Id),
    User(Id),
}

impl<Id: AsRef<str>> Grantee<Id> {
    pub fn id(&self) -> &str {
        match self {
            Self::Client(id) | Self::User(id) => id.as_ref(),
        }
    }

    pub fn kind(&self) -> &'static str {
        match self {
            Self::Client(_) => "client",
            Self::User(_) => "user",
        }
    }

    /// The same grantee, with its id as another string type.
    pub fn to<'a, T: From<&'a str>>(&'a self) -> Grantee<T> {
        match self {
            Self::Client(id) => Grantee::Client(id.as_ref().into()),
            Self::User(id) => Grantee::User(id.as_ref().into()),
        }
    }
}

/// As `client:ID` or `user:ID`.
impl<Id: AsRef<str>> fmt::Display for Grantee<Id> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.kind(), self.id())
    }
}

impl<'a> Grantee<&'a str> {
    /// Reads `client:ID` or `user:ID`.
    pub fn parse(text: &'a str) -> Option<Self> {
        match text.split_once(':')? {
            ("client", id) => Some(Self::Client(id)),
            ("user", id) => Some(Self::User(id)),
            _ => None,
        }
    }
}

/// For each data type, what may be done with it.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash, Serialize)]
#[serde(transparent)]
pub struct Access(pub BTreeMap<String, BTreeSet<Action>>);

impl Access {
    pub fn allows(&self, data: &str, action: Action) -> bool {
        self.0
            .get(data)
            .is_some_and(|actions| actions.contains(&action))
    }

    /// Each data type with each of its actions.
    pub fn pairs(&self) -> impl Iterator<Item = (&str, Action)> {
        self.0
            .iter()
            .flat_map(|(data, actions)| actions.iter().map(move |action| (data.as_str(), *action)))
    }

    /// Whether this allows everything that `other` does.
    pub fn covers(&self, other: &Self) -> bool {
        other
            .pairs()
            .all(|(data, action)| self.allows(data, action))
    }

    pub fn is_empty(&self) -> bool {
        self.pairs().next().is_none()
    }
}

impl<'de> Deserialize<'de> for Access {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserialize_by_data_type(deserializer, "data types, each with a list of actions").map(Self)
    }
}

/// Refuses a type that is given twice, where a map would silently keep the last.
pub(super) fn deserialize_by_data_type<'de, D: Deserializer<'de>, T: Deserialize<'de>>(
    deserializer: D,
    expected: &'static str,
) -> Result<BTreeMap<String, T>, D::Error> {
    deserializer.deserialize_map(ByDataType {
        expected,
        entries: BTreeMap::new(),
    })
}

struct ByDataType<T> {
    expected: &'static str,
    entries: BTreeMap<String, T>,
}

impl<'de, T: Deserialize<'de>> Visitor<'de> for ByDataType<T> {
    type Value = BTreeMap<String, T>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.expected)
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self::Value, A::Error> {
        while let Some((data, value)) = map.next_entry()? {
            if self.entries.insert(data, value).is_some() {
                return Err(A::Error::custom("a data type is given twice"));
            }
        }

        Ok(self.entries)
    }
}

impl<'a> FromIterator<(&'a str, Action)> for Access {
    fn from_iter<I: IntoIterator<Item = (&'a str, Action)>>(pairs: I) -> Self {
        let mut access = Self::default();

        for (data, action) in pairs {
            access.0.entry(data.into()).or_default().insert(action);
        }

        access
    }
}

/// As in `Notes: read+write, Photos: read`.
impl fmt::Display for Access {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut entries = Vec::new();

        for (data, actions) in &self.0 {
            let actions: Vec<_> = actions.iter().map(|action| action.as_str()).collect();
            entries.push(format!("{data}: {}", actions.join("+")));
        }

        f.write_str(&entries.join(", "))
    }
}

/// This node cannot confirm that its copy of the stored data is current.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Unavailable;

/// An active consent, as far as one data type and action are concerned.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct FoundConsent {
    pub id: Arc<str>,
    /// `None` if it is for the whole data type.
    pub bounds: Option<Arc<Bounds>>,
}

impl FoundConsent {
    pub fn whole(id: &str) -> Self {
        Self {
            id: id.into(),
            bounds: None,
        }
    }
}

/// The consents and stored roles that a decision reads, answered from memory.
pub trait PolicyData: Sync {
    /// The active consent that lets the grantee do this with the owner's data, or a part of it.
    fn consent(
        &self,
        owner: &str,
        grantee: Grantee<&str>,
        data: &str,
        action: Action,
    ) -> Result<Option<FoundConsent>, Unavailable>;

    /// The owners whose active consents let the grantee do this: all, or any `max` of them.
    ///
    /// Only a policy with `owners_query` asks for this.
    fn consenting_owners(
        &self,
        grantee: Grantee<&str>,
        data: &str,
        action: Action,
        max: usize,
    ) -> Result<Vec<Arc<str>>, Unavailable>;

    fn roles(&self, subject: &str) -> Result<Vec<Arc<str>>, Unavailable>;
}

/// For a configuration without a database.
impl PolicyData for () {
    fn consent(
        &self,
        _owner: &str,
        _grantee: Grantee<&str>,
        _data: &str,
        _action: Action,
    ) -> Result<Option<FoundConsent>, Unavailable> {
        Ok(None)
    }

    fn consenting_owners(
        &self,
        _grantee: Grantee<&str>,
        _data: &str,
        _action: Action,
        _max: usize,
    ) -> Result<Vec<Arc<str>>, Unavailable> {
        Ok(Vec::new())
    }

    fn roles(&self, _subject: &str) -> Result<Vec<Arc<str>>, Unavailable> {
        Ok(Vec::new())
    }
}
