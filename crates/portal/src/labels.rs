//! Ids, data types and times, in an owner's words.

use grantway_policy::{Access, Action, Grantee};
use grantway_store::Terms;
use jiff::civil::Date;
use jiff::{SignedDuration, Timestamp};

use crate::visit::Visit;

/// A client or a person. A name is only ever the operator's word, and the id is shown beside it.
pub(crate) struct Who {
    pub(crate) name: String,
    pub(crate) id: String,
    /// What the id is called.
    pub(crate) label: &'static str,
    pub(crate) is_known: bool,
    /// As forms and links name it.
    pub(crate) key: String,
}

impl Who {
    pub(crate) fn initial(&self) -> String {
        self.name
            .chars()
            .find(|c| c.is_alphanumeric() && self.is_known)
            .unwrap_or('?')
            .to_uppercase()
            .collect()
    }
}

fn shortened(id: &str) -> String {
    let start: String = id.chars().take(40).collect();
    if start == id {
        start
    } else {
        format!("{start}…")
    }
}

/// What may be done with one type of data.
pub(crate) struct Right {
    pub(crate) title: String,
    pub(crate) actions: Vec<Tag>,
}

pub(crate) struct Tag {
    pub(crate) class: &'static str,
    pub(crate) text: &'static str,
}

impl Visit {
    pub(crate) fn tenant_name(&self, id: &str) -> Option<String> {
        self.call
            .node()
            .ok()?
            .directory(|all| Some(all.tenant(id)?.name.clone()))
            .ok()?
    }

    pub(crate) fn client_name(&self, id: &str) -> Option<String> {
        let of_platform = || {
            self.call
                .platforms()
                .find(|(_, client)| *client == id)
                .map(|(name, _)| name.into())
        };
        let of_tenant = || {
            let tenant = self
                .call
                .node()
                .ok()?
                .directory(|all| Some(all.client(id)?.tenant.clone()))
                .ok()??;
            self.tenant_name(&tenant)
        };
        self.portal
            .settings
            .clients
            .get(id)
            .and_then(|known| known.name.clone())
            .or_else(of_platform)
            .or_else(of_tenant)
    }

    pub(crate) fn who(&self, grantee: &Grantee) -> Who {
        let (name, label) = match grantee {
            Grantee::Client(id) => (self.client_name(id), "client-id"),
            Grantee::User(_) => (None, "user-id"),
        };
        Who {
            is_known: name.is_some(),
            name: name.unwrap_or_else(|| match grantee {
                // A client may have chosen its id to look like another's name.
                Grantee::Client(id) => self.t.with("unknown-app", shortened(id)),
                Grantee::User(id) => shortened(id),
            }),
            id: grantee.id().into(),
            label: self.t.say(label),
            key: grantee.to_string(),
        }
    }

    pub(crate) fn title(&self, data: &str) -> String {
        let mut types = self.call.guard().policy().data_types();
        types
            .find(|known| *known.name == *data)
            .map_or(data, |known| &known.title)
            .into()
    }

    pub(crate) fn tag(&self, action: Action) -> Tag {
        Tag {
            class: action.as_str(),
            text: self.t.say(&format!("may.{action}")),
        }
    }

    pub(crate) fn tags(&self, access: &Access, data: &str) -> Vec<Tag> {
        access
            .0
            .get(data)
            .into_iter()
            .flatten()
            .map(|action| self.tag(*action))
            .collect()
    }

    /// The data types in these, in the file's order. Those that it no longer has come last.
    pub(crate) fn types_in<'a>(&self, all: impl IntoIterator<Item = &'a Access>) -> Vec<&'a str> {
        let place = |data: &str| {
            self.call
                .guard()
                .policy()
                .data_types()
                .take_while(|known| *known.name != *data)
                .count()
        };
        let mut types: Vec<_> = all
            .into_iter()
            .flat_map(|access| access.0.keys())
            .map(String::as_str)
            .collect();
        types.sort_by_cached_key(|data| (place(data), *data));
        types.dedup();
        types
    }

    pub(crate) fn rights(&self, access: &Access) -> Vec<Right> {
        let right = |data| Right {
            title: self.title(data),
            actions: self.tags(access, data),
        };
        self.types_in([access]).into_iter().map(right).collect()
    }

    pub(crate) fn date(&self, at: Timestamp) -> String {
        self.t.date(at, self.zone())
    }

    /// What ends at midnight has none of the day that then begins.
    pub(crate) fn last_day(&self, end: Timestamp) -> Date {
        self.zone()
            .to_datetime(
                end.checked_sub(SignedDuration::from_millis(1))
                    .unwrap_or(end),
            )
            .date()
    }

    pub(crate) fn time(&self, at: Timestamp) -> String {
        self.zone().to_datetime(at).strftime("%H:%M").to_string()
    }

    pub(crate) fn until(&self, terms: &Terms) -> String {
        terms
            .expires_at
            .map_or(self.t.say("until-stopped").into(), |end| {
                self.t.with("until", self.t.day(self.last_day(end)))
            })
    }
}
