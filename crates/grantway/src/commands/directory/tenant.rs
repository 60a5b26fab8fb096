//! `grantway tenant`

use anstream::println;
use grantway_store::Actor;
use grantway_store::directory::{NewTenant, Tenant};

use super::{Format, Switch, check_free, list, with_directory, word};
use crate::load::ConfigFile;
use crate::output::Outcome;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Add a tenant, and print its id
    Add {
        name: String,
        /// [default: a random one]
        #[arg(long)]
        id: Option<String>,
        /// The market role, by which permissions apply
        #[arg(long)]
        kind: Option<String>,
        /// What exchanged tokens carry as `membership`
        #[arg(long)]
        membership: Option<String>,
    },
    /// List the tenants
    List(Format),
    #[command(flatten)]
    Switch(Switch),
}

pub fn run(command: Command, file: &ConfigFile) -> Outcome {
    let actor = Actor::default();
    with_directory(
        file,
        matches!(command, Command::Add { .. }),
        async |guard, store| match command {
            Command::Add {
                name,
                id,
                kind,
                membership,
            } => {
                id.iter().try_for_each(|id| check_free(guard, id))?;
                println!(
                    "{}",
                    store
                        .add_tenant(
                            NewTenant {
                                id,
                                name,
                                kind,
                                membership
                            },
                            &actor
                        )
                        .await?
                        .id
                );
                Ok(())
            }
            Command::List(format) => {
                let row = |Tenant {
                               id,
                               name,
                               kind,
                               membership,
                               status,
                               ..
                           }| {
                    [
                        id,
                        name,
                        kind.unwrap_or_default(),
                        membership.unwrap_or_default(),
                        word(status),
                    ]
                };
                list(
                    store,
                    None,
                    &format,
                    ["ID", "NAME", "KIND", "MEMBERSHIP", "STATUS"],
                    row,
                )
                .await
            }
            Command::Switch(switch) => {
                switch
                    .apply("tenant", async |id, status| {
                        store.set_tenant_status(id, status, &actor).await
                    })
                    .await
            }
        },
    )
}
