//! Checks a request, or an item, against the bounds of a narrowed consent.

use std::collections::BTreeSet;
use std::fmt;

use jiff::Timestamp;

use crate::Bounds;
use crate::eval::evaluator::{Evaluator, Resolved};
use crate::model::data_time::TimeSpan;
use crate::rules::part::Uncheckable;
use crate::rules::value::RequestValue;

/// The bound that keeps a consent from counting.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Breach {
    UncheckableResources(Uncheckable),
    UncheckablePeriod(Uncheckable),
    NoResource,
    OtherResource,
    NoTime,
    TooEarly(Timestamp),
    TooLate(Timestamp),
}

/// No bound is broken.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Within {
    Yes,
    /// A value has not been read yet.
    SoFar,
}

impl<'a> Evaluator<'a> {
    pub(crate) fn check_bounds(self, bounds: &Bounds) -> Result<Within, Breach> {
        let mut within = Within::Yes;

        if let Some(resources) = &bounds.resources {
            let setting = self.rules().resource_for(self.action);
            for value in &setting.map_err(Breach::UncheckableResources)?.values {
                within = within.max(self.check_resource(value, resources)?);
            }
        }

        if bounds.has_period() {
            let setting = self.rules().period_for(self.action);
            for value in &setting.map_err(Breach::UncheckablePeriod)?.values {
                within = within.max(self.check_time(value, bounds)?);
            }
        }
        Ok(within)
    }

    /// The resource for the access log, whether or not the consent is narrowed.
    pub(crate) fn resource(self) -> Option<Box<str>> {
        let value = self.rules().resource.as_ref()?.values.first()?;
        self.value(value).text().map(Into::into)
    }

    fn check_resource(
        self,
        value: &RequestValue,
        shared: &BTreeSet<String>,
    ) -> Result<Within, Breach> {
        match self.bounded_value(value) {
            Resolved::Pending => Ok(Within::SoFar),
            Resolved::Missing => Err(Breach::NoResource),
            Resolved::Text(id) if shared.contains(id) => Ok(Within::Yes),
            Resolved::Text(_) => Err(Breach::OtherResource),
        }
    }

    fn check_time(self, value: &RequestValue, bounds: &Bounds) -> Result<Within, Breach> {
        let text = match self.bounded_value(value) {
            Resolved::Pending => return Ok(Within::SoFar),
            Resolved::Missing => return Err(Breach::NoTime),
            Resolved::Text(text) => text,
        };
        let time = TimeSpan::parse(text, &self.request.policy.time_zone).ok_or(Breach::NoTime)?;

        match (bounds.from, bounds.until) {
            (Some(from), _) if time.first < from => Err(Breach::TooEarly(from)),
            (_, Some(until)) if time.last >= until => Err(Breach::TooLate(until)),
            _ => Ok(Within::Yes),
        }
    }

    fn bounded_value(self, value: &RequestValue) -> Resolved<'a> {
        if self.defers_item_bounds && value.item_pointer().is_some() {
            return Resolved::Pending;
        }
        self.value(value)
    }
}

/// It names the bound as `only` does.
impl fmt::Display for Breach {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::UncheckableResources(why) => write_uncheckable(f, "`resources`", *why),
            Self::UncheckablePeriod(why) => write_uncheckable(f, "`from` or `until`", *why),
            Self::NoResource => f.write_str("it has `resources`, and no resource is named"),
            Self::OtherResource => f.write_str("this resource is not among its `resources`"),
            Self::NoTime => {
                f.write_str("it has `from` or `until`, and a time is missing or cannot be read")
            }
            Self::TooEarly(from) => write!(f, "a time is before its `from`, {from}"),
            Self::TooLate(until) => write!(f, "a time is not before its `until`, {until}"),
        }
    }
}

fn write_uncheckable(f: &mut fmt::Formatter<'_>, bound: &str, why: Uncheckable) -> fmt::Result {
    write!(f, "it has {bound}, which this route cannot check")?;

    if why == Uncheckable::NeedsEmptyKeep {
        f.write_str(" without `keep: []`")?;
    }
    Ok(())
}
