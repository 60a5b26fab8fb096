//! `grantway user-role` and `grantway permission`

use std::collections::BTreeSet;

use anstream::println;
use grantway_config::{Diagnostic, did_you_mean};
use grantway_policy::{Permission, Policy};
use grantway_store::Actor;
use grantway_store::directory::{UserRole, UserRoleEdit};
use serde_json::json;

use super::{Format, list, missing, with_directory};
use crate::load::ConfigFile;
use crate::output::{Failure, Outcome, print_json, table};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Add a user role, and print its id
    Add {
        name: String,
        /// Each by its id or its claim
        #[arg(value_name = "PERMISSION")]
        permissions: Vec<String>,
        /// The market role
        #[arg(long)]
        kind: Option<String>,
    },
    /// List the user roles
    List(Format),
    /// Rename a user role, or replace its permissions
    #[command(group = clap::ArgGroup::new("change").required(true).multiple(true))]
    Edit {
        id: String,
        #[arg(long, group = "change")]
        name: Option<String>,
        #[arg(long, group = "change", value_delimiter = ',', num_args = 0..)]
        permissions: Option<Vec<String>>,
    },
    /// Let an inactive user role count again
    Activate { id: String },
    /// Make a user role give nothing
    Deactivate { id: String },
    /// Replace a user's user roles in a tenant; with none, the user no longer belongs to it
    Assign {
        tenant: String,
        subject: String,
        #[arg(value_name = "ID")]
        roles: Vec<String>,
    },
    /// Print the ids of a user's user roles in a tenant
    Assigned { tenant: String, subject: String },
}

#[derive(clap::Subcommand)]
pub enum Catalogue {
    /// List the permissions in the file
    List(Format),
}

fn ids(policy: &Policy, names: &[String]) -> Result<BTreeSet<u32>, Failure> {
    let id = |name: &String| {
        let known = policy
            .permissions()
            .find(|known| known.claim.0 == *name || name.parse() == Ok(known.id));
        let claims = policy.permissions().map(|known| &*known.claim.0);
        known.map(|known| known.id).ok_or_else(|| {
            Diagnostic::error(format!("unknown permission `{name}`"))
                .help(did_you_mean(name, claims))
        })
    };
    Ok(names.iter().map(id).collect::<Result<_, _>>()?)
}

pub fn run(command: Command, file: &ConfigFile) -> Outcome {
    with_directory(
        file,
        matches!(command, Command::Add { .. }),
        async |guard, store| {
            let (policy, actor) = (guard.policy(), Actor::default());
            let switched = |active| UserRoleEdit {
                active: Some(active),
                ..UserRoleEdit::default()
            };
            let (id, edit) = match command {
                Command::Add {
                    name,
                    permissions,
                    kind,
                } => {
                    // No server may have run yet, and an id must be remembered from its first use.
                    store.register_permissions(policy).await?;
                    println!(
                        "{}",
                        store
                            .add_user_role(name, kind, ids(policy, &permissions)?, policy, &actor)
                            .await?
                            .id
                    );
                    return Ok(());
                }
                Command::List(format) => {
                    let row = |UserRole {
                                   id,
                                   name,
                                   kind,
                                   permissions,
                                   active,
                                   ..
                               }| {
                        let claims = policy
                            .permissions()
                            .filter(|known| permissions.contains(&known.id))
                            .map(|known| &*known.claim.0);
                        let status = if active { "active" } else { "inactive" }.into();
                        [
                            id,
                            name,
                            kind.unwrap_or_default(),
                            status,
                            claims.collect::<Vec<_>>().join(" "),
                        ]
                    };
                    return list(
                        store,
                        None,
                        &format,
                        ["ID", "NAME", "KIND", "STATUS", "PERMISSIONS"],
                        row,
                    )
                    .await;
                }
                Command::Assign {
                    tenant,
                    subject,
                    roles,
                } => {
                    if guard.is_file_client(&subject) {
                        return Err(Failure::new(
                            "user roles are for users, and this is a client",
                        ));
                    }
                    let count = crate::output::count(roles.len(), "user role");
                    store
                        .assign(&tenant, &subject, roles.into_iter().collect(), &actor)
                        .await
                        .map_err(missing("tenant", &tenant))?;
                    println!("`{subject}` has {count} in `{tenant}`");
                    return Ok(());
                }
                Command::Assigned { tenant, subject } => {
                    let assigned = store
                        .assigned(&tenant, &subject)
                        .await
                        .map_err(missing("tenant", &tenant))?;
                    assigned.iter().for_each(|id| println!("{id}"));
                    return Ok(());
                }
                Command::Edit {
                    id,
                    name,
                    permissions,
                } => {
                    store.register_permissions(policy).await?;
                    let permissions = permissions.map(|names| ids(policy, &names)).transpose()?;
                    (
                        id,
                        UserRoleEdit {
                            name,
                            permissions,
                            active: None,
                        },
                    )
                }
                Command::Activate { id } => (id, switched(true)),
                Command::Deactivate { id } => (id, switched(false)),
            };
            let role = store
                .edit_user_role(&id, edit, policy, &actor)
                .await
                .map_err(missing("user role", &id))?;
            let permissions = crate::output::count(role.permissions.len(), "permission");
            println!(
                "the user role `{id}` is {}, with {permissions}",
                if role.active { "active" } else { "inactive" }
            );
            Ok(())
        },
    )
}

pub fn catalogue(Catalogue::List(format): Catalogue, file: &ConfigFile) -> Outcome {
    let (config, _) = file.load().valid()?;
    let all = config.guard().policy().permissions();
    let kinds = |own: &Permission| {
        own.kinds
            .iter()
            .map(ToString::to_string)
            .collect::<Vec<_>>()
    };
    match format.json {
        true => print_json(&all.map(|own| json!({ "id": own.id, "claim": own.claim.0, "since": own.since.0, "kinds": kinds(own) })).collect()),
        false => table(["ID", "CLAIM", "SINCE", "KINDS"], all.map(|own| [own.id.to_string(), own.claim.to_string(), own.since.to_string(), kinds(own).join(" ")])),
    }
    Ok(())
}
