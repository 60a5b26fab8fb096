//! The part of a form in which an owner narrows data types to some resources, or to a period.
//!
//! Whatever is in doubt shares less: a named resource overrides "all", and an answer that the form
//! cannot use is an error and is never left out.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use grantway_api::{ResourceLists, named_resources};
use grantway_config::escape_controls;
use grantway_policy::{
    Access, Action, Bounds, MAX_RESOURCES, Narrowings, Only, Resource, ResourceIds,
};
use jiff::Timestamp;
use jiff::civil::Date;

use crate::access_form::FormError;
use crate::{Form, Labels};

/// With more than this, each is folded away until it is in use.
const MAX_OPEN_PICKERS: usize = 2;

/// What the owner can narrow.
pub struct PartForm<'a> {
    /// What was asked for, which the owner cannot exceed.
    pub limit: Only,
    /// What the fields start with.
    pub preset: Only,
    pub lists: &'a ResourceLists,
}

/// What the fields of one data type are filled in with.
#[derive(Default, Clone)]
pub(crate) struct PartValues {
    has_all: bool,
    resources: BTreeSet<String>,
    first_day: String,
    last_day: String,
}

pub(crate) type ValuesByType = BTreeMap<String, PartValues>;

/// The fields of one data type.
struct Picker<'a> {
    data_type: &'a str,
    limit: Bounds,
    preset: Bounds,
    narrowings: Narrowings,
    /// `None` if resources cannot be picked.
    resources: Option<Vec<Resource>>,
    /// Those that the upstream's list does not have.
    unlisted: BTreeSet<String>,
    is_list_unreadable: bool,
}

pub(crate) struct PickerView {
    pub(crate) data_type: String,
    pub(crate) title: String,
    pub(crate) is_open: bool,
    pub(crate) resources: Option<ResourcesView>,
    pub(crate) period: Option<PeriodView>,
}

pub(crate) struct ResourcesView {
    pub(crate) title: String,
    pub(crate) offers_all: bool,
    pub(crate) has_all: bool,
    pub(crate) choices: Vec<Choice>,
    pub(crate) is_unreadable: bool,
    pub(crate) loses_routes: bool,
}

pub(crate) struct Choice {
    pub(crate) id: String,
    pub(crate) label: String,
    pub(crate) is_unlisted: bool,
    pub(crate) is_checked: bool,
}

pub(crate) struct PeriodView {
    pub(crate) first_day: String,
    pub(crate) last_day: String,
    pub(crate) is_limited: bool,
    pub(crate) loses_routes: bool,
}

impl PartValues {
    pub(crate) fn read_all(offered: &Access, submitted: &Form) -> ValuesByType {
        let read = |data_type: &String| {
            let field = |name| submitted.get(&format!("{name}.{data_type}"));
            let resources = format!("resource.{data_type}");

            let values = Self {
                has_all: field("all").is_some(),
                resources: submitted.get_all(&resources).map(Into::into).collect(),
                first_day: field("first").unwrap_or_default().into(),
                last_day: field("last").unwrap_or_default().into(),
            };
            (data_type.clone(), values)
        };
        offered.0.keys().map(read).collect()
    }
}

