//! `grantway test`

use std::collections::HashSet;
use std::path::PathBuf;
use std::time::SystemTime;

use grantway_config::{Diagnostic, PlainOr, Source};
use grantway_guard::Guard;
use grantway_policy::{Denial, Endpoint, Identity};
use grantway_token::Claims;
use jiff::Timestamp;

use crate::cases::{ExpectedDecision, ExpectedItems, TestCase, TestFile};
use crate::error::{CommandError, CommandResult};
use crate::load::ConfigFile;
use crate::output::{DIM, GREEN, RED, plural};
use crate::report::{DecisionReport, SimulatedDecision, SimulatedRequest};
use crate::terminal::println;

const MAX_FAILURES_SHOWN: usize = 20;

#[derive(clap::Args)]
pub struct Args {
    /// The cases [default: beside the rules file, as NAME.test.yaml]
    file: Option<PathBuf>,
}

pub fn run(args: &Args, file: &ConfigFile) -> CommandResult {
    let (config, rules) = file.load_valid()?;

    let test_path = args.file.clone().unwrap_or_else(|| file.test_path());
    let test_source = Source::read(&test_path, file.limit)?;
    let report_error = |error| CommandError::report(error, &test_source);
    let tests = TestFile::read(&test_source).map_err(report_error)?;

    let mut runner = TestRunner::new(config.guard(), &tests);
    for case in tests.cases.iter() {
        let has_passed = runner.run_case(case).map_err(report_error)?;
        if has_passed {
            println!("{GREEN}  ok{GREEN:#}  {}", case.title());
        } else {
            println!("{RED}FAIL{RED:#}  {}", case.title());
        }
    }

    runner.print_failures(&test_source, &rules);
    runner.print_untested_routes(&rules);
    runner.print_totals();

    if !runner.failures.is_empty() {
        return Err(CommandError::AlreadyReported);
    }
    Ok(())
}

struct TestRunner<'a> {
    guard: &'a Guard,
    tests: &'a TestFile,
    /// The endpoints that some request has matched.
    tested: HashSet<EndpointKey>,
    passed: usize,
    failures: Vec<TestFailure>,
}

#[derive(PartialEq, Eq, Hash)]
struct EndpointKey {
    route: String,
    method: Option<&'static str>,
}

impl EndpointKey {
    fn of(endpoint: &Endpoint) -> Self {
        Self {
            route: endpoint.route().to_string(),
            method: endpoint.method(),
        }
    }
}

struct TestFailure {
    /// What was expected. It points into the test file.
    expectation: Diagnostic,
    /// Why the decision was different. It points into the rules file.
    reasons: Diagnostic,
}

impl<'a> TestRunner<'a> {
    fn new(guard: &'a Guard, tests: &'a TestFile) -> Self {
        Self {
            guard,
            tests,
            tested: HashSet::new(),
            passed: 0,
            failures: Vec::new(),
        }
    }

    /// Returns true if every expectation is met. An error means that the case itself is invalid.
    fn run_case(&mut self, case: &TestCase) -> Result<bool, Diagnostic> {
        let view = self.tests.store_view(case, self.guard.policy())?;
        let policy_data = view.at(Timestamp::now());
        let body = case.body.as_ref().map(ToString::to_string);
        let response = case.response_text();
        let headers = case.headers();
        let previous_failures = self.failures.len();

        for (name, expected) in &case.expect.0 {
            let caller = self.simulate_caller(self.tests.claims_of(name)?);

            for line in case.requests.iter() {
                let request = SimulatedRequest {
                    method: &line.method,
                    target: &line.target,
                    headers: &headers,
                    caller: caller.clone(),
                    policy_data: &policy_data,
                    body: body.as_deref(),
                    response: response.as_deref(),
                };
                let report = DecisionReport::new(self.guard, request);

                let mismatch = describe_mismatch(name, expected, &report.decision);
                let error = mismatch.map(|message| {
                    Diagnostic::error(message)
                        .label(expected.entry, "expected here")
                        .context(line.span, "for this request")
                });
                self.record(&report, error);
            }
        }

        Ok(self.failures.len() == previous_failures)
    }

    fn simulate_caller(&self, claims: Option<&Claims>) -> Result<Option<Identity>, Denial> {
        let Some(claims) = claims else {
            return Ok(None);
        };

        let identity = self.guard.verifier().simulate(claims, SystemTime::now())?;
        Ok(Some(identity))
    }

    fn record(&mut self, report: &DecisionReport, error: Option<Diagnostic>) {
        if let Some(route) = report.route {
            self.tested.insert(EndpointKey::of(route.endpoint));
        }

        match error {
            None => self.passed += 1,
            Some(expectation) => self.failures.push(TestFailure {
                expectation,
                reasons: report.reasons(),
            }),
        }
    }

    fn print_failures(&self, test_source: &Source, rules: &Source) {
        for failure in self.failures.iter().take(MAX_FAILURES_SHOWN) {
            println!("\n{}", failure.expectation.render(test_source));
            println!("{}", failure.reasons.render(rules));
        }
    }

    fn print_untested_routes(&self, rules: &Source) {
        let endpoints = self.guard.policy().endpoints();
        let untested: Vec<_> = endpoints
            .filter(|endpoint| !self.tested.contains(&EndpointKey::of(endpoint)))
            .collect();
        if untested.is_empty() {
            return;
        }

        println!("\nNo case reaches {}:", plural(untested.len(), "route"));
        for endpoint in untested {
            let method = endpoint.method().unwrap_or("any");
            let location = rules.locate(endpoint.span());
            println!("  {method:<8} {}  {DIM}{location}{DIM:#}", endpoint.route());
        }
    }

    fn print_totals(&self) {
        let failed = self.failures.len();
        let style = if failed == 0 { GREEN } else { RED };

        println!("\n{style}{} passed, {failed} failed{style:#}", self.passed);
    }
}

/// Says how the decision differs from the expected one, or returns `None` if it does not.
fn describe_mismatch(
    caller: &str,
    expected: &PlainOr<ExpectedDecision, ExpectedItems>,
    decision: &SimulatedDecision,
) -> Option<String> {
    let expected = match expected {
        PlainOr::Plain(expected) if !expected.matches(decision) => expected.to_string(),
        PlainOr::Map(expected) if !expected.matches(decision) => expected.to_string(),
        _ => return None,
    };

    let actual = match decision {
        SimulatedDecision::Allowed | SimulatedDecision::NeedsResponse => "allow".into(),
        SimulatedDecision::Filtered { kept } => format!("keeps: {kept:?}"),
        SimulatedDecision::Denied(denial) => denial.code.as_str().into(),
    };

    Some(format!("`{caller}` gets `{actual}`, not `{expected}`"))
}
