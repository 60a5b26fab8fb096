//! The part of a form in which an owner selects what to share, and until when.

use grantway_issuer::Form;
use grantway_policy::{Access, Action};
use grantway_store::Consent;
use http::StatusCode;
use jiff::Timestamp;
use jiff::civil::Date;

use crate::context::PageContext;
use crate::labels::Tag;

/// The latest date that can be entered. A timestamp cannot hold every day of the year 9999.
const MAX_DATE: Date = Date::constant(9998, 12, 31);

/// What the owner can choose from.
pub(crate) struct AccessForm<'a> {
    pub(crate) offered: Access,
    pub(crate) latest_expiry: Option<Timestamp>,
    /// The grantee's active consent, which submitting the form replaces.
    pub(crate) active_consent: Option<&'a Consent>,
}

/// What the form is filled in with.
pub(crate) struct FormValues {
    pub(crate) checked: Access,
    /// The text of the date field.
    pub(crate) until: String,
    pub(crate) error: Option<FormError>,
}

impl FormValues {
    /// The status of the page that shows these values.
    pub(crate) fn status(&self) -> StatusCode {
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
}

impl FormError {
    fn message_key(self) -> &'static str {
        match self {
            Self::ConsentChanged => "choice.changed",
            Self::NothingSelected => "choice.nothing",
            Self::InvalidDate => "choice.bad-date",
        }
    }
}

/// What the owner chose, in a valid submission.
pub(crate) struct Selection {
    pub(crate) access: Access,
    pub(crate) expires_at: Option<Timestamp>,
}

/// The data for `access_form.html`.
pub(crate) struct AccessFormView {
    pub(crate) groups: Vec<CheckboxGroup>,
    pub(crate) until: String,
    pub(crate) min_date: Date,
    pub(crate) max_date: Date,
    pub(crate) date_hint: String,
    /// The id of the grantee's active consent. Empty if there is none.
    pub(crate) replaces: String,
    pub(crate) error: Option<&'static str>,
}

/// The checkboxes for one data type.
pub(crate) struct CheckboxGroup {
    pub(crate) title: String,
    pub(crate) checkboxes: Vec<Checkbox>,
}

pub(crate) struct Checkbox {
    pub(crate) value: String,
    pub(crate) tag: Tag,
    pub(crate) is_checked: bool,
    /// True if the grantee has an active consent, and that does not allow this.
    pub(crate) is_new: bool,
}

fn checkbox_value(data_type: &str, action: Action) -> String {
    format!("{action}:{data_type}")
}

impl AccessForm<'_> {
    pub(crate) fn view(&self, context: &PageContext, values: FormValues) -> AccessFormView {
        let language = context.language;
        let groups = context
            .ordered_data_types([&self.offered])
            .into_iter()
            .map(|data_type| self.checkbox_group(context, data_type, &values.checked))
            .collect();

        let max_date = self.max_date(context);
        let date_hint = match self.latest_expiry {
            Some(_) => language.format("end.latest", language.format_date(max_date)),
            None => language.text("end.open").into(),
        };

        AccessFormView {
            groups,
            until: values.until,
            min_date: context.today(),
            max_date,
            date_hint,
            replaces: self.active_consent_id().into(),
            error: values.error.map(|error| language.text(error.message_key())),
        }
    }

    fn checkbox_group(
        &self,
        context: &PageContext,
        data_type: &str,
        checked: &Access,
    ) -> CheckboxGroup {
        let checkboxes = Action::ALL
            .into_iter()
            .filter(|action| self.offered.allows(data_type, *action))
            .map(|action| Checkbox {
                value: checkbox_value(data_type, action),
                tag: context.action_tag(action),
                is_checked: checked.allows(data_type, action),
                is_new: self
                    .active_consent
                    .is_some_and(|consent| !consent.terms.access.allows(data_type, action)),
            })
            .collect();

        CheckboxGroup {
            title: context.data_type_title(data_type),
            checkboxes,
        }
    }

    /// Reads a submission. If it is invalid, returns the values to show the form again with.
    pub(crate) fn parse(
        &self,
        context: &PageContext,
        submitted: &Form,
    ) -> Result<Selection, FormValues> {
        let checked = self.checked_access(submitted);
        let until = submitted.get("until");
        let invalid = |error| FormValues {
            checked: checked.clone(),
            until: until.unwrap_or_default().into(),
            error: Some(error),
        };

        if submitted.get("replaces").unwrap_or_default() != self.active_consent_id() {
            return Err(invalid(FormError::ConsentChanged));
        }
        if checked.is_empty() {
            return Err(invalid(FormError::NothingSelected));
        }
        let expires_at = match until {
            Some(text) => Some(self.parse_expiry(context, text).map_err(invalid)?),
            None => None,
        };

        Ok(Selection {
            access: checked,
            expires_at,
        })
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
    fn parse_expiry(&self, context: &PageContext, text: &str) -> Result<Timestamp, FormError> {
        let day: Date = text.parse().map_err(|_| FormError::InvalidDate)?;
        if day > self.max_date(context) {
            return Err(FormError::InvalidDate);
        }

        let end_of_day = context.time_zone().to_timestamp(day.at(23, 59, 59, 0)).ok();
        let earliest = [end_of_day, self.latest_expiry].into_iter().flatten().min();
        match earliest {
            Some(expires_at) if expires_at > Timestamp::now() => Ok(expires_at),
            _ => Err(FormError::InvalidDate),
        }
    }

    fn max_date(&self, context: &PageContext) -> Date {
        match self.latest_expiry {
            Some(expires_at) => context.last_valid_day(expires_at),
            None => MAX_DATE,
        }
    }

    fn active_consent_id(&self) -> &str {
        self.active_consent.map_or("", |consent| &consent.id)
    }
}
