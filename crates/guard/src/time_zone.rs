//! `operator.time_zone`, in which dates are shown and read.

use grantway_config::{Diagnostic, Fields, Name, Spanned};
use jiff::tz::TimeZone;
use serde::Deserialize;

#[derive(Default, Deserialize)]
#[serde(default)]
struct Operator {
    time_zone: Option<Spanned<Name>>,
}

/// It leaves the key `operator` in the file, for the reader of its other keys.
pub(crate) fn operator_time_zone(file: &Fields) -> Result<TimeZone, Diagnostic> {
    let operator: Operator = match file.peek("operator") {
        Some(entry) => Fields::of(&entry.value)?.section()?,
        None => Operator::default(),
    };
    find_time_zone(operator.time_zone.as_ref())
}

/// The default is UTC.
pub fn find_time_zone(name: Option<&Spanned<Name>>) -> Result<TimeZone, Diagnostic> {
    let Some(name) = name else {
        return Ok(TimeZone::UTC);
    };

    TimeZone::get(name).map_err(|_| {
        Diagnostic::error(format!("unknown time zone `{}`", name.value))
            .at(name.span)
            .help("name one such as `Europe/Paris`; the system's `tzdata` must be installed")
    })
}