impl PartForm<'_> {
    /// `submitted` is `None` for a form that has not been sent yet.
    pub(crate) fn view(
        &self,
        labels: Labels,
        offered: &Access,
        submitted: Option<&ValuesByType>,
    ) -> Vec<PickerView> {
        let mut pickers = Vec::new();
        for data_type in labels.ordered_data_types([offered]) {
            let picker = self.picker(labels, offered, data_type);
            if picker.resources.is_some() || picker.offers_period() {
                pickers.push(picker);
            }
        }

        let are_few = pickers.len() <= MAX_OPEN_PICKERS;
        let to_view = |picker: Picker| {
            let values = submitted.and_then(|all| all.get(picker.data_type)).cloned();
            let values = values.unwrap_or_else(|| picker.initial_values(labels));
            picker.view(labels, values, are_few)
        };
        pickers.into_iter().map(to_view).collect()
    }

    /// The bounds of the data types that are `checked`.
    pub(crate) fn parse(
        &self,
        labels: Labels,
        offered: &Access,
        checked: &Access,
        submitted: &ValuesByType,
    ) -> Result<Only, FormError> {
        let mut only = Only::default();

        for (data_type, values) in submitted {
            if !checked.0.contains_key(data_type) {
                continue;
            }

            let bounds = self
                .picker(labels, offered, data_type)
                .parse(labels, values)?;
            if bounds.narrows() {
                only.0.insert(data_type.clone(), Arc::new(bounds));
            }
        }
        Ok(only)
    }

    fn picker<'p>(&self, labels: Labels, offered: &Access, data_type: &'p str) -> Picker<'p> {
        let policy = labels.guard.policy();
        let actions: Vec<_> = Action::ALL
            .into_iter()
            .filter(|action| offered.allows(data_type, *action))
            .collect();
        let narrowings = policy.narrowings(data_type, &actions);

        let limit = self.limit.get(data_type).cloned().unwrap_or_default();
        let preset = self.preset.get(data_type).cloned().unwrap_or_default();
        let has_list = policy
            .data_type(data_type)
            .is_some_and(|each| each.resources.is_some());
        let listed = self.lists.get(data_type).cloned().unwrap_or_default();

        let mut unlisted = BTreeSet::new();
        if self.lists.contains_key(data_type) {
            unlisted = resources_of(&preset);
            unlisted.retain(|id| listed.iter().all(|each| each.id != *id));
        }

        let resources = match (&limit.resources, &preset.resources) {
            (Some(asked_for), _) => Some(named_resources(&asked_for.sorted(), &listed)),
            (None, Some(shared)) => Some(with_unlisted(listed, &shared.sorted())),
            (None, None) if has_list && narrowings.resources.is_checked_somewhere => Some(listed),
            (None, None) => None,
        };

        Picker {
            data_type,
            is_list_unreadable: has_list && !self.lists.contains_key(data_type),
            limit,
            preset,
            narrowings,
            resources,
            unlisted,
        }
    }
}

fn resources_of(bounds: &Bounds) -> BTreeSet<String> {
    bounds
        .resources
        .as_ref()
        .map(ResourceIds::sorted)
        .unwrap_or_default()
}

/// A resource that is shared already stays a choice, even if the upstream no longer lists it.
fn with_unlisted(mut listed: Vec<Resource>, shared: &BTreeSet<String>) -> Vec<Resource> {
    let unlisted = shared
        .iter()
        .filter(|id| listed.iter().all(|each| each.id != **id));
    let mut unlisted = named_resources(unlisted, &[]);

    listed.append(&mut unlisted);
    listed
}

