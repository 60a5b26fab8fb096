//! An access in one cell: `Notes: read+write, Photos: read`, or else JSON.

use grantway_policy::{Access, Action};

/// The message is meant to follow the name of the column.
#[derive(Debug, thiserror::Error)]
#[error("is not a list such as `Notes: read+write, Photos: read`")]
pub(super) struct InvalidAccess;

pub(super) fn parse(cell: &str) -> Result<Access, InvalidAccess> {
    if cell.starts_with('{') {
        return serde_json::from_str(cell).map_err(|_| InvalidAccess);
    }

    let mut pairs = Vec::new();
    let mut data_type = None;
    for part in cell.split([',', ';', '\n', '\r']) {
        // A name may have colons of its own. A part without any continues the actions before it.
        let actions = match part.rsplit_once(':') {
            Some((name, actions)) if !actions.trim().is_empty() => {
                data_type = Some(name.trim());
                actions
            }
            _ => part,
        };

        for word in actions
            .split(['+', '/', ' '])
            .filter(|word| !word.is_empty())
        {
            let action = Action::ALL
                .into_iter()
                .find(|action| action.as_str().eq_ignore_ascii_case(word));
            pairs.push(data_type.zip(action).ok_or(InvalidAccess)?);
        }
    }
    Ok(pairs.into_iter().collect())
}

/// Falls back to JSON for names that the short form would not bring back.
pub(super) fn format(access: &Access) -> String {
    let short = access.to_string();
    match parse(&short) {
        Ok(parsed) if parsed == *access => short,
        _ => serde_json::to_string(access).unwrap_or_default(),
    }
}
