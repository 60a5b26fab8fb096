//! A decision report as JSON.

use grantway_config::Source;
use grantway_policy::DirectiveResult;
use serde_json::{Value, json};

use super::{DecisionReport, ItemSummary, SimulatedDecision};

impl DecisionReport<'_> {
    pub fn to_json(&self, rules: &Source) -> Value {
        let denial = self.decision.denial();
        let items: Vec<Value> = self.item_summaries().map(item_json).collect();

        json!({
            "allowed": self.decision.is_allowed(),
            "status": denial.map_or(200, |denial| denial.code.status()),
            "code": denial.map(|denial| denial.code.as_str()),
            "reason": self.main_reason(),
            "route": self.route.map(|route| route.endpoint.route()),
            "action": self.route.map(|route| route.action),
            "caller": self.request.caller.as_ref().ok(),
            "awaits_reply": matches!(self.decision, SimulatedDecision::NeedsResponse),
            "upstream_query": self.upstream_query,
            "items": items,
            "directives": directives_json(&self.directives, rules),
        })
    }
}

fn item_json(item: ItemSummary) -> Value {
    json!({ "id": item.id, "passes": item.passes, "reason": item.reason })
}

fn directives_json(results: &[DirectiveResult], rules: &Source) -> Value {
    let to_json = |result: &DirectiveResult| {
        json!({
            "directive": result.directive,
            "kind": if result.is_limit { "limit" } else { "grant" },
            "held": result.held,
            "reason": result.reason,
            "line": rules.line(result.span),
            "inside": directives_json(&result.inside, rules),
        })
    };

    results.iter().map(to_json).collect()
}
