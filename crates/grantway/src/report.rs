//! A decision with its reasons, as `explain` and `test` show it.

use std::fmt::Write;

use grantway_config::{Diagnostic, Source};
use grantway_guard::Guard;
use grantway_policy::{
    Action, Decision, DecisionInput, Denial, DirectiveResult, Endpoint, Identity, ItemResult,
    PolicyData,
};
use serde_json::{Value, json};

use crate::output::{BAD, DIM, GOOD};

/// What stands in for a real request's caller, store and JSON.
pub struct Supposed<'a> {
    pub caller: Result<Option<Identity>, Denial>,
    pub facts: &'a dyn PolicyData,
    pub body: Option<&'a str>,
    pub reply: Option<&'a str>,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Passed {
    Whole,
    /// The positions of the reply's items that are left.
    Keeping(Vec<usize>),
    /// All but the items has passed, and no reply was given.
    SoFar,
}

pub struct Report<'a> {
    pub outcome: Result<Passed, Denial>,
    pub endpoint: Option<(&'a Endpoint, Action)>,
    request: String,
    /// `None` where the token gave no identity.
    caller: Option<Option<Identity>>,
    steps: Vec<DirectiveResult>,
    items: Vec<ItemResult>,
}

impl<'a> Report<'a> {
    /// Goes the way of a request: what is wrong with the path comes before what is wrong with the token.
    pub fn new(guard: &'a Guard, method: &str, target: &'a str, supposed: Supposed) -> Self {
        let routed = guard.route(method, target);
        let endpoint = routed
            .as_ref()
            .ok()
            .map(|routed| (routed.endpoint(), routed.action()));
        let (outcome, (steps, items)) = match (routed, &supposed.caller) {
            (Ok(routed), Ok(caller)) => {
                let mut question = DecisionInput::new(caller.as_ref(), supposed.facts);
                question.max_depth = guard.limits().json_depth.get();
                question.response = supposed.reply.map(str::as_bytes);
                let mut verdict = routed.decide(question);
                if matches!(verdict, Ok(Decision::NeedsBody)) {
                    question.body = Some(supposed.body.unwrap_or_default().as_bytes());
                    verdict = routed.decide(question);
                }
                let passed = |verdict| match verdict {
                    Decision::Allowed(allowed) => allowed
                        .filtered
                        .map_or(Passed::Whole, |filtered| Passed::Keeping(filtered.kept)),
                    Decision::NeedsBody | Decision::NeedsResponse(_) => Passed::SoFar,
                };
                (verdict.map(passed), routed.explain(question))
            }
            (Err(denial), _) => (Err(denial), Default::default()),
            (_, Err(denial)) => (Err(denial.clone()), Default::default()),
        };
        Self {
            outcome,
            endpoint,
            request: format!("{method} {target}"),
            caller: supposed.caller.ok(),
            steps,
            items,
        }
    }

    /// Each item's id, whether it passes in the end, and why.
    fn item_lines(&self) -> impl Iterator<Item = (Option<&str>, bool, &str)> {
        self.items
            .iter()
            .enumerate()
            .map(|(position, item)| match &self.outcome {
                Ok(Passed::Keeping(kept))
                    if !item.passes && kept.binary_search(&position).is_ok() =>
                {
                    (item.id.as_deref(), true, "a kept item refers to it")
                }
                _ => (item.id.as_deref(), item.passes, item.reason.as_str()),
            })
    }

    pub fn render(&self, source: &Source) -> String {
        let mut text = match &self.outcome {
            Ok(Passed::Whole) => format!("{GOOD}allowed{GOOD:#}"),
            Ok(Passed::Keeping(kept)) => {
                format!(
                    "{GOOD}allowed{GOOD:#}, keeping {} of {} items",
                    kept.len(),
                    self.items.len()
                )
            }
            Ok(Passed::SoFar) => format!(
                "{GOOD}allowed so far{GOOD:#}: the reply's items decide the rest, and `--reply` tries them"
            ),
            Err(denial) => format!(
                "{BAD}denied: {} {}{BAD:#}",
                denial.code.status(),
                denial.code.as_str()
            ),
        };
        let route = |(endpoint, action): (&Endpoint, Action)| {
            format!("{}, action `{action}`", endpoint.route())
        };
        let facts = [
            ("request", Some(self.request.clone())),
            ("route", self.endpoint.map(route)),
            (
                "caller",
                self.caller
                    .as_ref()
                    .map(|caller| caller.as_ref().map_or("no credentials".into(), describe)),
            ),
        ];
        for (name, fact) in facts
            .iter()
            .filter_map(|(name, fact)| Some((name, fact.as_ref()?)))
        {
            let _ = write!(
                text,
                "\n  {DIM}{name:<8}{DIM:#} {}",
                fact.replace(char::is_control, "\u{fffd}")
            );
        }
        for (position, (id, passes, reason)) in self.item_lines().enumerate().take(100) {
            let (style, word) = if passes {
                (GOOD, "passes")
            } else {
                (BAD, "fails")
            };
            let said = format!(
                "{}: {reason}",
                id.map(|id| format!(" ({id})")).unwrap_or_default()
            )
            .replace(char::is_control, "\u{fffd}");
            let _ = write!(
                text,
                "\n  {DIM}{:<8}{DIM:#} {style}{word}{style:#}{said}",
                format!("item {position}")
            );
        }
        format!("{text}\n\n{}", self.reasons().render(source))
    }

