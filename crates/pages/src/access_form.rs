//! The part of a form in which an owner selects what to share, and until when.

use askama::Template;
use grantway_policy::{Access, Action, Only};
use grantway_store::{Consent, Terms};
use http::StatusCode;
use jiff::Timestamp;
use jiff::civil::Date;

use crate::part_form::{PartValues, PickerView, ValuesByType};
use crate::{Form, Labels, Language, PartForm, Tag};

/// The latest date that can be entered. A timestamp cannot hold every day of the year 9999.
const MAX_DATE: Date = Date::constant(9998, 12, 31);

/// With more data types than this, the checkboxes are folded away by action.
const MAX_UNFOLDED_TYPES: usize = 6;

/// What the owner can choose from.
pub struct AccessForm<'a> {
    pub offered: Access,
    pub parts: PartForm<'a>,
    pub latest_expiry: Option<Timestamp>,
    /// The grantee's active consent, which submitting the form replaces.
    pub active_consent: Option<&'a Consent>,
}

/// What the form is filled in with.
pub struct FormValues {
    pub checked: Access,
    /// The text of the date field.
    pub until: String,
    /// `None` until the form has been sent.
    parts: Option<ValuesByType>,
    error: Option<FormError>,
    /// The action whose checkboxes have just been all set, or all cleared.
    unfolded: Option<Action>,
}

impl FormValues {
    pub fn new(checked: Access, until: String) -> Self {
        Self {
            checked,
            until,
            parts: None,
            error: None,
            unfolded: None,
        }
    }

    /// The status of the page that shows these values.
    pub fn status(&self) -> StatusCode {
        match self.error {
            Some(_) => StatusCode::BAD_REQUEST,
            None => StatusCode::OK,
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) enum FormError {
    /// The grantee's active consent is no longer the one that the page showed.
    ConsentChanged,
    NothingSelected,
    InvalidDate,
    NoResource,
    /// The upstream no longer lists it, or the list cannot be read.
    UnknownResource,
    InvalidPeriod,
}

impl FormError {
    fn message_key(self) -> &'static str {
        match self {
            Self::ConsentChanged => "choice.changed",
            Self::NothingSelected => "choice.nothing",
            Self::InvalidDate => "choice.bad-date",
            Self::NoResource => "choice.no-resource",
            Self::UnknownResource => "choice.unknown-resource",
            Self::InvalidPeriod => "choice.bad-period",
        }
    }
}

/// What the owner chose, in a valid submission.
pub struct Selection {
    pub access: Access,
    pub only: Only,
    pub expires_at: Option<Timestamp>,
}

impl Selection {
    pub fn matches(&self, terms: &Terms) -> bool {
        self.access == terms.access
            && self.only == terms.only
            && self.expires_at == terms.expires_at
    }
}

/// The form's fields, without its buttons.
#[derive(Template)]
#[template(path = "access_form.html")]
pub struct AccessFormView {
    t: Language,
    /// One for each data type, unless there are many.
    groups: Vec<CheckboxGroup>,
    /// One for each action, if there are many data types.
    folded_groups: Vec<FoldedGroup>,
    pickers: Vec<PickerView>,
    until: String,
    min_date: Date,
    max_date: Date,
    date_hint: String,
    /// The id of the grantee's active consent. Empty if there is none.
    replaces: String,
    pub error: Option<&'static str>,
}

struct CheckboxGroup {
    title: String,
    description: Option<String>,
    checkboxes: Vec<Checkbox>,
}

struct FoldedGroup {
    action: Tag,
    is_open: bool,
    checkboxes: Vec<Checkbox>,
}

struct Checkbox {
    value: String,
    data_title: String,
    action: Tag,
    is_checked: bool,
    /// True if the grantee has an active consent, and that does not allow this.
    is_new: bool,
}

fn checkbox_value(data_type: &str, action: Action) -> String {
    format!("{action}:{data_type}")
}

impl AccessForm<'_> {
    pub fn view(&self, labels: Labels, values: FormValues) -> AccessFormView {
        let language = labels.language;
        let data_types = labels.ordered_data_types([&self.offered]);

        let mut groups = Vec::new();
        let mut folded_groups = Vec::new();
        if data_types.len() <= MAX_UNFOLDED_TYPES {
            for data_type in data_types {
                let pairs = Action::ALL.map(|action| (data_type, action));
                groups.push(CheckboxGroup {
                    title: labels.data_type_title(data_type),
                    description: labels.data_type_description(data_type),
                    checkboxes: self.checkboxes(labels, pairs, &values.checked),
                });
            }
        } else {
            for action in Action::ALL {
                let pairs = data_types.iter().map(|data_type| (*data_type, action));
                folded_groups.push(FoldedGroup {
                    action: labels.action_tag(action),
                    is_open: values.unfolded == Some(action),
                    checkboxes: self.checkboxes(labels, pairs, &values.checked),
                });
            }
            folded_groups.retain(|group| !group.checkboxes.is_empty());
        }

        let max_date = self.max_date(labels);
        let date_hint = match self.latest_expiry {
            Some(_) => language.format("end.latest", language.format_date(max_date)),
            None => language.text("end.open").into(),
        };

        AccessFormView {
            t: language,
            groups,
            folded_groups,
            pickers: self
                .parts
                .view(labels, &self.offered, values.parts.as_ref()),
            until: values.until,
            min_date: labels.today(),
            max_date,
            date_hint,
            replaces: self.active_consent_id().into(),
            error: values.error.map(|error| language.text(error.message_key())),
        }
    }

