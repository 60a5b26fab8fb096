//! `grantway check`

use std::collections::HashSet;

use anstream::println;

use crate::load::ConfigFile;
use crate::output::{self, Failure, GOOD, Outcome, count};

#[derive(clap::Args)]
pub struct Args {
    /// Fail on warnings too
    #[arg(long)]
    strict: bool,
}

pub fn run(args: &Args, file: &ConfigFile) -> Outcome {
    let loaded = file.load();
    let findings = loaded.findings.clone();
    let (config, source) = loaded.valid()?;
    output::show(&findings, &source);
    let (path, warnings) = (file.path.display(), count(findings.len(), "warning"));
    if args.strict && !findings.is_empty() {
        return Err(Failure::new(format!("`{path}` has {warnings}, and `--strict` allows none")));
    }
    let routes: HashSet<_> = config.guard().policy().endpoints().map(|endpoint| endpoint.route()).collect();
    let issuers = config.guard().verifier().issuers().count();
    let warned = if findings.is_empty() { String::new() } else { format!(", {warnings}") };
    println!(
        "{GOOD}ok{GOOD:#}: `{path}` has {}, {}{warned}",
        count(routes.len(), "route"),
        count(issuers, "issuer")
    );
    Ok(())
}
