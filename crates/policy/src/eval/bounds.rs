//! Checks a request, or an item, against the bounds of a narrowed consent.

use std::fmt;

use jiff::Timestamp;

use crate::eval::evaluator::{Evaluator, Resolved};
use crate::model::data_time::TimeSpan;
use crate::rules::part::{PartSetting, Uncheckable};
use crate::rules::value::RequestValue;
use crate::{Bounds, ResourceIds};

/// The bound that keeps a consent from counting.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Breach {
    UncheckableResources(Uncheckable),
    UncheckablePeriod(Uncheckable),
    NoResource,
    OtherResource,
    NoTime,
    OtherFormat,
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
            let setting = self.rules().resource_for(self.request.method);
            for value in &setting.map_err(Breach::UncheckableResources)?.values {
                within = within.max(self.check_resource(value, resources)?);
            }
        }

        if bounds.has_period() {
            let setting = self.rules().period_for(self.request.method);
            within =
                within.max(self.check_period(setting.map_err(Breach::UncheckablePeriod)?, bounds)?);
        }
        Ok(within)
    }

    /// The resource for the access log, whether or not the consent is narrowed.
    pub(crate) fn resource(self) -> Option<Box<str>> {
        let value = self.rules().resource.as_ref()?.values.first()?;
        self.value(value).text().map(Into::into)
    }

    fn check_resource(self, value: &RequestValue, shared: &ResourceIds) -> Result<Within, Breach> {
        match self.bounded_value(value) {
            Resolved::Pending => Ok(Within::SoFar),
            Resolved::Missing => Err(Breach::NoResource),
            Resolved::Text(id) if shared.contains(id) => Ok(Within::Yes),
            Resolved::Text(_) => Err(Breach::OtherResource),
        }
    }

    /// A backend that compares text would take `1735686000` for the beginning of time, so a caller
    /// cannot choose a form for each end.
    fn check_period(self, setting: &PartSetting, bounds: &Bounds) -> Result<Within, Breach> {
        let mut within = Within::Yes;
        let mut format = setting.format;

        for value in &setting.values {
            let time = match self.bounded_value(value) {
                Resolved::Pending => {
                    within = Within::SoFar;
                    continue;
                }
                Resolved::Missing => return Err(Breach::NoTime),
                Resolved::Text(text) => self.read_time(value, text).ok_or(Breach::NoTime)?,
            };

            if !time.fits(*format.get_or_insert(time.loosest_format())) {
                return Err(Breach::OtherFormat);
            }
            match (bounds.from, bounds.until) {
                (Some(from), _) if time.first < from => return Err(Breach::TooEarly(from)),
                (_, Some(until)) if time.last >= until => return Err(Breach::TooLate(until)),
                _ => {}
            }
        }
        Ok(within)
    }

    fn read_time(self, value: &RequestValue, text: &str) -> Option<TimeSpan> {
        let time = TimeSpan::parse(text, &self.request.policy.time_zone)?;

        match value.item_pointer() {
            Some(_) => Some(time),
            None => time.rounded_outwards(),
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
            Self::OtherFormat => f.write_str("it has `from` or `until`, and a time is not in the route's `format`, or in that of the other end"),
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
