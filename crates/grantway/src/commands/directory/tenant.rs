//! `grantway tenant`

use grantway_guard::Guard;
use grantway_store::directory::{NewTenant, Status, Tenant};
use grantway_store::{Actor, Store};

use super::{StatusCommand, check_id_is_available, list_records, status_name, with_directory};
use crate::commands::IfMissing;
use crate::error::CommandResult;
use crate::load::ConfigFile;
use crate::output::OutputFormat;
use crate::terminal::println;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Add a tenant, and print its id
    Add(AddArgs),
    /// List the tenants
    List(OutputFormat),
    #[command(flatten)]
    Status(StatusCommand),
}

#[derive(clap::Args)]
pub struct AddArgs {
    name: String,
    /// [default: a random one]
    #[arg(long)]
    id: Option<String>,
    /// The market role, which decides the permissions that apply
    #[arg(long)]
    kind: Option<String>,
    /// What exchanged tokens carry as `membership`
    #[arg(long)]
    membership: Option<String>,
}

pub fn run(command: Command, file: &ConfigFile) -> CommandResult {
    let if_missing = match command {
        Command::Add(_) => IfMissing::Create,
        _ => IfMissing::Fail,
    };

    with_directory(file, if_missing, async |guard, store| match command {
        Command::Add(args) => add(args, guard, store).await,
        Command::List(format) => list(&format, store).await,
        Command::Status(command) => set_status(&command, store).await,
    })
}

async fn add(args: AddArgs, guard: &Guard, store: &Store) -> CommandResult {
    if let Some(id) = &args.id {
        check_id_is_available(guard, id)?;
    }

    let new_tenant = NewTenant {
        id: args.id,
        name: args.name,
        kind: args.kind,
        membership: args.membership,
    };
    let tenant = store.add_tenant(new_tenant, &Actor::default()).await?;

    println!("{}", tenant.id);
    Ok(())
}

async fn list(format: &OutputFormat, store: &Store) -> CommandResult {
    let header = ["ID", "NAME", "KIND", "MEMBERSHIP", "STATUS"];
    let to_row = |tenant: Tenant| {
        [
            tenant.id,
            tenant.name,
            tenant.kind.unwrap_or_default(),
            tenant.membership.unwrap_or_default(),
            status_name(tenant.status),
        ]
    };

    list_records(store, None, format, header, to_row).await
}

async fn set_status(command: &StatusCommand, store: &Store) -> CommandResult {
    let actor = Actor::default();
    let set_status = async |id: &str, status| {
        if status == Status::Deleted {
            return store.delete_tenant(id, &actor).await;
        }

        store.set_tenant_status(id, status, &actor).await?;
        Ok(0)
    };

    command.run("tenant", set_status).await
}
