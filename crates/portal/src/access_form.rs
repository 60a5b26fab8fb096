//! The part of a form in which an owner ticks what to share, and picks an end.

use grantway_issuer::Form;
use grantway_policy::{Access, Action};
use jiff::Timestamp;
use jiff::civil::Date;

use crate::visit::Visit;
use crate::words::Tag;

/// What is on offer.
pub(crate) struct Offer<'a> {
    pub(crate) access: Access,
    pub(crate) latest: Option<Timestamp>,
    /// What the grantee has now.
    pub(crate) held: Option<&'a grantway_store::Consent>,
}

pub(crate) struct Choice {
    pub(crate) groups: Vec<Group>,
    pub(crate) until: String,
    pub(crate) earliest: Date,
    pub(crate) latest: Date,
    pub(crate) hint: String,
    /// The consent that the page was made beside, if any.
    pub(crate) replaces: String,
    pub(crate) error: Option<&'static str>,
}

pub(crate) struct Group {
    pub(crate) title: String,
    pub(crate) boxes: Vec<Checkbox>,
}

pub(crate) struct Checkbox {
    pub(crate) value: String,
    pub(crate) tag: Tag,
    pub(crate) is_ticked: bool,
    pub(crate) is_new: bool,
}

/// What a form is filled in with.
pub(crate) struct Filling {
    pub(crate) ticked: Access,
    pub(crate) until: String,
    /// A message's key.
    pub(crate) error: Option<&'static str>,
}

/// A timestamp cannot hold every day of the year 9999.
const LAST_DAY: Date = Date::constant(9998, 12, 31);

fn value(data: &str, action: Action) -> String {
    format!("{action}:{data}")
}

impl Offer<'_> {
    fn replaces(&self) -> &str {
        self.held.map_or("", |held| &held.id)
    }

    pub(crate) fn show(&self, visit: &Visit, filling: Filling) -> Choice {
        let (t, day) = (visit.t, |at| visit.zone().to_datetime(at).date());
        let group = |data| {
            let checkbox = |action: Action| Checkbox {
                value: value(data, action),
                tag: visit.tag(action),
                is_ticked: filling.ticked.allows(data, action),
                is_new: self
                    .held
                    .is_some_and(|held| !held.terms.access.allows(data, action)),
            };
            let actions = Action::ALL
                .into_iter()
                .filter(|action| self.access.allows(data, *action));
            Group {
                title: visit.title(data),
                boxes: actions.map(checkbox).collect(),
            }
        };
        Choice {
            groups: visit
                .types_in([&self.access])
                .into_iter()
                .map(group)
                .collect(),
            until: filling.until,
            earliest: day(Timestamp::now()),
            latest: self.latest.map_or(LAST_DAY, |end| visit.last_day(end)),
            hint: self.latest.map_or(t.say("end.open").into(), |end| {
                t.with("end.latest", t.day(visit.last_day(end)))
            }),
            replaces: self.replaces().into(),
            error: filling.error.map(|key| t.say(key)),
        }
    }

    /// What was ticked of the offer and the end, or the form to show again.
    pub(crate) fn read(
        &self,
        visit: &Visit,
        form: &Form,
    ) -> Result<(Access, Option<Timestamp>), Filling> {
        let is_ticked = |(data, action): &(&str, Action)| {
            form.all("access")
                .any(|given| given == value(data, *action))
        };
        let (ticked, until): (Access, _) = (
            self.access.pairs().filter(is_ticked).collect(),
            form.get("until"),
        );
        let error = match until
            .map(|day| self.end_of(visit, day).ok_or(()))
            .transpose()
        {
            _ if form.get("replaces").unwrap_or_default() != self.replaces() => "choice.changed",
            _ if ticked.is_empty() => "choice.nothing",
            Err(()) => "choice.bad-date",
            Ok(end) => return Ok((ticked, end)),
        };
        Err(Filling {
            ticked,
            until: until.unwrap_or_default().into(),
            error: Some(error),
        })
    }

    /// The day's last second in the operator's zone, or on the last day on offer, the offer's own end.
    fn end_of(&self, visit: &Visit, day: &str) -> Option<Timestamp> {
        let day: Date = day.parse().ok()?;
        let last = self.latest.map_or(LAST_DAY, |end| visit.last_day(end));
        let end = [
            visit.zone().to_timestamp(day.at(23, 59, 59, 0)).ok(),
            self.latest,
        ]
        .into_iter()
        .flatten()
        .min()?;
        (day <= last && end > Timestamp::now()).then_some(end)
    }
}
