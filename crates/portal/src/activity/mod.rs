//! Activity: the access log, narrowed by a form.

use askama::Template;
use grantway_guard::Denial;
use grantway_pages::Language;
use grantway_policy::Grantee;
use grantway_store::{Event, LogEntry, LogFilter};
use jiff::civil::Date;
use serde::Deserialize;

use crate::chart::Chart;
use crate::visit::{Answer, Visit};
use crate::words::{Right, Tag, Who};

const KINDS: [(&str, &[Event]); 4] = [
    ("read", &[Event::Read]),
    ("changed", &[Event::Write, Event::Delete]),
    ("refused", &[Event::Refused]),
    (
        "consent",
        &[
            Event::Requested,
            Event::Declined,
            Event::Retracted,
            Event::Granted,
            Event::Revoked,
            Event::Replaced,
            Event::Expired,
        ],
    ),
];

/// The form's fields. An empty one narrows nothing.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Narrowing {
    who: String,
    kind: String,
    from: String,
    to: String,
    before: Option<i64>,
}

#[derive(Template)]
#[template(path = "activity.html")]
struct ActivityPage<'a> {
    t: Language,
    /// Set where links name the owner.
    owner: Option<&'a str>,
    narrowing: &'a Narrowing,
    grantees: Vec<Who>,
    kinds: [(&'static str, &'static str); 4],
    /// The page without any narrowing, if this one has some.
    reset: Option<String>,
    chart: Option<Chart>,
    days: Vec<(String, Vec<Line>)>,
    zone: &'a str,
    older: Option<String>,
    csv: String,
    json: String,
}

struct Line {
    time: String,
    who: Who,
    event: Tag,
    what: String,
    /// How often, for refusals; or which person acted through the app.
    note: Option<String>,
    request: Option<String>,
}

impl Narrowing {
    fn pairs(&self) -> [(&str, &str); 4] {
        [
            ("who", &self.who),
            ("kind", &self.kind),
            ("from", &self.from),
            ("to", &self.to),
        ]
    }

    fn grantee(&self) -> Result<Option<Grantee>, Denial> {
        let parsed = || {
            Grantee::parse(&self.who)
                .map(|who| who.to())
                .ok_or_else(|| Denial::invalid("who", "names no grantee"))
        };
        (!self.who.is_empty()).then(parsed).transpose()
    }

    /// The first and the last day, in whichever order they were given.
    fn days(&self) -> Result<(Option<Date>, Option<Date>), Denial> {
        let day = |name, text: &str| {
            let day = text
                .parse::<Date>()
                .ok()
                .filter(|day| (1..9999).contains(&day.year()));
            (!text.is_empty())
                .then(|| day.ok_or_else(|| Denial::invalid(name, "is no date")))
                .transpose()
        };
        Ok(match (day("from", &self.from)?, day("to", &self.to)?) {
            (Some(from), Some(to)) => (Some(from.min(to)), Some(from.max(to))),
            open => open,
        })
    }

    pub(crate) fn filter(&self, visit: &Visit) -> Result<LogFilter, Denial> {
        let events = match KINDS.iter().find(|(kind, _)| *kind == self.kind) {
            Some((_, events)) => events.to_vec(),
            None if self.kind.is_empty() => Vec::new(),
            None => return Err(Denial::invalid("kind", "is unknown")),
        };
        let ((from, to), start) = (self.days()?, |day: Date| {
            visit.zone().to_timestamp(day.into()).ok()
        });
        let until = to.and_then(|day| start(day.tomorrow().ok()?));
        Ok(LogFilter {
            id: None,
            events,
            party: self.grantee()?,
            since: from.and_then(start),
            until,
        })
    }

    pub(crate) fn link(&self, visit: &Visit, page: &str) -> String {
        visit.link(page, &self.pairs())
    }
}

