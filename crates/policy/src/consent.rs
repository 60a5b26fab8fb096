//! The words of consent, and the stored state that a decision may ask about.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::Action;

/// Whom an owner shares with.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Grantee<Id = String> {
    Client(Id),
    User(Id),
}

impl<Id: AsRef<str>> Grantee<Id> {
    pub fn id(&self) -> &str {
        let (Self::Client(id) | Self::User(id)) = self;
        id.as_ref()
    }

    pub fn kind(&self) -> &'static str {
        if matches!(self, Self::Client(_)) {
            "client"
        } else {
            "user"
        }
    }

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
    pub fn parse(text: &'a str) -> Option<Self> {
        text.strip_prefix("client:")
            .map(Self::Client)
            .or(text.strip_prefix("user:").map(Self::User))
    }
}

/// For each data type, what may be done with it.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash, Serialize)]
#[serde(transparent)]
pub struct Access(pub BTreeMap<String, BTreeSet<Action>>);

/// Refuses a type that is given twice, where a map would silently keep the last.
impl<'de> Deserialize<'de> for Access {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Reader;
        impl<'de> serde::de::Visitor<'de> for Reader {
            type Value = Access;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("data types, each with a list of actions")
            }

            fn visit_map<A: serde::de::MapAccess<'de>>(
                self,
                mut map: A,
            ) -> Result<Access, A::Error> {
                let mut access = Access::default();
                while let Some((data, actions)) = map.next_entry()? {
                    if access.0.insert(data, actions).is_some() {
                        return Err(serde::de::Error::custom("a data type is given twice"));
                    }
                }
                Ok(access)
            }
        }
        deserializer.deserialize_map(Reader)
    }
}

impl Access {
    pub fn allows(&self, data: &str, action: Action) -> bool {
        self.0
            .get(data)
            .is_some_and(|actions| actions.contains(&action))
    }

    pub fn pairs(&self) -> impl Iterator<Item = (&str, Action)> {
        self.0
            .iter()
            .flat_map(|(data, actions)| actions.iter().map(move |action| (data.as_str(), *action)))
    }

    pub fn covers(&self, other: &Self) -> bool {
        other
            .pairs()
            .all(|(data, action)| self.allows(data, action))
    }

    pub fn is_empty(&self) -> bool {
        self.pairs().next().is_none()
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

impl fmt::Display for Access {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let actions = |actions: &BTreeSet<Action>| {
            actions
                .iter()
                .map(|action| action.as_str())
                .collect::<Vec<_>>()
                .join("+")
        };
        f.write_str(
            &self
                .0
                .iter()
                .map(|(data, own)| format!("{data}: {}", actions(own)))
                .collect::<Vec<_>>()
                .join(", "),
        )
    }
}

/// The stored state cannot be vouched for right now.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Unavailable;

/// Consents and stored roles, answered from memory.
pub trait PolicyData: Sync {
    /// The id of the active consent that lets the grantee do this with the owner's data.
    fn consent(
        &self,
        owner: &str,
        grantee: Grantee<&str>,
        data: &str,
        action: Action,
    ) -> Result<Option<Arc<str>>, Unavailable>;

    fn roles(&self, subject: &str) -> Result<Vec<Arc<str>>, Unavailable>;
}

/// Nothing is stored.
impl PolicyData for () {
    fn consent(
        &self,
        _: &str,
        _: Grantee<&str>,
        _: &str,
        _: Action,
    ) -> Result<Option<Arc<str>>, Unavailable> {
        Ok(None)
    }

    fn roles(&self, _: &str) -> Result<Vec<Arc<str>>, Unavailable> {
        Ok(Vec::new())
    }
}

/// Something that an owner is to find in their access log.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct AccessRecord {
    pub owner: Arc<str>,
    pub data: Arc<str>,
    /// The consent's grantee and id. Without one, this is the owner's own write, or was refused.
    pub consent: Option<(Grantee<Arc<str>>, Arc<str>)>,
    pub item: Option<Box<str>>,
}
