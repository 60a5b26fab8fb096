//! `grantway consent`

mod csv;
mod export;
mod import;
mod revoke;

use std::path::{Path, PathBuf};

use clap::builder::PossibleValuesParser;
use grantway_policy::Grantee;
use grantway_store::{Consent, ConsentFilter, ConsentStatus, ImportLine, Store};
use serde_json::json;

use super::{IfMissing, with_store};
use crate::error::CommandResult;
use crate::load::ConfigFile;
use crate::output::{GREEN, OutputFormat, plural, print_json, print_table};
use crate::terminal::{eprintln, println};

#[derive(clap::Subcommand)]
pub enum Command {
    /// List consents, newest first
    List(ListArgs),
    /// Revoke a consent, or many; returns once every running server has applied the change
    Revoke(revoke::Args),
    /// Permanently remove all of an owner's consents, requests, events and access log
    Erase { owner: String },
    /// Add consents from JSON Lines, a JSON array or CSV: all of them, or none
    Import {
        /// `-` is standard input
        file: PathBuf,
        /// Make events for the consents that it adds, and not only for those that it ends
        #[arg(long)]
        notify: bool,
    },
    /// Write all consents and erasures, for `import`
    Export(export::Args),
}

#[derive(clap::Args)]
pub struct ListArgs {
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
    #[command(flatten)]
    format: OutputFormat,
}

impl ListArgs {
    fn filter(&self) -> ConsentFilter {
        let client = self.client.clone().map(Grantee::Client);
        let user = self.user.clone().map(Grantee::User);
        let statuses = ConsentStatus::NAMES
            .iter()
            .copied()
            .filter(|name| self.status.as_deref() == Some(name))
            .collect();

        ConsentFilter {
            owner: self.owner.clone(),
            grantee: client.or(user),
            statuses,
            ..ConsentFilter::default()
        }
    }
}

pub fn run(command: Command, file: &ConfigFile) -> CommandResult {
    let if_missing = match command {
        Command::Import { .. } => IfMissing::Create,
        _ => IfMissing::Fail,
    };

    with_store(file, if_missing, async |guard, store| match command {
        Command::List(args) => list(&args, store).await,
        Command::Revoke(args) => revoke::run(args, store).await,
        Command::Erase { owner } => erase(&owner, store).await,
        Command::Import { file, notify } => import::run(&file, notify, guard, store).await,
        Command::Export(args) => export::run(&args, store).await,
    })
}

async fn list(args: &ListArgs, store: &Store) -> CommandResult {
    const HEADER: [&str; 6] = [
        "ID",
        "OWNER",
        "GRANTEE",
        "STATUS",
        "EXPIRES (UTC)",
        "ACCESS",
    ];

    store.finish_abandoned_jobs().await?;

    let page = store.consents(&args.filter(), None, args.limit).await?;
    let consents = page.items.into_iter();

    if args.format.json {
        let names = store.names().await?;
        let lines: Vec<_> = consents
            .map(|consent| ImportLine::exported(consent, &names))
            .collect();
        print_json(&json!(lines));
    } else {
        print_table(HEADER, consents.map(to_row));
    }

    if page.next.is_some() {
        eprintln!(
            "These are the newest {}. `--limit` shows more, and `consent export` all.",
            args.limit
        );
    }
    Ok(())
}

fn to_row(consent: Consent) -> [String; 6] {
    let terms = consent.terms;
    let expires = match terms.expires_at {
        Some(time) => time.strftime("%F %R").to_string(),
        None => "never".into(),
    };

    let mut access = terms.access.to_string();
    for (data_type, bounds) in &terms.only.0 {
        access += &format!(" (of {data_type} only {bounds})");
    }

    [
        consent.id,
        terms.owner,
        terms.grantee.to_string(),
        consent.status.as_str().into(),
        expires,
        access,
    ]
}

async fn erase(owner: &str, store: &Store) -> CommandResult {
    let erased = store.erase(owner).await?;

    let consents = plural(erased.consents as usize, "consent");
    let requests = plural(erased.requests as usize, "request");
    let records = plural(erased.log_records as usize, "log record");
    println!("{GREEN}erased{GREEN:#} {consents}, {requests} and {records} of `{owner}`");
    Ok(())
}

/// `-` stands for standard input or standard output.
fn is_standard_stream(path: &Path) -> bool {
    path.as_os_str() == "-"
}