    /// A checkbox for each of these that is offered.
    fn checkboxes<'p>(
        &self,
        labels: Labels,
        pairs: impl IntoIterator<Item = (&'p str, Action)>,
        checked: &Access,
    ) -> Vec<Checkbox> {
        pairs
            .into_iter()
            .filter(|(data_type, action)| self.offered.allows(data_type, *action))
            .map(|(data_type, action)| Checkbox {
                value: checkbox_value(data_type, action),
                data_title: labels.data_type_title(data_type),
                action: labels.action_tag(action),
                is_checked: checked.allows(data_type, action),
                is_new: self
                    .active_consent
                    .is_some_and(|consent| !consent.terms.access.allows(data_type, action)),
            })
            .collect()
    }

    /// Whether the form was sent only to tick all of a group, or none.
    pub fn is_being_edited(submitted: &Form) -> bool {
        submitted.get("all").or(submitted.get("none")).is_some()
    }

    /// Reads a submission. If it is unfinished or invalid, returns the values to show again.
    pub fn parse(&self, labels: Labels, submitted: &Form) -> Result<Selection, FormValues> {
        let until = submitted.get("until").unwrap_or_default();
        let mut values = FormValues::new(self.checked_access(submitted), until.into());
        values.parts = Some(PartValues::read_all(&self.offered, submitted));

        if Self::is_being_edited(submitted) {
            self.tick_group(submitted, &mut values);
            return Err(values);
        }

        let replaces = submitted.get("replaces").unwrap_or_default();
        self.validate(labels, &values, replaces).map_err(|error| {
            values.error = Some(error);
            values
        })
    }

    fn validate(
        &self,
        labels: Labels,
        values: &FormValues,
        replaces: &str,
    ) -> Result<Selection, FormError> {
        if values.checked.is_empty() {
            return Err(FormError::NothingSelected);
        }

        let parts = values.parts.as_ref().ok_or(FormError::NothingSelected)?;
        let mut selection = Selection {
            access: values.checked.clone(),
            only: self
                .parts
                .parse(labels, &self.offered, &values.checked, parts)?,
            expires_at: self.latest_expiry,
        };
        if !values.until.is_empty() {
            selection.expires_at = Some(self.parse_expiry(labels, &values.until)?);
        }

        // A form that is sent twice finds the consent that it has made itself.
        let is_repeat = self
            .active_consent
            .is_some_and(|active| selection.matches(&active.terms));
        if replaces != self.active_consent_id() && !is_repeat {
            return Err(FormError::ConsentChanged);
        }
        Ok(selection)
    }

    fn tick_group(&self, submitted: &Form, values: &mut FormValues) {
        let is_in = |field, action: Action| submitted.get(field) == Some(action.as_str());
        let stays_or_joins = |(data_type, action): &(&str, Action)| {
            is_in("all", *action)
                || (values.checked.allows(data_type, *action) && !is_in("none", *action))
        };

        values.checked = self.offered.pairs().filter(stays_or_joins).collect();
        values.unfolded = Action::ALL
            .into_iter()
            .find(|action| is_in("all", *action) || is_in("none", *action));
    }

    /// A submitted value that was not offered is ignored.
    fn checked_access(&self, submitted: &Form) -> Access {
        self.offered
            .pairs()
            .filter(|(data_type, action)| {
                let value = checkbox_value(data_type, *action);
                submitted.get_all("access").any(|checked| checked == value)
            })
            .collect()
    }

    /// The day's last second in the operator's time zone, or `latest_expiry` if that is earlier.
    fn parse_expiry(&self, labels: Labels, text: &str) -> Result<Timestamp, FormError> {
        let day: Date = text.parse().map_err(|_| FormError::InvalidDate)?;
        if day > self.max_date(labels) {
            return Err(FormError::InvalidDate);
        }

        let end_of_day = labels
            .branding
            .zone
            .to_timestamp(day.at(23, 59, 59, 0))
            .ok();
        let earliest = [end_of_day, self.latest_expiry].into_iter().flatten().min();
        match earliest {
            Some(expires_at) if expires_at > Timestamp::now() => Ok(expires_at),
            _ => Err(FormError::InvalidDate),
        }
    }

    fn max_date(&self, labels: Labels) -> Date {
        match self.latest_expiry {
            Some(expires_at) => labels.last_valid_day(expires_at),
            None => MAX_DATE,
        }
    }

    fn active_consent_id(&self) -> &str {
        self.active_consent.map_or("", |consent| &consent.id)
    }
}
