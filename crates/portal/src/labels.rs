//! How grantees, data types, actions and times are shown to an owner.

use grantway_config::escape_controls;
use grantway_policy::{Access, Action, DataType, Grantee};
use grantway_store::Terms;
use grantway_store::names::Names;
use jiff::civil::Date;
use jiff::{SignedDuration, Timestamp};

use crate::context::PageContext;

/// An id that is shown in place of a name is cut to this many characters.
const MAX_ID_CHARS: usize = 40;

/// A client or a user, as a page shows it.
///
/// A name only ever comes from the operator, and the id is shown beside it.
pub(crate) struct GranteeLabel {
    pub(crate) name: String,
    /// False if `name` is only made from the id.
    pub(crate) is_known: bool,
    pub(crate) id: String,
    /// The text before the id, which says whether it is a client's or a user's.
    pub(crate) id_caption: &'static str,
    /// The value that stands for this grantee in forms and links.
    pub(crate) key: String,
}

impl GranteeLabel {
    /// The letter in the avatar.
    pub(crate) fn initial(&self) -> String {
        match self.name.chars().find(|c| c.is_alphanumeric()) {
            Some(letter) if self.is_known => letter.to_uppercase().collect(),
            _ => "?".into(),
        }
    }
}

/// One data type, and the actions that are allowed on it.
pub(crate) struct AccessLabel {
    pub(crate) title: String,
    pub(crate) actions: Vec<Tag>,
}

/// A coloured badge for an action or an event.
pub(crate) struct Tag {
    /// The CSS class.
    pub(crate) class: &'static str,
    pub(crate) text: &'static str,
}

/// Names.
impl PageContext {
    pub(crate) fn grantee_label(&self, grantee: &Grantee) -> GranteeLabel {
        match grantee {
            Grantee::Client(id) => {
                let name = self
                    .removed_client_name(id)
                    .or_else(|| self.client_name(id));
                let name = name.map(|name| escape_controls(&name).into_owned());
                GranteeLabel {
                    is_known: name.is_some(),
                    // Marked as unknown, since a client may choose an id that looks like a name.
                    name: name.unwrap_or_else(|| self.language.format("unknown-app", truncate(id))),
                    id: escape_controls(id).into(),
                    id_caption: self.language.text("client-id"),
                    key: grantee.to_string(),
                }
            }
            Grantee::User(id) => GranteeLabel {
                is_known: false,
                name: truncate(id),
                id: escape_controls(id).into(),
                id_caption: self.language.text("user-id"),
                key: grantee.to_string(),
            },
        }
    }

    /// The client's name in the rules file, or its short name as a platform, or its tenant's name.
    pub(crate) fn client_name(&self, id: &str) -> Option<String> {
        if let Some(client) = self.portal.settings.clients.get(id)
            && let Some(name) = &client.name
        {
            return Some(name.clone());
        }

        let platforms = self.call.platforms();
        if let Some(platform) = platforms.iter().find(|platform| platform.client_id == id) {
            return Some(platform.short_name.clone());
        }

        let tenant = self.tenant_of_client(id)?;
        self.tenant_name(&tenant)
    }

    /// The marked name of a client that the rules file once had, and has no longer.
    fn removed_client_name(&self, id: &str) -> Option<String> {
        let issuer = self.call.guard().built_in();
        if issuer.is_some_and(|issuer| issuer.client_names.contains_key(id)) {
            return None;
        }

        let name = self.remembered(|names| {
            let client = names.clients.get(id).filter(|client| client.is_removed)?;
            Some(client.text.clone())
        })?;
        let name = if name.is_empty() { truncate(id) } else { name };
        Some(self.language.format("removed-app", name))
    }

    fn remembered(&self, find: impl FnOnce(&Names) -> Option<String>) -> Option<String> {
        let node = self.call.node().ok()?;
        node.directory(|directory| find(directory.names())).ok()?
    }

    fn tenant_of_client(&self, id: &str) -> Option<String> {
        let node = self.call.node().ok()?;
        node.directory(|directory| Some(directory.client(id)?.tenant.clone()))
            .ok()?
    }

