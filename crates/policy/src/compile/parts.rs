//! Reports a `resource` or a `period` that would not do what its author expects.

use grantway_config::{Diagnostic, Diagnostics};

use crate::rules::grant::GrantKind;
use crate::rules::part::Uncheckable;
use crate::{Action, Endpoint};

pub(super) fn check_endpoint(endpoint: &Endpoint, diagnostics: &mut Diagnostics) {
    let rules = &endpoint.rules;
    if rules.find_grant(GrantKind::Consent).is_none() {
        return;
    }

    let action = endpoint.action().unwrap_or(Action::Read);
    for (setting, checkable) in [
        (&rules.resource, rules.resource_for(action)),
        (&rules.period, rules.period_for(action)),
    ] {
        let Some(setting) = setting else {
            continue;
        };

        match checkable {
            Err(Uncheckable::NeedsEmptyKeep) => diagnostics.push(
                Diagnostic::warning(
                    "this is read from the items, so it counts only under `keep: []`",
                )
                .at(setting.span)
                .context(endpoint.span, "a consent with this bound is refused here")
                .help("a total would tell of the rest: add `keep: []` to `items`"),
            ),
            Ok(_) if setting.reads_query() && rules.allow_in_query.is_none() => diagnostics.push(
                Diagnostic::warning("another query parameter could reach past this bound")
                    .at(setting.span)
                    .help("list the others that are safe, as in `allow_in_query: [page]`"),
            ),
            Ok(_) | Err(Uncheckable::NoSetting) => {}
        }
    }
}
