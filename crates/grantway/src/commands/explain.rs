//! `grantway explain`

use std::time::SystemTime;
use std::{fs, io};

use grantway_api::check_data_types;
use grantway_config::{DecodeError, Source, decode_text};
use grantway_guard::{Guard, read_json};
use grantway_policy::{Denial, Identity};
use grantway_store::{Consent, ImportLine, View};
use grantway_token::Claims;
use jiff::Timestamp;

use super::{block_on, open_store};
use crate::error::{CommandError, CommandResult};
use crate::load::ConfigFile;
use crate::output::{OutputFormat, print_json};
use crate::report::{DecisionReport, SimulatedRequest};
use crate::terminal::{eprintln, println};

#[derive(clap::Args)]
pub struct Args {
    /// Such as GET
    method: String,
    /// The path and query, or a whole URL
    path: String,
    /// A bearer token to verify; `@FILE` reads it from a file, and `-` from standard input
    #[arg(long, value_name = "T", value_parser = parse_token, conflicts_with = "claims")]
    token: Option<String>,
    /// The claims of a token that need not exist; `iss`, `aud` and `exp` may be left out
    #[arg(long, value_name = "JSON", value_parser = parse_claims)]
    claims: Option<Claims>,
    /// A header that the rules read, as `NAME: VALUE`
    #[arg(long = "header", short = 'H', value_name = "HEADER", value_parser = parse_header)]
    headers: Vec<(String, String)>,
    /// The request's JSON body, or `@FILE`
    #[arg(long, value_name = "JSON", value_parser = read_argument)]
    body: Option<String>,
    /// The upstream's JSON response, or `@FILE`, for a route with `items`; before a change, the
    /// stored item
    #[arg(long = "reply", value_name = "JSON", value_parser = read_argument)]
    response: Option<String>,
    /// A consent to add to those in the database for this decision, as a line of `consent import`
    #[arg(long = "consent", value_name = "JSON", value_parser = parse_consent)]
    consents: Vec<Consent>,
    /// Decide as of this time: 2030-01-31T12:00:00Z, a date, or seconds since 1970
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    at: Option<SystemTime>,
    #[command(flatten)]
    format: OutputFormat,
}

pub fn run(args: &Args, file: &ConfigFile) -> CommandResult {
    let (config, rules) = file.load_valid()?;

    block_on(explain(args, config.guard(), &rules))
}

async fn explain(args: &Args, guard: &Guard, rules: &Source) -> CommandResult {
    let now = args.at.unwrap_or_else(SystemTime::now);
    let timestamp = Timestamp::try_from(now).map_err(CommandError::message)?;
    let caller = authenticate(args, guard, now).await;

    for claim in args
        .claims
        .iter()
        .flat_map(|claims| guard.verifier().unread_objects(claims))
    {
        eprintln!("note: the claim `{claim}` is an object, so no name is read from it");
    }

    let mut view = read_store(guard).await?;
    for consent in &args.consents {
        check_data_types(guard.policy(), "access", &consent.terms.access)?;
        view.simulate(consent);
    }

    let request = SimulatedRequest {
        method: &args.method.to_uppercase(),
        target: &args.path,
        headers: &args.headers,
        caller,
        policy_data: &view.at(timestamp),
        body: args.body.as_deref(),
        response: args.response.as_deref(),
    };
    let report = DecisionReport::new(guard, request);

    if args.format.json {
        print_json(&report.to_json(rules));
    } else {
        println!("{}", report.render(rules));
    }

    if !report.decision.is_allowed() {
        return Err(CommandError::AlreadyReported);
    }
    Ok(())
}

/// The caller that `--token` or `--claims` describes, if either is given.
async fn authenticate(
    args: &Args,
    guard: &Guard,
    now: SystemTime,
) -> Result<Option<Identity>, Denial> {
    let verifier = guard.verifier();

    if let Some(token) = &args.token {
        verifier.start();
        let verified = verifier.verify(token.as_bytes(), now).await?;
        return Ok(Some(Identity::clone(&verified)));
    }

    match &args.claims {
        Some(claims) => Ok(Some(verifier.simulate(claims, now)?)),
        None => Ok(None),
    }
}

/// The consents and roles in the database. Without a database, there are none.
async fn read_store(guard: &Guard) -> CommandResult<View> {
    let Some(settings) = guard.store_settings() else {
        return Ok(View::with_grantee_index());
    };
    if settings.location.is_missing() {
        return Ok(View::with_grantee_index());
    }

    let store = open_store(&settings.location).await?;
    let view = store.snapshot().await;
    store.close().await;

    Ok(view?)
}

#[derive(Debug, thiserror::Error)]
enum ArgumentError {
    #[error(transparent)]
    Read(#[from] io::Error),
    #[error(transparent)]
    Decode(#[from] DecodeError),
    #[error("expected `NAME: VALUE`")]
    InvalidHeader,
    #[error("it is empty")]
    EmptyToken,
    #[error(r#"expected a JSON object, as in '{{"sub": "alice"}}': {0}"#)]
    InvalidClaims(serde_json::Error),
    #[error("expected a time such as 2030-01-31T12:00:00Z, a date, or seconds since 1970")]
    InvalidTime,
}

fn parse_header(argument: &str) -> Result<(String, String), ArgumentError> {
    let (name, value) = argument
        .split_once(':')
        .ok_or(ArgumentError::InvalidHeader)?;
    Ok((name.trim().into(), value.trim().into()))
}

/// Reads a file for `@FILE`, and standard input for `-`. Anything else is the value itself.
fn read_argument(argument: &str) -> Result<String, ArgumentError> {
    if let Some(path) = argument.strip_prefix('@') {
        let bytes = fs::read(path)?;
        return Ok(decode_text(&bytes)?);
    }
    if argument == "-" {
        return Ok(io::read_to_string(io::stdin())?);
    }

    Ok(argument.to_owned())
}

/// Takes a bare token, or a whole `Authorization` header.
fn parse_token(argument: &str) -> Result<String, ArgumentError> {
    let text = read_argument(argument)?;

    match text.split_whitespace().next_back() {
        Some(token) => Ok(token.to_owned()),
        None => Err(ArgumentError::EmptyToken),
    }
}

fn parse_consent(argument: &str) -> Result<Consent, Denial> {
    let line: ImportLine =
        read_json(argument.as_bytes()).map_err(|error| error.into_denial("--consent"))?;
    line.into_consent()
}

fn parse_claims(argument: &str) -> Result<Claims, ArgumentError> {
    serde_json::from_str(argument).map_err(ArgumentError::InvalidClaims)
}

fn parse_time(argument: &str) -> Result<SystemTime, ArgumentError> {
    let timestamp = parse_timestamp(argument).ok_or(ArgumentError::InvalidTime)?;
    timestamp.try_into().map_err(|_| ArgumentError::InvalidTime)
}

fn parse_timestamp(text: &str) -> Option<Timestamp> {
    if let Ok(timestamp) = text.parse() {
        return Some(timestamp);
    }

    if let Ok(seconds) = text.parse()
        && let Ok(timestamp) = Timestamp::from_second(seconds)
    {
        return Some(timestamp);
    }

    let start_of_day = format!("{text}T00:00:00Z");
    start_of_day.parse().ok()
}
