//! `grantway explain`

use std::time::SystemTime;

use anstream::println;
use grantway_guard::Guard;
use grantway_policy::{Denial, Identity};
use grantway_store::{Consent, ImportLine, View};
use grantway_token::Claims;
use jiff::Timestamp;

use crate::load::ConfigFile;
use crate::output::{Failure, Outcome, print_json};
use crate::report::{Report, Supposed};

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
    /// The request's JSON body, or `@FILE`
    #[arg(long, value_name = "JSON", value_parser = text)]
    body: Option<String>,
    /// The upstream's JSON reply, or `@FILE`, for a route with `items`; before a change, the stored item
    #[arg(long, value_name = "JSON", value_parser = text)]
    reply: Option<String>,
    /// A consent to count beside those in the database, as a line of `consent import`
    #[arg(long, value_name = "JSON", value_parser = consent)]
    consent: Vec<Consent>,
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
    let at = args
        .at
        .map_or(Ok(Timestamp::now()), Timestamp::try_from)
        .map_err(Failure::new)?;
    let (caller, view) =
        super::block_on(async { (caller(args, guard).await, stored(guard).await) })?;
    let mut view = view?;
    for consent in &args.consent {
        grantway_api::check_data_types(guard.policy(), "access", &consent.terms.access)?;
        view.simulate(consent);
    }
    let supposed = Supposed {
        caller,
        facts: &view.at(at),
        body: args.body.as_deref(),
        reply: args.reply.as_deref(),
    };
    let report = Report::new(
        guard,
        &args.method.to_uppercase(),
        target(&args.path),
        supposed,
    );
    if args.json {
        print_json(&report.to_json(&source))
    } else {
        println!("{}", report.render(&source))
    }
    report.outcome.map(drop).map_err(|_| Failure::Shown)
}

/// The consents and roles in the file's database, if there is one.
async fn stored(guard: &Guard) -> Result<View, Failure> {
    let Some(location) = guard
        .store_settings()
        .map(|settings| &settings.location)
        .filter(|location| !location.is_missing())
    else {
        return Ok(View::default());
    };
    let store = super::open(location).await?;
    let view = store.snapshot().await;
    store.close().await;
    Ok(view?)
}

async fn caller(args: &Args, guard: &Guard) -> Result<Option<Identity>, Denial> {
    let (verifier, now) = (guard.verifier(), args.at.unwrap_or_else(SystemTime::now));
    let Some(token) = &args.token else {
        return Ok(args
            .claims
            .as_ref()
            .map(|claims| verifier.simulate(claims, now))
            .transpose()?);
    };
    verifier.start();
    Ok(Some(Identity::clone(
        &*verifier.verify(token.as_bytes(), now).await?,
    )))
}

/// Cuts the origin off a URL by hand: a URL parser would tidy up the very path that is in question.
fn target(given: &str) -> &str {
    match given
        .strip_prefix("https://")
        .or(given.strip_prefix("http://"))
    {
        Some(rest) => rest
            .find('/')
            .and_then(|start| rest.get(start..))
            .unwrap_or("/"),
        None => given,
    }
}

fn text(given: &str) -> Result<String, String> {
    match given.strip_prefix('@') {
        Some(path) => {
            grantway_config::decode(&std::fs::read(path).map_err(|error| error.to_string())?)
        }
        None if given == "-" => {
            std::io::read_to_string(std::io::stdin()).map_err(|error| error.to_string())
        }
        None => Ok(given.into()),
    }
}

/// Takes a bare token, or a whole `Authorization` header.
fn token(given: &str) -> Result<String, String> {
    text(given)?
        .split_whitespace()
        .next_back()
        .map(String::from)
        .ok_or("it is empty".into())
}

fn consent(given: &str) -> Result<Consent, Denial> {
    grantway_guard::read_json::<ImportLine>(given.as_bytes())?.into_consent()
}

fn claims(given: &str) -> Result<Claims, String> {
    serde_json::from_str(given)
        .map_err(|error| format!(r#"expected a JSON object, as in '{{"sub": "alice"}}': {error}"#))
}

fn time(given: &str) -> Result<SystemTime, &'static str> {
    let seconds = || Timestamp::from_second(given.parse().ok()?).ok();
    let time = given
        .parse()
        .ok()
        .or_else(seconds)
        .or_else(|| format!("{given}T00:00:00Z").parse().ok());
    time.and_then(|time| time.try_into().ok())
        .ok_or("expected a time such as 2030-01-31T12:00:00Z, a date, or seconds since 1970")
}
