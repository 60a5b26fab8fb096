//! A decision with its reasons, as `explain` and `test` show it.

use std::fmt::Write;

use grantway_config::{Diagnostic, Source};
use grantway_guard::Guard;
use grantway_policy::{Action, Denial, Endpoint, Identity, Step};
use serde_json::{Value, json};

use crate::output::{BAD, DIM, GOOD};

pub struct Report<'a> {
    pub outcome: Result<(), Denial>,
    pub endpoint: Option<(&'a Endpoint, Action)>,
    request: String,
    /// `None` where the token gave no identity.
    caller: Option<Option<Identity>>,
    steps: Vec<Step>,
}

impl<'a> Report<'a> {
    /// Goes the way of a request: what is wrong with the path comes before what is wrong with the token.
    pub fn new(
        guard: &'a Guard,
        method: &str,
        target: &'a str,
        caller: Result<Option<Identity>, Denial>,
    ) -> Self {
        let routed = guard.route(method, target);
        let endpoint = routed.as_ref().ok().map(|routed| (routed.endpoint(), routed.action()));
        let (outcome, steps) = match (routed, &caller) {
            (Ok(routed), Ok(caller)) => {
                (routed.decide(caller.as_ref()).map(drop), routed.explain(caller.as_ref()))
            }
            (Err(denial), _) => (Err(denial), Vec::new()),
            (_, Err(denial)) => (Err(denial.clone()), Vec::new()),
        };
        Self { outcome, endpoint, request: format!("{method} {target}"), caller: caller.ok(), steps }
    }

    pub fn render(&self, source: &Source) -> String {
        let mut text = match &self.outcome {
            Ok(()) => format!("{GOOD}allowed{GOOD:#}"),
            Err(denial) => format!("{BAD}denied: {} {}{BAD:#}", denial.code.status(), denial.code.as_str()),
        };
        let route =
            |(endpoint, action): (&Endpoint, Action)| format!("{}, action `{action}`", endpoint.route());
        let facts = [
            ("request", Some(self.request.clone())),
            ("route", self.endpoint.map(route)),
            (
                "caller",
                self.caller.as_ref().map(|caller| caller.as_ref().map_or("no credentials".into(), describe)),
            ),
        ];
        for (name, fact) in facts.iter().filter_map(|(name, fact)| Some((name, fact.as_ref()?))) {
            let _ = write!(text, "\n  {DIM}{name:<8}{DIM:#} {}", fact.replace(char::is_control, "\u{fffd}"));
        }
        format!("{text}\n\n{}", self.reasons().render(source))
    }

    /// The directives in the file, each with why it held or failed.
    pub fn reasons(&self) -> Diagnostic {
        let mut note = Diagnostic::note(
            match (&self.outcome, self.steps.iter().find(|step| step.held && !step.is_limit)) {
                (Err(denial), _) => denial.why().to_owned(),
                (Ok(()), Some(grant)) => format!("`{}` lets this caller in", grant.directive),
                (Ok(()), None) => "a grant lets this caller in".into(),
            },
        );
        let mut waiting: Vec<&Step> = self.steps.iter().rev().collect();
        while let Some(step) = waiting.pop() {
            waiting.extend(step.inside.iter().rev());
            let label = format!("{}: {}", if step.held { "holds" } else { "fails" }, step.reason);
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
            "directives": steps_json(&self.steps, source),
        })
    }
}

fn steps_json(steps: &[Step], source: &Source) -> Value {
    let step = |step: &Step| {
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
    let who = format!("{} ({})", caller.subject.as_deref().unwrap_or("no subject"), caller.account.as_str());
    let rest = [
        list("client", caller.client.as_slice()),
        list("tenant", &caller.tenants),
        list("roles", &caller.roles),
        list("scopes", &caller.scopes),
    ];
    [who].into_iter().chain(rest.into_iter().flatten()).collect::<Vec<_>>().join(", ")
}