    pub(crate) fn tenant_name(&self, id: &str) -> Option<String> {
        let node = self.call.node().ok()?;
        node.directory(|directory| Some(directory.tenant(id)?.name.clone()))
            .ok()?
    }
}

fn truncate(id: &str) -> String {
    let mut truncated: String = id.chars().take(MAX_ID_CHARS).collect();
    if truncated.len() < id.len() {
        truncated.push('…');
    }

    escape_controls(&truncated).into()
}

/// Data types and actions.
impl PageContext {
    /// The data type's title. One that the rules file no longer defines is marked so.
    pub(crate) fn data_type_title(&self, name: &str) -> String {
        // The log keeps the name that a type had at the time.
        let has_name = |data_type: &&DataType| {
            *data_type.name == *name || data_type.was.as_deref() == Some(name)
        };
        if let Some(data_type) = self.policy().data_types().find(has_name) {
            return data_type.title.clone();
        }

        let title = self.remembered(|names| Some(names.data_types.get(name)?.text.clone()));
        self.language
            .format("removed-data", title.as_deref().unwrap_or(name))
    }

    pub(crate) fn action_tag(&self, action: Action) -> Tag {
        Tag {
            class: action.as_str(),
            text: self.language.text(&format!("may.{action}")),
        }
    }

    /// A tag for each action that `access` allows on the data type.
    pub(crate) fn action_tags(&self, access: &Access, data_type: &str) -> Vec<Tag> {
        let Some(actions) = access.0.get(data_type) else {
            return Vec::new();
        };

        actions
            .iter()
            .map(|action| self.action_tag(*action))
            .collect()
    }

    /// The data types that any of these name, in the order of the rules file. Those that it no
    /// longer defines come last.
    pub(crate) fn ordered_data_types<'a>(
        &self,
        accesses: impl IntoIterator<Item = &'a Access>,
    ) -> Vec<&'a str> {
        let position = |name: &str| {
            self.policy()
                .data_types()
                .position(|data_type| *data_type.name == *name)
                .unwrap_or(usize::MAX)
        };

        let mut names: Vec<_> = accesses
            .into_iter()
            .flat_map(|access| access.0.keys())
            .map(String::as_str)
            .collect();
        names.sort_by_cached_key(|name| (position(name), *name));
        names.dedup();
        names
    }

    pub(crate) fn access_labels(&self, access: &Access) -> Vec<AccessLabel> {
        self.ordered_data_types([access])
            .into_iter()
            .map(|data_type| AccessLabel {
                title: self.data_type_title(data_type),
                actions: self.action_tags(access, data_type),
            })
            .collect()
    }
}

/// Dates and times, in the operator's time zone.
impl PageContext {
    pub(crate) fn local_date(&self, at: Timestamp) -> Date {
        self.time_zone().to_datetime(at).date()
    }

    pub(crate) fn today(&self) -> Date {
        self.local_date(Timestamp::now())
    }

    pub(crate) fn start_of_day(&self, day: Date) -> Option<Timestamp> {
        self.time_zone().to_timestamp(day.into()).ok()
    }

    /// The last day on which a consent is valid. If it expires at midnight, that is the day before.
    pub(crate) fn last_valid_day(&self, expires_at: Timestamp) -> Date {
        let last_moment = expires_at
            .checked_sub(SignedDuration::from_millis(1))
            .unwrap_or(expires_at);
        self.local_date(last_moment)
    }

    pub(crate) fn format_date(&self, at: Timestamp) -> String {
        self.language.format_date_in(at, self.time_zone())
    }

    pub(crate) fn format_time(&self, at: Timestamp) -> String {
        let local = self.time_zone().to_datetime(at);
        local.strftime("%H:%M").to_string()
    }

    pub(crate) fn format_expiry(&self, terms: &Terms) -> String {
        let Some(expires_at) = terms.expires_at else {
            return self.language.text("until-stopped").into();
        };

        let last_day = self.language.format_date(self.last_valid_day(expires_at));
        self.language.format("until", last_day)
    }
}
