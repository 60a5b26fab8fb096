//! `grantway consent`

mod transfer;

use std::path::PathBuf;

use anstream::{eprintln, println};
use clap::builder::PossibleValuesParser;
use grantway_policy::{Code, Grantee};
use grantway_store::{Actor, Consent, ConsentStatus, Error, Filter, ImportLine, Store};

use crate::load::ConfigFile;
use crate::output::{Failure, GOOD, Outcome, count, print_json, table};

#[derive(clap::Subcommand)]
pub enum Command {
    /// List consents, newest first
    List(Narrowing),
    /// End a consent; returns once every running server obeys
    Revoke { id: String },
    /// Remove all of an owner's consents, requests and access log, for good
    Erase { owner: String },
    /// Add consents from JSON Lines: all of them, or none
    Import {
        /// `-` is standard input
        file: PathBuf,
    },
    /// Write all consents as JSON Lines
    Export {
        /// It must not exist [default: standard output]
        file: Option<PathBuf>,
    },
}

#[derive(clap::Args)]
pub struct Narrowing {
    #[arg(long)]
    owner: Option<String>,
    /// Only those given to this client
    #[arg(long, conflicts_with = "user")]
    client: Option<String>,
    /// Only those given to this user
    #[arg(long)]
    user: Option<String>,
    #[arg(long, value_parser = PossibleValuesParser::new(ConsentStatus::NAMES))]
    status: Option<String>,
    #[arg(long, default_value_t = 1000)]
    limit: u32,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(command: Command, file: &ConfigFile) -> Outcome {
    super::with_store(
        file,
        matches!(command, Command::Import { .. }),
        async |guard, store| match command {
            Command::List(narrowing) => list(narrowing, store).await,
            Command::Revoke { id } => revoke(&id, store).await,
            Command::Erase { owner } => {
                let erased = store.erase(&owner).await?;
                let [consents, requests, records] = [
                    (erased.consents, "consent"),
                    (erased.requests, "request"),
                    (erased.log_records, "log record"),
                ]
                .map(|(number, noun)| count(number as usize, noun));
                println!("{GOOD}erased{GOOD:#} {consents}, {requests} and {records} of `{owner}`");
                Ok(())
            }
            Command::Import { file } => transfer::import(&file, guard.policy(), store).await,
            Command::Export { file } => transfer::export(file.as_deref(), store).await,
        },
    )
}

async fn list(
    Narrowing {
        owner,
        client,
        user,
        status,
        limit,
        json,
    }: Narrowing,
    store: &Store,
) -> Outcome {
    let statuses = ConsentStatus::NAMES
        .iter()
        .copied()
        .filter(|known| status.as_deref() == Some(known))
        .collect();
    let filter = Filter {
        owner,
        grantee: client.map(Grantee::Client).or(user.map(Grantee::User)),
        statuses,
        ..Filter::default()
    };
    let page = store.consents(&filter, None, limit).await?;
    let row = |Consent {
                   id, terms, status, ..
               }| {
        let expires = terms
            .expires_at
            .map_or("never".into(), |at| at.strftime("%F %R").to_string());
        [
            id,
            terms.owner,
            terms.grantee.to_string(),
            status.as_str().into(),
            expires,
            terms.access.to_string(),
        ]
    };
    match json {
        true => print_json(&serde_json::json!(
            page.items
                .into_iter()
                .map(ImportLine::from)
                .collect::<Vec<_>>()
        )),
        false => table(
            [
                "ID",
                "OWNER",
                "GRANTEE",
                "STATUS",
                "EXPIRES (UTC)",
                "ACCESS",
            ],
            page.items.into_iter().map(row),
        ),
    }
    if page.next.is_some() {
        eprintln!("These are the newest {limit}. `--limit` shows more, and `consent export` all.");
    }
    Ok(())
}

async fn revoke(id: &str, store: &Store) -> Outcome {
    match store.revoke(id, &Actor::default()).await {
        Ok((Consent { terms, .. }, true)) => {
            println!(
                "{GOOD}revoked{GOOD:#}: `{}` no longer shares with `{}`",
                terms.owner, terms.grantee
            )
        }
        Ok((consent, false)) => println!("`{id}` was {} already", consent.status.as_str()),
        Err(Error::Refused(denial)) if denial.code == Code::NotFound => {
            return Err(Failure::new(format!("there is no consent `{id}`")));
        }
        Err(error) => return Err(error.into()),
    }
    Ok(())
}
