//! The rules language, through `Policy` alone.
#![cfg(test)]

mod consent;
mod directives;
mod items;
mod loading;
mod paths;
mod properties;

use grantway_config::{Diagnostics, Fields, Source};
use grantway_policy::{Account, DecisionInput, Identity, Policy};

/// The policy, and each finding as `line: message (help)`.
fn load(text: &str) -> (Option<Policy>, Vec<String>) {
    let source = Source::new("", text);
    let root = source.parse(&|_| None).unwrap();
    let (mut file, mut found) = (Fields::of(&root).unwrap(), Diagnostics::default());
    let policy = Policy::load(&mut file, &mut found);
    file.finish(&mut found);
    let findings = found.into_sorted();
    (
        policy,
        findings
            .iter()
            .map(|finding| finding.summary(&source).trim_start_matches(':').into())
            .collect(),
    )
}

fn policy(text: &str) -> Policy {
    let (policy, findings) = load(text);
    policy.unwrap_or_else(|| panic!("{findings:?}"))
}

/// Reads `sub=alice role=a role=b user`. `-` is a request without credentials.
fn caller(text: &str) -> Option<Identity> {
    let mut caller = Identity::default();
    for word in text.split_whitespace() {
        match word.split_once('=').unwrap_or((word, "")) {
            ("-", _) => return None,
            ("user", _) => caller.account = Account::User,
            ("service", _) => caller.account = Account::Service,
            ("sub", name) => caller.subject = Some(name.into()),
            ("client", name) => caller.client = Some(name.into()),
            ("tenant", name) => caller.tenants.push(name.into()),
            ("role", name) => caller.roles.push(name.into()),
            ("scope", name) => caller.scopes.push(name.into()),
            (claim, json) => caller
                .claims
                .push((claim.into(), serde_json::from_str(json).unwrap())),
        }
    }
    Some(caller)
}

/// `allow`, or the denial's code. Also holds the explanation against the decision.
fn outcome(policy: &Policy, request: &str, who: &str) -> &'static str {
    let ((method, target), who) = (request.split_once(' ').unwrap(), caller(who));
    let decided = policy.route(method, target).and_then(|routed| {
        let question = DecisionInput::new(who.as_ref(), &consent::Stored);
        let (decision, steps) = (routed.decide(question), routed.explain(question).0);
        let (limits, grants): (Vec<_>, Vec<_>) = steps.iter().partition(|step| step.is_limit);
        let explained = limits.iter().all(|step| step.held) && grants.iter().any(|step| step.held);
        assert_eq!(explained, decision.is_ok(), "{request}: {steps:?}");
        decision
    });
    decided.map_or_else(|denial| denial.code.as_str(), |_| "allow")
}

/// Each case is a request, a caller, and the outcome.
#[track_caller]
fn check(rules: &str, cases: &[(&str, &str, &str)]) {
    let policy = policy(rules);
    for (request, who, expected) in cases {
        assert_eq!(
            outcome(&policy, request, who),
            *expected,
            "{request} as {who:?}"
        );
    }
}
