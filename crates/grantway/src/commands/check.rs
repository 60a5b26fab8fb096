//! `grantway check`

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use grantway_config::Source;
use grantway_gateway::Config;
use grantway_guard::Guard;

use crate::error::{CommandError, CommandResult};
use crate::load::ConfigFile;
use crate::openapi::{self, Document};
use crate::output::{GREEN, plural, print_diagnostics};
use crate::terminal::{eprintln, println};

#[derive(clap::Args)]
pub struct Args {
    /// Fail on warnings too
    #[arg(long)]
    strict: bool,
    /// Fail on warnings and on advice too
    #[arg(long)]
    pedantic: bool,
    /// Also fail where an operation in this OpenAPI document has no route, or a route no operation
    #[arg(long, value_name = "FILE")]
    openapi: Option<PathBuf>,
}

pub fn run(args: &Args, file: &ConfigFile) -> CommandResult {
    let attempt = file.load();
    let diagnostics = attempt.diagnostics.clone();
    let (config, rules) = attempt.into_valid()?;
    print_diagnostics(&diagnostics, &rules);

    let advice = diagnostics.iter().filter(|each| each.is_advice()).count();
    let warnings = diagnostics.len() - advice;
    let too_many = |count: usize, noun: &str, flag: &str| {
        let findings = plural(count, noun);
        let path = file.path.display();
        CommandError::message(format!("`{path}` has {findings}, and `{flag}` allows none"))
    };

    if args.pedantic && !diagnostics.is_empty() {
        return Err(too_many(diagnostics.len(), "finding", "--pedantic"));
    }
    if args.strict && warnings > 0 {
        return Err(too_many(warnings, "warning", "--strict"));
    }

    if let Some(document_path) = &args.openapi {
        check_against_openapi(document_path, file, &config, &rules)?;
    }

    let summary = summarize(config.guard(), warnings);
    println!(
        "{GREEN}ok{GREEN:#}: `{}` has {summary}",
        file.path.display()
    );
    Ok(())
}

fn check_against_openapi(
    document_path: &Path,
    file: &ConfigFile,
    config: &Config,
    rules: &Source,
) -> CommandResult {
    let document = Document::read(document_path, file.limit)?;

    let differences = openapi::compare(&document, config);
    if differences.is_empty() {
        return Ok(());
    }

    for difference in &differences {
        eprintln!("{}", difference.summary(rules));
    }
    Err(CommandError::message(format!(
        "`{}` and `{}` differ in {}",
        file.path.display(),
        document_path.display(),
        plural(differences.len(), "place")
    )))
}

/// As in "3 routes, 1 issuer, 2 warnings".
fn summarize(guard: &Guard, warnings: usize) -> String {
    let endpoints = guard.policy().endpoints();
    let routes: HashSet<_> = endpoints
        .map(|endpoint| (endpoint.host(), endpoint.route()))
        .collect();
    let issuers = guard.verifier().issuers().count();

    let mut counts = vec![plural(routes.len(), "route"), plural(issuers, "issuer")];
    if warnings > 0 {
        counts.push(plural(warnings, "warning"));
    }

    counts.join(", ")
}
