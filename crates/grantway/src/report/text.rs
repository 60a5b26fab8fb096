//! A decision report as text for a terminal.

use std::ops::Deref;

use grantway_config::Source;
use grantway_policy::Identity;

use super::{DecisionReport, ItemSummary, MatchedRoute, SimulatedDecision};
use crate::output::{DIM, GREEN, RED};

const MAX_ITEMS_SHOWN: usize = 100;
/// How many of a caller's tenants, roles or scopes are shown.
const MAX_VALUES_SHOWN: usize = 8;

impl DecisionReport<'_> {
    pub fn render(&self, rules: &Source) -> String {
        let mut lines = vec![self.headline()];

        let request = format!("{} {}", self.request.method, self.request.target);
        lines.push(field("request", &printable(&request)));

        if let Some(MatchedRoute { endpoint, action }) = self.route {
            let route = format!("{}, action `{action}`", endpoint.route());
            lines.push(field("route", &printable(&route)));
        }

        if let Ok(caller) = &self.request.caller {
            let caller = describe_caller(caller.as_ref());
            lines.push(field("caller", &printable(&caller)));
        }

        if let Some(query) = &self.upstream_query {
            lines.push(field("upstream", &printable(&format!("?{query}"))));
        }

        for (position, item) in self.item_summaries().take(MAX_ITEMS_SHOWN).enumerate() {
            lines.push(field(&format!("item {position}"), &describe_item(&item)));
        }

        format!("{}\n\n{}", lines.join("\n"), self.reasons().render(rules))
    }

    fn headline(&self) -> String {
        match &self.decision {
            SimulatedDecision::Allowed => format!("{GREEN}allowed{GREEN:#}"),
            SimulatedDecision::Filtered { kept } => format!(
                "{GREEN}allowed{GREEN:#}, keeping {} of {} items",
                kept.len(),
                self.items.len()
            ),
            SimulatedDecision::NeedsResponse => format!(
                "{GREEN}allowed so far{GREEN:#}: \
                 the response's items decide the rest, and `--reply` tries them"
            ),
            SimulatedDecision::Denied(denial) => format!(
                "{RED}denied: {} {}{RED:#}",
                denial.code.status(),
                denial.code.as_str()
            ),
        }
    }
}

fn field(name: &str, value: &str) -> String {
    format!("  {DIM}{name:<8}{DIM:#} {value}")
}

/// Text from a token or a response must not be able to control the terminal.
fn printable(text: &str) -> String {
    text.replace(char::is_control, "\u{fffd}")
}

fn describe_item(item: &ItemSummary) -> String {
    let result = if item.passes {
        format!("{GREEN}passes{GREEN:#}")
    } else {
        format!("{RED}fails{RED:#}")
    };
    let reason = printable(item.reason);

    match item.id {
        Some(id) => format!("{result} ({}): {reason}", printable(id)),
        None => format!("{result}: {reason}"),
    }
}

fn describe_caller(caller: Option<&Identity>) -> String {
    let Some(caller) = caller else {
        return "no credentials".into();
    };

    let subject = caller.subject.as_deref().unwrap_or("no subject");
    let mut text = format!("{subject} ({})", caller.account.as_str());

    append_values(&mut text, "client", caller.client.as_slice());
    append_values(&mut text, "tenant", &caller.tenants);
    append_values(&mut text, "roles", &caller.roles);
    append_values(&mut text, "scopes", &caller.scopes);

    text
}

/// Appends `, name a b c`, unless there are no values.
fn append_values<T: Deref<Target = str>>(text: &mut String, name: &str, values: &[T]) {
    if values.is_empty() {
        return;
    }

    let shown: Vec<&str> = values.iter().take(MAX_VALUES_SHOWN).map(T::deref).collect();
    *text += &format!(", {name} {}", shown.join(" "));

    if values.len() > shown.len() {
        *text += &format!(" and {} more", values.len() - shown.len());
    }
}
