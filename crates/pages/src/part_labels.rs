//! How the part of a data type that is shared is put into words.

use grantway_api::{ResourceLists, wording};
use grantway_config::escape_controls;
use grantway_policy::Resource;
use grantway_store::{DataWording, Terms, Way, Wording};
use jiff::Timestamp;

use crate::{AccessLabel, Labels};

const FEW_NAMES: usize = 5;

/// How many of the resources to name.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Names {
    /// Only their number. An id that an app has chosen is the app's text.
    None,
    Few,
    All,
}

impl Labels<'_> {
    /// The terms in the words that this page uses.
    pub fn wording(&self, terms: &Terms, way: Way, lists: &ResourceLists) -> Wording {
        let grantee = self.grantee_label(&terms.grantee);

        Wording {
            time_zone: self.branding.zone.iana_name().map(Into::into),
            operator: Some(self.branding.name.clone()),
            owner_name: Some(self.owner_name(&terms.owner)),
            grantee_name: grantee.is_known.then_some(grantee.name),
            ..wording(self.guard.policy(), terms, way, self.language.code(), lists)
        }
    }

    /// Each data type of the terms, with its actions and its bounds.
    pub fn terms_labels(
        &self,
        terms: &Terms,
        lists: &ResourceLists,
        names: Names,
    ) -> Vec<AccessLabel> {
        let mut labels = self.access_labels(&terms.access);
        if terms.only.is_empty() {
            return labels;
        }

        let policy = self.guard.policy();
        let wording = wording(policy, terms, Way::Unrecorded, self.language.code(), lists);
        for (label, name) in labels
            .iter_mut()
            .zip(self.ordered_data_types([&terms.access]))
        {
            if let Some(data) = wording.data.iter().find(|data| data.data_type == name) {
                label.bounds = self.describe_bounds(data, names);
            }
        }
        labels
    }

    /// A line for the resources, and one for the period. A whole data type has neither.
    pub fn describe_bounds(&self, data: &DataWording, names: Names) -> Vec<String> {
        let mut lines = Vec::new();

        if let Some(resources) = &data.resources {
            let title = data.resources_title.as_deref();
            let title = title.unwrap_or(self.language.text("part.items"));
            let which = self.name_resources(resources, names);
            lines.push(format!(
                "{} {which}",
                self.language.format("part.of", title)
            ));
        }
        lines.extend(self.describe_period(data.from, data.until));
        lines
    }

    fn name_resources(&self, resources: &[Resource], names: Names) -> String {
        let shown = match names {
            Names::None => return self.language.format("part.count", resources.len()),
            Names::Few => FEW_NAMES,
            Names::All => resources.len(),
        };

        let labels = resources
            .iter()
            .take(shown)
            .map(|each| escape_controls(each.label()));
        let mut text = self
            .language
            .format("part.named", Vec::from_iter(labels).join(", "));
        if resources.len() > shown {
            text = format!(
                "{text} {}",
                self.language.format("part.more", resources.len() - shown)
            );
        }
        text
    }

    fn describe_period(&self, from: Option<Timestamp>, until: Option<Timestamp>) -> Option<String> {
        let key = match (from, until) {
            (None, None) => return None,
            (Some(_), None) => "part.from",
            (None, Some(_)) => "part.to",
            (Some(_), Some(_)) => "part.between",
        };

        let first = from.map(|from| self.day_or_moment(from, self.format_date(from)));
        let last = until.map(|until| {
            self.day_or_moment(until, self.language.format_date(self.last_valid_day(until)))
        });

        let text = self
            .language
            .text(key)
            .replace("{first}", &first.unwrap_or_default());
        Some(text.replace("{last}", &last.unwrap_or_default()))
    }

    /// An app may give a bound that is not at midnight.
    fn day_or_moment(&self, bound: Timestamp, day: String) -> String {
        if self.start_of_day(self.local_date(bound)) == Some(bound) {
            return day;
        }
        format!("{}, {}", self.format_date(bound), self.format_time(bound))
    }
}
