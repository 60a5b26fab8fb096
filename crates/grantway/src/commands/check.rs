//! `grantway check`

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use anstream::{eprintln, println};
use grantway_config::Source;
use grantway_gateway::Config;
use grantway_guard::Guard;

use crate::error::{CommandError, CommandResult};
use crate::load::ConfigFile;
use crate::openapi::{self, Document};
use crate::output::{GREEN, plural, print_diagnostics};

#[derive(clap::Args)]
pub struct Args {
    /// Fail on warnings too
    #[arg(long)]
    strict: bool,
    /// Also fail where an operation in this OpenAPI document has no route, or a route no operation
    #[arg(long, value_name = "FILE")]
    openapi: Option<PathBuf>,
}

pub fn run(args: &Args, file: &ConfigFile) -> CommandResult {
    let attempt = file.load();
    let warnings = attempt.diagnostics.clone();
    let (config, rules) = attempt.into_valid()?;

    print_diagnostics(&warnings, &rules);
    if args.strict && !warnings.is_empty() {
        return Err(CommandError::message(format!(
            "`{}` has {}, and `--strict` allows none",
            file.path.display(),
            plural(warnings.len(), "warning")
        )));
    }

    if let Some(document_path) = &args.openapi {
        check_against_openapi(document_path, file, &config, &rules)?;
    }

    let summary = summarize(config.guard(), warnings.len());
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
    let routes: HashSet<_> = endpoints.map(|endpoint| endpoint.route()).collect();
    let issuers = guard.verifier().issuers().count();

    let mut counts = vec![plural(routes.len(), "route"), plural(issuers, "issuer")];
    if warnings > 0 {
        counts.push(plural(warnings, "warning"));
    }

    counts.join(", ")
}
