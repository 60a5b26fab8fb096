//! Reports a `resource` or a `period` that would not do what its author expects.

use grantway_config::{Diagnostic, Diagnostics};

use crate::Endpoint;
use crate::rules::grant::GrantKind;
use crate::rules::part::{MethodKind, Uncheckable};

pub(super) fn check_endpoint(endpoint: &Endpoint, diagnostics: &mut Diagnostics) {
    let rules = &endpoint.rules;
    if rules.find_grant(GrantKind::Consent).is_none() {
        return;
    }

    if let Some(period) = &rules.period
        && period.format.is_none()
        && !period.reads_items()
    {
        diagnostics.push(
            Diagnostic::warning(
                "a caller may write these times in a form that the upstream misreads",
            )
            .at(period.span)
            .help("name the one that it takes: `format: date`, `utc`, `rfc3339` or `seconds`"),
        );
    }

    let method = MethodKind::of(endpoint.method.unwrap_or("GET"));
    for (setting, checkable) in [
        (&rules.resource, rules.resource_for(method)),
        (&rules.period, rules.period_for(method)),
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
                .help("a total or a header could tell of the rest: add `keep: []` to `items`"),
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