fn line(visit: &Visit, entry: LogEntry) -> Line {
    let LogEntry {
        event,
        actor,
        grantee,
        access,
        data,
        action,
        count,
        ..
    } = entry;
    let person = actor
        .subject
        .clone()
        .filter(|subject| Some(subject) != actor.client.as_ref());
    let own_app = || {
        actor
            .client
            .clone()
            .map(Grantee::Client)
            .or(person.clone().map(Grantee::User))
    };
    let who = visit.who(
        &grantee
            .clone()
            .or_else(own_app)
            .unwrap_or(Grantee::User(String::new())),
    );
    let right = |right: Right| {
        format!(
            "{} ({})",
            right.title,
            right
                .actions
                .iter()
                .map(|tag| tag.text)
                .collect::<Vec<_>>()
                .join(", ")
        )
    };
    let mut what = match &access {
        Some(access) => visit
            .rights(access)
            .into_iter()
            .map(right)
            .collect::<Vec<_>>()
            .join(", "),
        None => visit.title(&data.unwrap_or_default()),
    };
    let is_use = matches!(event, Event::Read | Event::Write | Event::Delete);
    if let Some(action) = action.filter(|_| !is_use) {
        what = visit.t.with(&format!("tried.{action}"), what);
    }
    let note = match person.filter(|person| *person != who.id) {
        _ if count > 1 => Some(visit.t.count("times", count)),
        _ if is_use && matches!(grantee, Some(Grantee::User(_))) => actor.client.map(|client| {
            visit
                .t
                .with("through", visit.who(&Grantee::Client(client)).name)
        }),
        // Without a consent, it was the owner or one of their staff. A decision always is.
        Some(person)
            if (is_use && grantee.is_none()) || (access.is_some() && event != Event::Requested) =>
        {
            Some(visit.t.with("by", person))
                .filter(|_| actor.subject.as_ref() != Some(&visit.owner))
        }
        _ => None,
    };
    Line {
        time: visit.time(entry.at),
        who,
        event: Tag {
            class: event.as_str(),
            text: visit.t.say(&format!("event.{}", event.as_str())),
        },
        what,
        note,
        request: entry
            .method
            .zip(entry.path)
            .map(|(method, path)| format!("{method} {path}")),
    }
}

pub(crate) async fn show(visit: &Visit) -> Answer {
    let (t, narrowing): (_, Narrowing) = (visit.t, visit.call.query()?);
    let filter = narrowing.filter(visit)?;
    let log = visit
        .call
        .log(None, Some(&visit.owner), &filter, (narrowing.before, 50));
    let chart = async {
        match narrowing.before {
            None => Chart::of(visit, narrowing.days()?, filter.party.as_ref()).await,
            Some(_) => Ok(None),
        }
    };
    let (log, chart) = tokio::try_join!(log, chart)?;
    let mut days: Vec<(String, Vec<Line>)> = Vec::new();
    for entry in log.items {
        let (day, line) = (visit.date(entry.at), line(visit, entry));
        match days.last_mut().filter(|(last, _)| *last == day) {
            Some((_, lines)) => lines.push(line),
            None => days.push((day, vec![line])),
        }
    }
    let mut grantees = visit.call.store()?.grantees(&visit.owner).await?;
    grantees.extend(
        filter
            .party
            .clone()
            .filter(|chosen| !days.is_empty() && !grantees.contains(chosen)),
    );
    let mut grantees: Vec<_> = grantees.iter().map(|grantee| visit.who(grantee)).collect();
    grantees.sort_by_key(|who| who.name.to_lowercase());
    let older = |next: i64| {
        visit.link(
            "activity",
            &[&narrowing.pairs()[..], &[("before", &next.to_string())]].concat(),
        )
    };
    let body = ActivityPage {
        t,
        owner: Some(visit.owner.as_str())
            .filter(|_| !visit.call.guard().policy().owners_are_subjects()),
        narrowing: &narrowing,
        grantees,
        kinds: KINDS.map(|(kind, _)| (kind, t.say(&format!("kind.{kind}")))),
        reset: narrowing
            .pairs()
            .iter()
            .any(|(_, value)| !value.is_empty())
            .then(|| visit.link("activity", &[])),
        chart,
        days,
        zone: visit.zone().iana_name().unwrap_or("UTC"),
        older: log.next.map(older),
        csv: narrowing.link(visit, "activity.csv"),
        json: narrowing.link(visit, "activity.json"),
    };
    Ok(visit
        .page("activity", t.say("activity"))
        .await?
        .show(&body)
        .map(Into::into))
}
