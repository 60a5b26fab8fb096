//! The activity tab's filters, which the downloads share.

use grantway_guard::Denial;
use grantway_policy::Grantee;
use grantway_store::{Event, LogFilter};
use jiff::civil::Date;
use serde::Deserialize;

use crate::context::PageContext;

/// A group of events that the owner can filter by.
pub(super) struct EventKind {
    /// The value of the `kind` parameter.
    pub(super) name: &'static str,
    events: &'static [Event],
}

pub(super) const EVENT_KINDS: &[EventKind] = &[
    EventKind {
        name: "read",
        events: &[Event::Read],
    },
    EventKind {
        name: "changed",
        events: &[Event::Write, Event::Delete],
    },
    EventKind {
        name: "refused",
        events: &[Event::Refused],
    },
    EventKind {
        name: "consent",
        events: &[
            Event::Requested,
            Event::Declined,
            Event::Retracted,
            Event::Granted,
            Event::Revoked,
            Event::Replaced,
            Event::Expired,
        ],
    },
];

/// The fields of the filter form, and the cursor. An empty field filters nothing.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct ActivityQuery {
    pub(super) who: String,
    pub(super) kind: String,
    pub(super) from: String,
    pub(super) to: String,
    pub(super) before: Option<i64>,
}

/// A range of days that includes both ends. Either end may be open.
#[derive(Clone, Copy)]
pub(super) struct DateRange {
    pub(super) first: Option<Date>,
    pub(super) last: Option<Date>,
}

impl ActivityQuery {
    fn filter_parameters(&self) -> [(&str, &str); 4] {
        [
            ("who", &self.who),
            ("kind", &self.kind),
            ("from", &self.from),
            ("to", &self.to),
        ]
    }

    pub(super) fn has_filters(&self) -> bool {
        let parameters = self.filter_parameters();
        parameters.iter().any(|(_, value)| !value.is_empty())
    }

    /// The URL of a page or a download, with the same filters.
    pub(super) fn url(&self, context: &PageContext, page: &str) -> String {
        context.url(page, &self.filter_parameters())
    }

    pub(super) fn next_page_url(&self, context: &PageContext, cursor: i64) -> String {
        let cursor = cursor.to_string();
        let mut parameters = self.filter_parameters().to_vec();
        parameters.push(("before", &cursor));

        context.url("activity", &parameters)
    }

    pub(super) fn to_filter(&self, context: &PageContext) -> Result<LogFilter, Denial> {
        let events = self.events()?;
        let range = self.date_range()?;
        let day_after = range.last.and_then(|day| day.tomorrow().ok());

        Ok(LogFilter {
            id: None,
            events,
            party: self.grantee()?,
            since: range
                .first
                .and_then(|day| context.labels().start_of_day(day)),
            until: day_after.and_then(|day| context.labels().start_of_day(day)),
        })
    }

    fn events(&self) -> Result<Vec<Event>, Denial> {
        if self.kind.is_empty() {
            return Ok(Vec::new());
        }

        match EVENT_KINDS.iter().find(|kind| kind.name == self.kind) {
            Some(kind) => Ok(kind.events.to_vec()),
            None => Err(Denial::invalid("kind", "is unknown")),
        }
    }

    fn grantee(&self) -> Result<Option<Grantee>, Denial> {
        if self.who.is_empty() {
            return Ok(None);
        }

        match Grantee::parse(&self.who) {
            Some(grantee) => Ok(Some(grantee.to())),
            None => Err(Denial::invalid("who", "names no grantee")),
        }
    }

    /// `from` and `to` may be given in either order.
    pub(super) fn date_range(&self) -> Result<DateRange, Denial> {
        let from = parse_date("from", &self.from)?;
        let to = parse_date("to", &self.to)?;

        let is_reversed = from.zip(to).is_some_and(|(from, to)| from > to);
        if is_reversed {
            return Ok(DateRange {
                first: to,
                last: from,
            });
        }

        Ok(DateRange {
            first: from,
            last: to,
        })
    }
}

fn parse_date(field: &str, text: &str) -> Result<Option<Date>, Denial> {
    if text.is_empty() {
        return Ok(None);
    }

    // A timestamp cannot hold every day of the year 9999.
    match text.parse::<Date>() {
        Ok(day) if (1..9999).contains(&day.year()) => Ok(Some(day)),
        _ => Err(Denial::invalid(field, "is not a date")),
    }
}
