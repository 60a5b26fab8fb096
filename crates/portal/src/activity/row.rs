//! One entry of the access log, as the activity tab shows it.

use grantway_config::escape_controls;
use grantway_pages::{AccessLabel, GranteeLabel, Tag};
use grantway_policy::{Access, Grantee};
use grantway_store::{Event, LogEntry};

use crate::context::PageContext;

pub(super) struct LogRow {
    pub(super) time: String,
    pub(super) actor: GranteeLabel,
    pub(super) event: Tag,
    /// The data that the entry is about.
    pub(super) data: String,
    /// How often it happened, or the client or person that was also involved.
    pub(super) note: Option<String>,
    /// The HTTP request's method and path.
    pub(super) request: Option<String>,
}

impl LogRow {
    pub(super) fn new(context: &PageContext, entry: &LogEntry) -> Self {
        let actor = context.labels().grantee_label(&main_actor(entry));
        let event = entry.event.as_str();

        let request = match (&entry.method, &entry.path) {
            (Some(method), Some(path)) => Some(format!("{method} {path}")),
            _ => None,
        };

        Self {
            time: context.labels().format_time(entry.at),
            event: Tag {
                class: event,
                text: context.language.text(&format!("event.{event}")),
            },
            data: describe_data(context, entry),
            note: note(context, entry, &actor),
            request,
            actor,
        }
    }
}

fn is_data_access(event: Event) -> bool {
    matches!(event, Event::Read | Event::Write | Event::Delete)
}

/// Whom the row names: the grantee, or else the client or the user that acted.
fn main_actor(entry: &LogEntry) -> Grantee {
    if let Some(grantee) = &entry.grantee {
        return grantee.clone();
    }

    match &entry.actor.client {
        Some(client) => Grantee::Client(client.clone()),
        None => Grantee::User(entry.actor.subject.clone().unwrap_or_default()),
    }
}

fn describe_data(context: &PageContext, entry: &LogEntry) -> String {
    let mut description = match &entry.access {
        Some(access) => describe_access(context, access, &entry.narrowed),
        None => context
            .labels()
            .data_type_title(entry.data.as_deref().unwrap_or_default()),
    };

    if let Some(resource) = &entry.resource {
        description = format!("{description} · {}", escape_controls(resource));
    }

    // A refusal also says which action was tried.
    match entry.action {
        Some(action) if !is_data_access(entry.event) => {
            let message_key = format!("tried.{action}");
            context.language.format(&message_key, description)
        }
        _ => description,
    }
}

/// Each data type's title, with its actions in parentheses.
fn describe_access(context: &PageContext, access: &Access, narrowed: &[String]) -> String {
    let mut labels = context.labels().access_labels(access);
    for (label, name) in labels
        .iter_mut()
        .zip(context.labels().ordered_data_types([access]))
    {
        if narrowed.iter().any(|each| each == name) {
            label.bounds.push(context.language.text("part.some").into());
        }
    }

    let parts: Vec<_> = labels.iter().map(AccessLabel::as_text).collect();
    parts.join(", ")
}

fn note(context: &PageContext, entry: &LogEntry, main_actor: &GranteeLabel) -> Option<String> {
    let language = context.language;
    if entry.count > 1 {
        return Some(language.plural("times", entry.count));
    }

    if is_data_access(entry.event) && matches!(entry.grantee, Some(Grantee::User(_))) {
        let client = Grantee::Client(entry.actor.client.clone()?);
        return Some(language.format("through", context.labels().grantee_label(&client).name));
    }

    let person = staff_member(entry, &context.owner)?;
    if person == main_actor.id {
        return None;
    }

    Some(language.format("by", person))
}

/// The person who acted for the owner, unless that was the owner themselves.
fn staff_member<'a>(entry: &'a LogEntry, owner: &str) -> Option<&'a str> {
    // An access without a consent is by the owner or their staff. So is a decision on a consent.
    let is_access_without_consent = is_data_access(entry.event) && entry.grantee.is_none();
    let is_decision = entry.access.is_some() && entry.event != Event::Requested;
    if !is_access_without_consent && !is_decision {
        return None;
    }

    let subject = entry.actor.subject.as_deref()?;
    let is_service = entry.actor.client.as_deref() == Some(subject);
    if is_service || subject == owner {
        return None;
    }

    Some(subject)
}