    /// The directives in the file, each with why it held or failed.
    pub fn reasons(&self) -> Diagnostic {
        let mut note = Diagnostic::note(
            match (
                &self.outcome,
                self.steps.iter().find(|step| step.held && !step.is_limit),
            ) {
                (Err(denial), _) => denial.why().to_owned(),
                (Ok(_), Some(grant)) => format!("`{}` lets this caller in", grant.directive),
                (Ok(_), None) => "a grant lets this caller in".into(),
            },
        );
        let mut waiting: Vec<&DirectiveResult> = self.steps.iter().rev().collect();
        while let Some(step) = waiting.pop() {
            waiting.extend(step.inside.iter().rev());
            let label = format!(
                "{}: {}",
                if step.held { "holds" } else { "fails" },
                step.reason
            );
            note = match step.inside.is_empty() {
                true if step.held == self.outcome.is_ok() => note.label(step.span, label),
                true => note.context(step.span, label),
                false => note,
            };
        }
        match self.endpoint {
            Some((endpoint, _)) if endpoint.grants().is_empty() => {
                note.label(endpoint.span(), "this has no grant")
            }
            Some((endpoint, _)) if !self.steps.is_empty() => {
                note.context(endpoint.span(), "the request matches here")
            }
            _ => note,
        }
    }

    pub fn to_json(&self, source: &Source) -> Value {
        let denial = self.outcome.as_ref().err();
        json!({
            "allowed": denial.is_none(),
            "status": denial.map_or(200, |denial| denial.code.status()),
            "code": denial.map(|denial| denial.code.as_str()),
            "reason": self.reasons().to_string(),
            "route": self.endpoint.map(|(endpoint, _)| endpoint.route()),
            "action": self.endpoint.map(|(_, action)| action),
            "caller": self.caller,
            "awaits_reply": matches!(self.outcome, Ok(Passed::SoFar)),
            "items": self.item_lines().map(|(id, passes, reason)| json!({ "id": id, "passes": passes, "reason": reason })).collect::<Value>(),
            "directives": steps_json(&self.steps, source),
        })
    }
}

fn steps_json(steps: &[DirectiveResult], source: &Source) -> Value {
    let step = |step: &DirectiveResult| {
        json!({
            "directive": step.directive,
            "kind": if step.is_limit { "limit" } else { "grant" },
            "held": step.held,
            "reason": step.reason,
            "line": source.line(step.span),
            "inside": steps_json(&step.inside, source),
        })
    };
    steps.iter().map(step).collect()
}

fn describe(caller: &Identity) -> String {
    fn list<T: std::ops::Deref<Target = str>>(name: &str, values: &[T]) -> Option<String> {
        let shown: Vec<&str> = values.iter().take(8).map(T::deref).collect();
        let more = if values.len() > shown.len() {
            format!(" and {} more", values.len() - shown.len())
        } else {
            String::new()
        };
        (!shown.is_empty()).then(|| format!("{name} {}{more}", shown.join(" ")))
    }
    let who = format!(
        "{} ({})",
        caller.subject.as_deref().unwrap_or("no subject"),
        caller.account.as_str()
    );
    let rest = [
        list("client", caller.client.as_slice()),
        list("tenant", &caller.tenants),
        list("roles", &caller.roles),
        list("scopes", &caller.scopes),
    ];
    [who]
        .into_iter()
        .chain(rest.into_iter().flatten())
        .collect::<Vec<_>>()
        .join(", ")
}
