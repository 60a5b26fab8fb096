//! `grantway client`

use grantway_store::Actor;
use grantway_store::directory::Client;
use serde_json::json;

use super::{Format, Switch, list, missing, with_directory, word};
use crate::load::ConfigFile;
use crate::output::{Failure, Outcome, print_json};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Add a client with the rights of `issuer.new_clients`, and print its id and secret
    Add { tenant: String },
    /// List the clients of one tenant, or of all
    List {
        tenant: Option<String>,
        #[command(flatten)]
        format: Format,
    },
    /// Replace a client's secret, and print the new one
    Secret { id: String },
    #[command(flatten)]
    Switch(Switch),
}

pub fn run(command: Command, file: &ConfigFile) -> Outcome {
    let actor = Actor::default();
    let show = |(client, secret): (Client, String)| {
        print_json(&json!({ "client_id": client.id, "client_secret": secret }))
    };
    with_directory(file, false, async |guard, store| match command {
        Command::Add { tenant } => {
            let own = guard
                .built_in()
                .ok_or_else(|| Failure::new("clients need the built-in `issuer`"))?;
            let added = store
                .add_client(&tenant, own.new_clients.clone(), Ok(()), &actor)
                .await;
            added.map(show).map_err(missing("tenant", &tenant))
        }
        Command::List { tenant, format } => {
            let row = |Client {
                           id,
                           tenant,
                           roles,
                           scopes,
                           status,
                           ..
                       }| {
                [id, tenant, word(status), roles.join(" "), scopes.join(" ")]
            };
            list(
                store,
                tenant.as_deref(),
                &format,
                ["ID", "TENANT", "STATUS", "ROLES", "SCOPES"],
                row,
            )
            .await
        }
        Command::Secret { id } => store
            .renew_secret(&id, &actor)
            .await
            .map(show)
            .map_err(missing("client", &id)),
        Command::Switch(switch) => {
            switch
                .apply("client", async |id, status| {
                    store.set_client_status(id, status, &actor).await
                })
                .await
        }
    })
}
