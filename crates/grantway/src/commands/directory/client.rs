//! `grantway client`

use grantway_guard::Guard;
use grantway_store::directory::{Client, Status};
use grantway_store::{Actor, Store};
use serde_json::json;

use super::{StatusCommand, explain_not_found, list_records, status_name, with_directory};
use crate::commands::IfMissing;
use crate::error::{CommandError, CommandResult};
use crate::load::ConfigFile;
use crate::output::{OutputFormat, print_json};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Add a client with the rights of `issuer.new_clients`, and print its id and secret
    Add { tenant: String },
    /// List the clients of one tenant, or of all
    List {
        tenant: Option<String>,
        #[command(flatten)]
        format: OutputFormat,
    },
    /// Replace a client's secret, and print the new one
    Secret { id: String },
    #[command(flatten)]
    Status(StatusCommand),
}

pub fn run(command: Command, file: &ConfigFile) -> CommandResult {
    with_directory(file, IfMissing::Fail, async |guard, store| match command {
        Command::Add { tenant } => add(&tenant, guard, store).await,
        Command::List { tenant, format } => list(tenant.as_deref(), &format, store).await,
        Command::Secret { id } => replace_secret(&id, store).await,
        Command::Status(command) => set_status(&command, store).await,
    })
}

async fn add(tenant: &str, guard: &Guard, store: &Store) -> CommandResult {
    let Some(issuer) = guard.built_in() else {
        return Err(CommandError::message("clients need the built-in `issuer`"));
    };

    let rights = issuer.new_clients.clone();
    let (client, secret) = store
        .add_client(tenant, rights, Ok(()), &Actor::default())
        .await
        .map_err(|error| explain_not_found(error, "tenant", tenant))?;

    print_credentials(&client, &secret);
    Ok(())
}

async fn list(tenant: Option<&str>, format: &OutputFormat, store: &Store) -> CommandResult {
    let header = ["ID", "TENANT", "STATUS", "ROLES", "SCOPES"];
    let to_row = |client: Client| {
        [
            client.id,
            client.tenant,
            status_name(client.status),
            client.roles.join(" "),
            client.scopes.join(" "),
        ]
    };

    list_records(store, tenant, format, header, to_row).await
}

async fn replace_secret(id: &str, store: &Store) -> CommandResult {
    let (client, secret) = store
        .renew_secret(id, &Actor::default())
        .await
        .map_err(|error| explain_not_found(error, "client", id))?;

    print_credentials(&client, &secret);
    Ok(())
}

async fn set_status(command: &StatusCommand, store: &Store) -> CommandResult {
    let actor = Actor::default();
    let set_status = async |id: &str, status| {
        if status == Status::Deleted {
            return store.delete_client(id, &actor).await;
        }

        store.set_client_status(id, status, &actor).await?;
        Ok(0)
    };

    command.run("client", set_status).await
}

fn print_credentials(client: &Client, secret: &str) {
    print_json(&json!({ "client_id": client.id, "client_secret": secret }));
}
