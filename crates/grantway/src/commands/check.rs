//! `grantway check`

use std::collections::HashSet;
use std::path::PathBuf;

use anstream::println;

use crate::load::ConfigFile;
use crate::openapi::Document;
use crate::openapi::compare::compare;
use crate::output::{self, Failure, GOOD, Outcome, count};

#[derive(clap::Args)]
pub struct Args {
    /// Fail on warnings too
    #[arg(long)]
    strict: bool,
    /// Also fail where an operation in this OpenAPI document has no route, or a route no operation
    #[arg(long, value_name = "FILE")]
    openapi: Option<PathBuf>,
}

pub fn run(args: &Args, file: &ConfigFile) -> Outcome {
    let loaded = file.load();
    let findings = loaded.findings.clone();
    let (config, source) = loaded.valid()?;
    output::show(&findings, &source);
    let (path, warnings) = (file.path.display(), count(findings.len(), "warning"));
    if args.strict && !findings.is_empty() {
        return Err(Failure::new(format!(
            "`{path}` has {warnings}, and `--strict` allows none"
        )));
    }
    if let Some(document) = &args.openapi {
        let drift = compare(&Document::read(document, file.limit)?, &config);
        drift
            .iter()
            .for_each(|finding| anstream::eprintln!("{}", finding.summary(&source)));
        if !drift.is_empty() {
            return Err(Failure::new(format!(
                "`{path}` and `{}` differ in {}",
                document.display(),
                count(drift.len(), "place")
            )));
        }
    }
    let routes: HashSet<_> = config
        .guard()
        .policy()
        .endpoints()
        .map(|endpoint| endpoint.route())
        .collect();
    let issuers = config.guard().verifier().issuers().count();
    let warned = if findings.is_empty() {
        String::new()
    } else {
        format!(", {warnings}")
    };
    println!(
        "{GOOD}ok{GOOD:#}: `{path}` has {}, {}{warned}",
        count(routes.len(), "route"),
        count(issuers, "issuer")
    );
    Ok(())
}
