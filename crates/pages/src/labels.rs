//! How grantees, data types, actions and times are shown to an owner.

use grantway_config::escape_controls;
use grantway_guard::Guard;
use grantway_policy::{Access, Action, DataType, Grantee};
use grantway_store::Terms;
use grantway_store::names::Names;
use jiff::civil::Date;
use jiff::{SignedDuration, Timestamp};

use crate::{Branding, Language};

/// An id that is shown in place of a name is cut to this many characters.
const MAX_ID_CHARS: usize = 40;

/// Puts what is stored into words, in one language.
#[derive(Clone, Copy)]
pub struct Labels<'a> {
    pub guard: &'a Guard,
    pub branding: &'a Branding,
    pub language: Language,
}

pub fn non_blank(text: Option<&str>) -> Option<&str> {
    text.filter(|text| !text.trim().is_empty())
}

/// A client or a user, as a page shows it.
///
/// A name only ever comes from the operator, and the id is shown beside it.
pub struct GranteeLabel {
    pub name: String,
    /// False if `name` is only made from the id.
    pub is_known: bool,
    pub id: String,
    /// The text before the id, which says whether it is a client's or a user's.
    pub id_caption: &'static str,
    /// The value that stands for this grantee in forms and links.
    pub key: String,
}

impl GranteeLabel {
    /// The letter in the avatar.
    pub fn initial(&self) -> String {
        match self.name.chars().find(|c| c.is_alphanumeric()) {
            Some(letter) if self.is_known => letter.to_uppercase().collect(),
            _ => "?".into(),
        }
    }
}

/// One data type, and the actions that are allowed on it.
pub struct AccessLabel {
    pub title: String,
    pub description: Option<String>,
    pub actions: Vec<Tag>,
    /// What narrows it, a line for each bound.
    pub bounds: Vec<String>,
}

impl AccessLabel {
    /// The title, with the actions in parentheses, and the bounds.
    pub fn as_text(&self) -> String {
        let actions: Vec<_> = self.actions.iter().map(|tag| tag.text).collect();

        let mut parts = vec![format!("{} ({})", self.title, actions.join(", "))];
        parts.extend_from_slice(&self.bounds);
        parts.join(" · ")
    }
}

/// A coloured badge for an action or an event.
pub struct Tag {
    /// The CSS class.
    pub class: &'static str,
    pub text: &'static str,
}

/// Names.
impl Labels<'_> {
    pub fn grantee_label(&self, grantee: &Grantee) -> GranteeLabel {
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
    pub fn client_name(&self, id: &str) -> Option<String> {
        if let Some(name) = self.branding.client_names.get(id) {
            return Some(name.clone());
        }

        let tenant = self.tenant_of_client(id)?;
        self.tenant_name(&tenant)
    }

    /// The marked name of a client that the rules file once had, and has no longer.
    fn removed_client_name(&self, id: &str) -> Option<String> {
        let issuer = self.guard.built_in();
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
        let node = self.guard.node()?;
        node.directory(|directory| find(directory.names())).ok()?
    }

    fn tenant_of_client(&self, id: &str) -> Option<String> {
        let node = self.guard.node()?;
        node.directory(|directory| Some(directory.client(id)?.tenant.clone()))
            .ok()?
    }

    /// A tenant's name, or else the owner's id.
    pub fn owner_name(&self, owner: &str) -> String {
        let name = self.tenant_name(owner).unwrap_or_else(|| owner.into());
        escape_controls(&name).into()
    }

    fn tenant_name(&self, id: &str) -> Option<String> {
        let node = self.guard.node()?;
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
impl Labels<'_> {
    /// The data type's title. One that the rules file no longer defines is marked so.
    pub fn data_type_title(&self, name: &str) -> String {
        // The log keeps the name that a type had at the time.
        let has_name = |data_type: &&DataType| {
            *data_type.name == *name || data_type.was.as_deref() == Some(name)
        };
        if let Some(data_type) = self.guard.policy().data_types().find(has_name) {
            return data_type.title.in_language(self.language.code()).into();
        }

        let title = self.remembered(|names| Some(names.data_types.get(name)?.text.clone()));
        self.language
            .format("removed-data", title.as_deref().unwrap_or(name))
    }

    pub fn data_type_description(&self, name: &str) -> Option<String> {
        let description = self.guard.policy().data_type(name)?.description.as_ref()?;
        Some(description.in_language(self.language.code()).into())
    }

    pub fn action_tag(&self, action: Action) -> Tag {
        Tag {
            class: action.as_str(),
            text: self.language.text(&format!("may.{action}")),
        }
    }

    /// A tag for each action that `access` allows on the data type.
    pub fn action_tags(&self, access: &Access, data_type: &str) -> Vec<Tag> {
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
    pub fn ordered_data_types<'a>(
        &self,
        accesses: impl IntoIterator<Item = &'a Access>,
    ) -> Vec<&'a str> {
        let position = |name: &str| {
            self.guard
                .policy()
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

    pub fn access_labels(&self, access: &Access) -> Vec<AccessLabel> {
        self.ordered_data_types([access])
            .into_iter()
            .map(|data_type| AccessLabel {
                title: self.data_type_title(data_type),
                description: self.data_type_description(data_type),
                actions: self.action_tags(access, data_type),
                bounds: Vec::new(),
            })
            .collect()
    }
}

/// Dates and times, in the operator's time zone.
impl Labels<'_> {
    pub fn local_date(&self, at: Timestamp) -> Date {
        self.branding.zone.to_datetime(at).date()
    }

    pub fn today(&self) -> Date {
        self.local_date(Timestamp::now())
    }

    pub fn start_of_day(&self, day: Date) -> Option<Timestamp> {
        self.branding.zone.to_timestamp(day.into()).ok()
    }

    /// The last day on which a consent is valid. If it expires at midnight, that is the day before.
    pub fn last_valid_day(&self, expires_at: Timestamp) -> Date {
        let last_moment = expires_at
            .checked_sub(SignedDuration::from_millis(1))
            .unwrap_or(expires_at);
        self.local_date(last_moment)
    }

    pub fn format_date(&self, at: Timestamp) -> String {
        self.language.format_date_in(at, &self.branding.zone)
    }

    pub fn format_time(&self, at: Timestamp) -> String {
        let local = self.branding.zone.to_datetime(at);
        local.strftime("%H:%M").to_string()
    }

    pub fn format_expiry(&self, terms: &Terms) -> String {
        let Some(expires_at) = terms.expires_at else {
            return self.language.text("until-stopped").into();
        };

        let last_day = self.language.format_date(self.last_valid_day(expires_at));
        self.language.format("until", last_day)
    }
}
