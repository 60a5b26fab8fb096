//! `grantway consent revoke`

use clap::ArgGroup;
use clap::builder::NonEmptyStringValueParser;
use grantway_policy::{Code, Grantee};
use grantway_store::{Actor, Selection, Store};

use crate::error::{CommandError, CommandResult};
use crate::output::{GREEN, plural};
use crate::terminal::println;

const SELECTORS: [&str; 6] = ["owner", "client", "user", "data", "prefix", "all"];

#[derive(clap::Args)]
#[command(group = ArgGroup::new("which").arg("id").args(SELECTORS).required(true).multiple(true))]
pub struct Args {
    /// One consent. The flags instead select all active consents that meet each of them
    #[arg(conflicts_with_all = SELECTORS, conflicts_with = "dry_run")]
    id: Option<String>,
    /// Those of this owner
    #[arg(long, value_parser = NonEmptyStringValueParser::new())]
    owner: Option<String>,
    /// Those given to this client
    #[arg(long, conflicts_with = "user", value_parser = NonEmptyStringValueParser::new())]
    client: Option<String>,
    /// Those given to this user
    #[arg(long, value_parser = NonEmptyStringValueParser::new())]
    user: Option<String>,
    /// Those that cover this data type, whatever else they cover
    #[arg(long, value_name = "TYPE", value_parser = NonEmptyStringValueParser::new())]
    data: Option<String>,
    /// Those whose owner or grantee is of the issuer with this prefix
    #[arg(long)]
    prefix: Option<String>,
    /// Every one
    #[arg(long, conflicts_with_all = ["owner", "client", "user", "data", "prefix"])]
    all: bool,
    /// Only say how many would end
    #[arg(long)]
    dry_run: bool,
}

pub async fn run(args: Args, store: &Store) -> CommandResult {
    match &args.id {
        Some(id) => revoke_one(id, store).await,
        None => revoke_selected(args, store).await,
    }
}

async fn revoke_one(id: &str, store: &Store) -> CommandResult {
    let (consent, was_active) = match store.revoke(id, &Actor::default()).await {
        Ok(revoked) => revoked,
        Err(grantway_store::Error::Refused(denial)) if denial.code == Code::NotFound => {
            return Err(CommandError::message(format!("there is no consent `{id}`")));
        }
        Err(error) => return Err(error.into()),
    };

    if was_active {
        println!(
            "{GREEN}revoked{GREEN:#}: `{}` no longer shares with `{}`",
            consent.terms.owner, consent.terms.grantee
        );
    } else {
        println!("`{id}` was {} already", consent.status.as_str());
    }
    Ok(())
}

async fn revoke_selected(args: Args, store: &Store) -> CommandResult {
    let names = store.names().await?;
    let selection = Selection {
        owner: args.owner,
        grantee: args
            .client
            .map(Grantee::Client)
            .or(args.user.map(Grantee::User)),
        data: args.data,
        namespace: args.prefix.map(|prefix| names.namespace(&prefix)),
    };

    // An import that is under way may still add some.
    store.finish_jobs().await?;

    let count = plural(
        store.count_selected(&selection).await? as usize,
        "active consent",
    );
    if args.dry_run {
        println!("this would end {count}");
        return Ok(());
    }
    println!("ending {count}");

    let revoked = store.revoke_selected(&selection, &Actor::default()).await?;
    println!(
        "{GREEN}revoked{GREEN:#} {}",
        plural(revoked as usize, "consent")
    );
    Ok(())
}
