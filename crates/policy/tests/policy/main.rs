//! The rules language, through `Policy` alone.
#![cfg(test)]

mod consent;
mod directives;
mod items;
mod loading;
mod paths;
mod placeholders;
mod properties;
mod settings;
mod stored;

use grantway_config::{Diagnostic, Diagnostics, Fields, Source};
use grantway_policy::{Account, DecisionInput, Identity, Policy, RoutedRequest};
use proptest::test_runner::{Config, RngSeed};

/// The policy, and each error and warning as `line: message (help)`.
fn load(text: &str) -> (Option<Policy>, Vec<String>) {
    load_reporting(text, |diagnostic| !diagnostic.is_advice())
}

fn load_reporting(
    text: &str,
    is_wanted: impl Fn(&Diagnostic) -> bool,
) -> (Option<Policy>, Vec<String>) {
    let source = Source::new("", text);
    let root = source.parse(&|_| None).unwrap();
    let mut file = Fields::of(&root).unwrap();

    let mut diagnostics = Diagnostics::default();
    let policy = Policy::load(&mut file, &mut diagnostics);
    file.finish(&mut diagnostics);

    let findings = diagnostics
        .into_sorted()
        .into_iter()
        .filter(is_wanted)
        .map(|finding| finding.summary(&source).trim_start_matches(':').into());
    (policy, findings.collect())
}

fn policy(text: &str) -> Policy {
    let (policy, findings) = load(text);
    policy.unwrap_or_else(|| panic!("{text}\ndoes not load: {findings:?}"))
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

/// `allow`, or the denial's code. It also checks that the explanation agrees with the decision.
fn outcome(policy: &Policy, request: &str, who: &str) -> &'static str {
    let (method, target) = request.split_once(' ').unwrap();
    let routed = match policy.route(method, target) {
        Ok(routed) => routed,
        Err(denial) => return denial.code.as_str(),
    };

    let caller = caller(who);
    let input = DecisionInput::new(caller.as_ref(), &stored::Stored);
    let outcome = match routed.decide(input) {
        Ok(_) => "allow",
        Err(denial) => denial.code.as_str(),
    };

    // A path's suffix is refused for another route's directives, which are not explained.
    if outcome != "ambiguous_path" {
        let explained = is_explained_as_allowed(&routed, input);
        assert_eq!(
            explained,
            outcome == "allow",
            "the explanation of {request} as {who:?}"
        );
    }

    outcome
}

fn is_explained_as_allowed(routed: &RoutedRequest, input: DecisionInput) -> bool {
    let (results, _) = routed.explain(input);
    let (limits, grants): (Vec<_>, Vec<_>) = results.iter().partition(|result| result.is_limit);

    limits.iter().all(|limit| limit.held) && grants.iter().any(|grant| grant.held)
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

/// For property tests, which must try the same cases in every run.
fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}
