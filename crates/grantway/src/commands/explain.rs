//! `grantway explain`

use std::time::SystemTime;

use anstream::println;
use grantway_config::Source;
use grantway_guard::Guard;
use grantway_policy::{Denial, Identity};
use grantway_token::Claims;
use jiff::Timestamp;

use crate::load::ConfigFile;
use crate::output::{Failure, Outcome, print_json};
use crate::report::Report;

#[derive(clap::Args)]
pub struct Args {
    /// Such as GET
    method: String,
    /// The path and query, or a whole URL
    path: String,
    /// A bearer token to verify; `@FILE` reads it from a file, and `-` from standard input
    #[arg(long, value_name = "T", value_parser = token, conflicts_with = "claims")]
    token: Option<String>,
    /// The claims of a token that need not exist; `iss`, `aud` and `exp` may be left out
    #[arg(long, value_name = "JSON", value_parser = claims)]
    claims: Option<Claims>,
    /// Decide as of this time: 2030-01-31T12:00:00Z, a date, or seconds since 1970
    #[arg(long, value_name = "TIME", value_parser = time)]
    at: Option<SystemTime>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args, file: &ConfigFile) -> Outcome {
    let (config, source) = file.load().valid()?;
    let guard = config.guard();
    let (method, caller) = (args.method.to_uppercase(), super::block_on(caller(args, guard))?);
    let report = Report::new(guard, &method, target(&args.path), caller);
    print(&report, &source, args.json);
    report.outcome.map_err(|_| Failure::Shown)
}

fn print(report: &Report, source: &Source, as_json: bool) {
    if as_json { print_json(&report.to_json(source)) } else { println!("{}", report.render(source)) }
}

async fn caller(args: &Args, guard: &Guard) -> Result<Option<Identity>, Denial> {
    let (verifier, now) = (guard.verifier(), args.at.unwrap_or_else(SystemTime::now));
    let Some(token) = &args.token else {
        return Ok(args.claims.as_ref().map(|claims| verifier.suppose(claims, now)).transpose()?);
    };
    verifier.start();
    Ok(Some(Identity::clone(&*verifier.verify(token.as_bytes(), now).await?)))
}

/// Cuts the origin off a URL by hand: a URL parser would tidy up the very path that is in question.
fn target(given: &str) -> &str {
    match given.strip_prefix("https://").or(given.strip_prefix("http://")) {
        Some(rest) => rest.find('/').and_then(|start| rest.get(start..)).unwrap_or("/"),
        None => given,
    }
}

/// Takes a bare token, or a whole `Authorization` header.
fn token(given: &str) -> Result<String, String> {
    let text = match given.strip_prefix('@') {
        Some(path) => grantway_config::decode(&std::fs::read(path).map_err(|error| error.to_string())?)?,
        None if given == "-" => {
            std::io::read_to_string(std::io::stdin()).map_err(|error| error.to_string())?
        }
        None => given.into(),
    };
    text.split_whitespace().next_back().map(String::from).ok_or("it is empty".into())
}

fn claims(given: &str) -> Result<Claims, String> {
    serde_json::from_str(given)
        .map_err(|error| format!(r#"expected a JSON object, as in '{{"sub": "alice"}}': {error}"#))
}

fn time(given: &str) -> Result<SystemTime, &'static str> {
    let seconds = || Timestamp::from_second(given.parse().ok()?).ok();
    let time = given.parse().ok().or_else(seconds).or_else(|| format!("{given}T00:00:00Z").parse().ok());
    time.and_then(|time| time.try_into().ok())
        .ok_or("expected a time such as 2030-01-31T12:00:00Z, a date, or seconds since 1970")
}