impl Picker<'_> {
    fn offers_period(&self) -> bool {
        self.narrowings.period.is_checked_somewhere || self.preset.has_period()
    }

    /// Without the list, "all" would be the only choice, so the owner has to tick it.
    fn initial_values(&self, labels: Labels) -> PartValues {
        let first_day = self.preset.from.map(|from| labels.local_date(from));
        let last_day = self.preset.until.map(|until| labels.last_valid_day(until));

        PartValues {
            has_all: self.preset.resources.is_none() && !self.is_list_unreadable,
            resources: resources_of(&self.preset),
            first_day: first_day.map(|day| day.to_string()).unwrap_or_default(),
            last_day: last_day.map(|day| day.to_string()).unwrap_or_default(),
        }
    }

    fn view(self, labels: Labels, values: PartValues, is_one_of_few: bool) -> PickerView {
        let data_type = labels.guard.policy().data_type(self.data_type);
        let list = data_type.and_then(|each| each.resources.as_ref());
        let language = labels.language;

        let has_dates = !values.first_day.is_empty() || !values.last_day.is_empty();
        let is_whole = !has_dates
            && values.resources.is_empty()
            && (values.has_all || self.resources.is_none());

        let to_choice = |resource: &Resource| Choice {
            id: resource.id.clone(),
            label: escape_controls(resource.label()).into(),
            is_unlisted: self.unlisted.contains(&resource.id),
            is_checked: values.resources.contains(&resource.id),
        };
        let resources = self.resources.as_ref().map(|resources| ResourcesView {
            title: list
                .map_or(language.text("part.items"), |list| {
                    list.title.in_language(language.code())
                })
                .into(),
            offers_all: self.limit.resources.is_none(),
            has_all: values.has_all && values.resources.is_empty(),
            choices: resources.iter().map(to_choice).collect(),
            is_unreadable: self.is_list_unreadable,
            loses_routes: self.narrowings.resources.is_unchecked_somewhere,
        });
        let period = self.offers_period().then(|| PeriodView {
            first_day: values.first_day,
            last_day: values.last_day,
            is_limited: self.limit.has_period(),
            loses_routes: self.narrowings.period.is_unchecked_somewhere,
        });

        PickerView {
            data_type: self.data_type.into(),
            title: labels.data_type_title(self.data_type),
            is_open: is_one_of_few || !is_whole,
            resources,
            period,
        }
    }

    fn parse(&self, labels: Labels, values: &PartValues) -> Result<Bounds, FormError> {
        let from = self.parse_start(labels, &values.first_day)?;
        let until = self.parse_end(labels, &values.last_day)?;

        let bounds = Bounds {
            resources: self.parse_resources(values)?,
            from: from.into_iter().chain(self.limit.from).max(),
            until: until.into_iter().chain(self.limit.until).min(),
        };
        if let (Some(from), Some(until)) = (bounds.from, bounds.until)
            && until <= from
        {
            return Err(FormError::InvalidPeriod);
        }
        Ok(bounds)
    }

    fn parse_resources(&self, values: &PartValues) -> Result<Option<ResourceIds>, FormError> {
        if values.resources.is_empty() {
            let is_all =
                self.resources.is_none() || (values.has_all && self.limit.resources.is_none());
            return if is_all {
                Ok(None)
            } else {
                Err(FormError::NoResource)
            };
        }

        let choices = self.resources.as_deref().unwrap_or_default();
        let is_offered = |id: &String| choices.iter().any(|choice| choice.id == *id);
        if !values.resources.iter().all(is_offered) || values.resources.len() > MAX_RESOURCES {
            return Err(FormError::UnknownResource);
        }
        Ok(Some(values.resources.iter().cloned().collect()))
    }

    /// A day that the owner has left as it was keeps its bound, which may be within that day.
    fn parse_start(&self, labels: Labels, text: &str) -> Result<Option<Timestamp>, FormError> {
        let Some(day) = parse_day(text)? else {
            return Ok(None);
        };
        if self
            .preset
            .from
            .is_some_and(|from| labels.local_date(from) == day)
        {
            return Ok(self.preset.from);
        }

        labels
            .start_of_day(day)
            .map(Some)
            .ok_or(FormError::InvalidPeriod)
    }

    fn parse_end(&self, labels: Labels, text: &str) -> Result<Option<Timestamp>, FormError> {
        let Some(day) = parse_day(text)? else {
            return Ok(None);
        };
        if self
            .preset
            .until
            .is_some_and(|until| labels.last_valid_day(until) == day)
        {
            return Ok(self.preset.until);
        }

        let next_day = day.tomorrow().map_err(|_| FormError::InvalidPeriod)?;
        labels
            .start_of_day(next_day)
            .map(Some)
            .ok_or(FormError::InvalidPeriod)
    }
}

fn parse_day(text: &str) -> Result<Option<Date>, FormError> {
    if text.is_empty() {
        return Ok(None);
    }
    text.parse().map(Some).map_err(|_| FormError::InvalidPeriod)
}
