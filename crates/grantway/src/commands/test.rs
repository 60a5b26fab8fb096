//! `grantway test`

use std::collections::HashSet;
use std::path::PathBuf;
use std::time::SystemTime;

use anstream::println;
use grantway_config::{Diagnostic, PlainOr, Source};
use grantway_guard::Guard;
use grantway_policy::{Denial, Endpoint};

use crate::cases::{Case, Keeps, TestFile};
use crate::load::ConfigFile;
use crate::output::{self, BAD, DIM, Failure, GOOD, Outcome, count};
use crate::report::{Passed, Report, Supposed};

#[derive(clap::Args)]
pub struct Args {
    /// The cases [default: beside the rules file, as NAME.test.yaml]
    file: Option<PathBuf>,
}

pub fn run(args: &Args, file: &ConfigFile) -> Outcome {
    let (config, rules) = file.load().valid()?;
    let source = Source::read(
        &args.file.clone().unwrap_or_else(|| file.test_path()),
        file.limit,
    )?;
    let shown = |error| {
        output::show(&[error], &source);
        Failure::Shown
    };
    let tests = TestFile::read(&source).map_err(shown)?;
    let mut run = Run {
        guard: config.guard(),
        tests: &tests,
        reached: HashSet::new(),
        passed: 0,
        failures: Vec::new(),
    };
    for case in tests.cases.iter() {
        let failed_before = run.failures.len();
        run.case(case).map_err(shown)?;
        let first_request = case
            .request
            .first()
            .map(|request| format!("{} {}", request.method, request.target));
        let name = case.name.clone().or(first_request).unwrap_or_default();
        match run.failures.len() == failed_before {
            true => println!("{GOOD}  ok{GOOD:#}  {name}"),
            false => println!("{BAD}FAIL{BAD:#}  {name}"),
        }
    }
    for (failure, reasons) in run.failures.iter().take(20) {
        println!("\n{}\n{}", failure.render(&source), reasons.render(&rules));
    }
    let unreached: Vec<_> = run
        .guard
        .policy()
        .endpoints()
        .filter(|endpoint| !run.reached.contains(&place(endpoint)))
        .collect();
    if !unreached.is_empty() {
        println!("\nNo case reaches {}:", count(unreached.len(), "route"));
    }
    for endpoint in unreached {
        let (method, place) = (
            endpoint.method().unwrap_or("any"),
            rules.locate(endpoint.span()),
        );
        println!("  {method:<8} {}  {DIM}{place}{DIM:#}", endpoint.route());
    }
    let style = if run.failures.is_empty() { GOOD } else { BAD };
    println!(
        "\n{style}{} passed, {} failed{style:#}",
        run.passed,
        run.failures.len()
    );
    if run.failures.is_empty() {
        Ok(())
    } else {
        Err(Failure::Shown)
    }
}

fn place(endpoint: &Endpoint) -> (String, Option<&'static str>) {
    (endpoint.route().to_string(), endpoint.method())
}

struct Run<'a> {
    guard: &'a Guard,
    tests: &'a TestFile,
    reached: HashSet<(String, Option<&'static str>)>,
    passed: usize,
    /// What was expected, in the test file, and why it came otherwise, in the rules.
    failures: Vec<(Diagnostic, Diagnostic)>,
}

impl Run<'_> {
    fn case(&mut self, case: &Case) -> Result<(), Diagnostic> {
        let view = self.tests.view(case, self.guard.policy())?;
        let [body, reply] =
            [&case.body, &case.reply].map(|json| json.as_ref().map(ToString::to_string));
        let facts = view.at(jiff::Timestamp::now());
        for (name, expected) in &case.expect.0 {
            let supposed = self
                .tests
                .caller(name)?
                .map(|claims| self.guard.verifier().simulate(claims, SystemTime::now()));
            let caller = supposed.transpose().map_err(Denial::from);
            for request in case.request.iter() {
                let supposed = Supposed {
                    caller: caller.clone(),
                    facts: &facts,
                    body: body.as_deref(),
                    reply: reply.as_deref(),
                };
                let report = Report::new(self.guard, &request.method, &request.target, supposed);
                self.reached
                    .extend(report.endpoint.map(|(endpoint, _)| place(endpoint)));
                let (is_met, wanted) = match &expected.value {
                    PlainOr::Plain(outcome) => {
                        (outcome.is_met_by(&report.outcome), outcome.to_string())
                    }
                    PlainOr::Map(Keeps { keeps }) => {
                        let keeps: Vec<_> =
                            keeps.iter().map(|position| *position as usize).collect();
                        (
                            matches!(&report.outcome, Ok(Passed::Keeping(kept)) if *kept == keeps),
                            format!("keeps: {keeps:?}"),
                        )
                    }
                };
                if is_met {
                    self.passed += 1;
                    continue;
                }
                let got = match &report.outcome {
                    Ok(Passed::Keeping(kept)) => format!("keeps: {kept:?}"),
                    Ok(_) => "allow".into(),
                    Err(denial) => denial.code.as_str().into(),
                };
                let failure =
                    Diagnostic::error(format!("`{}` gets `{got}`, not `{wanted}`", name.value))
                        .label(expected.entry, "expected here")
                        .context(request.span, "for this request");
                self.failures.push((failure, report.reasons()));
            }
        }
        Ok(())
    }
}
