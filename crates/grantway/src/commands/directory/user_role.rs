//! `grantway user-role`

use std::collections::BTreeSet;

use grantway_config::did_you_mean;
use grantway_guard::Guard;
use grantway_policy::Policy;
use grantway_store::directory::{UserRole, UserRoleEdit};
use grantway_store::{Actor, Store};

use super::{explain_not_found, list_records, with_directory};
use crate::commands::IfMissing;
use crate::error::{CommandError, CommandResult};
use crate::load::ConfigFile;
use crate::output::{OutputFormat, plural};
use crate::terminal::println;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Add a user role, and print its id
    Add(AddArgs),
    /// List the user roles
    List(OutputFormat),
    /// Rename a user role, or replace its permissions
    Edit(EditArgs),
    /// Make an inactive user role grant its permissions again
    Activate { id: String },
    /// Make a user role grant no permissions
    Deactivate { id: String },
    /// Replace a user's user roles in a tenant; with none, the user no longer belongs to it
    Assign(AssignArgs),
    /// Print the ids of a user's user roles in a tenant
    Assigned { tenant: String, subject: String },
}

#[derive(clap::Args)]
pub struct AddArgs {
    name: String,
    /// Each by its id or its claim
    #[arg(value_name = "PERMISSION")]
    permissions: Vec<String>,
    /// The market role
    #[arg(long)]
    kind: Option<String>,
}

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("change").required(true).multiple(true))]
pub struct EditArgs {
    id: String,
    #[arg(long, group = "change")]
    name: Option<String>,
    #[arg(long, group = "change", value_delimiter = ',', num_args = 0..)]
    permissions: Option<Vec<String>>,
}

#[derive(clap::Args)]
pub struct AssignArgs {
    tenant: String,
    subject: String,
    #[arg(value_name = "ID")]
    roles: Vec<String>,
}

pub fn run(command: Command, file: &ConfigFile) -> CommandResult {
    let if_missing = match command {
        Command::Add(_) => IfMissing::Create,
        _ => IfMissing::Fail,
    };

    with_directory(file, if_missing, async |guard, store| {
        let policy = guard.policy();

        match command {
            Command::Add(args) => add(args, guard, store).await,
            Command::List(format) => list(&format, policy, store).await,
            Command::Edit(args) => edit(args, guard, store).await,
            Command::Activate { id } => set_active(&id, true, policy, store).await,
            Command::Deactivate { id } => set_active(&id, false, policy, store).await,
            Command::Assign(args) => assign(args, guard, store).await,
            Command::Assigned { tenant, subject } => list_assigned(&tenant, &subject, store).await,
        }
    })
}

async fn add(args: AddArgs, guard: &Guard, store: &Store) -> CommandResult {
    let policy = guard.policy();

    // A permission's id must be recorded from its first use, and no server may have run yet.
    guard.register_permissions(store).await?;

    let permissions = permission_ids(policy, &args.permissions)?;
    let role = store
        .add_user_role(args.name, args.kind, permissions, policy, &Actor::default())
        .await?;

    println!("{}", role.id);
    Ok(())
}

async fn list(format: &OutputFormat, policy: &Policy, store: &Store) -> CommandResult {
    let header = ["ID", "NAME", "KIND", "STATUS", "PERMISSIONS"];
    let to_row = |role: UserRole| {
        let status = status_name(&role);
        let claims: Vec<&str> = policy
            .permissions()
            .filter(|permission| role.permissions.contains(&permission.id))
            .map(|permission| permission.claim.0.as_str())
            .collect();

        [
            role.id,
            role.name,
            role.kind.unwrap_or_default(),
            status.into(),
            claims.join(" "),
        ]
    };

    list_records(store, None, format, header, to_row).await
}

async fn edit(args: EditArgs, guard: &Guard, store: &Store) -> CommandResult {
    let policy = guard.policy();
    guard.register_permissions(store).await?;

    let permissions = match &args.permissions {
        Some(names) => Some(permission_ids(policy, names)?),
        None => None,
    };
    let edit = UserRoleEdit {
        name: args.name,
        permissions,
        active: None,
    };

    apply_edit(&args.id, edit, policy, store).await
}

async fn set_active(id: &str, active: bool, policy: &Policy, store: &Store) -> CommandResult {
    let edit = UserRoleEdit {
        active: Some(active),
        ..UserRoleEdit::default()
    };

    apply_edit(id, edit, policy, store).await
}

async fn apply_edit(id: &str, edit: UserRoleEdit, policy: &Policy, store: &Store) -> CommandResult {
    let role = store
        .edit_user_role(id, edit, policy, &Actor::default())
        .await
        .map_err(|error| explain_not_found(error, "user role", id))?;

    let status = status_name(&role);
    let permissions = plural(role.permissions.len(), "permission");
    println!("the user role `{id}` is {status}, with {permissions}");
    Ok(())
}

async fn assign(args: AssignArgs, guard: &Guard, store: &Store) -> CommandResult {
    let AssignArgs {
        tenant,
        subject,
        roles,
    } = args;
    if guard.is_file_client(&subject) {
        return Err(CommandError::message(
            "user roles are for users, and this is a client",
        ));
    }

    let role_count = plural(roles.len(), "user role");
    let roles = roles.into_iter().collect();
    store
        .assign_user_roles(&tenant, &subject, roles, &Actor::default())
        .await
        .map_err(|error| explain_not_found(error, "tenant", &tenant))?;

    println!("`{subject}` has {role_count} in `{tenant}`");
    Ok(())
}

async fn list_assigned(tenant: &str, subject: &str, store: &Store) -> CommandResult {
    let role_ids = store
        .assigned_user_roles(tenant, subject)
        .await
        .map_err(|error| explain_not_found(error, "tenant", tenant))?;

    for id in &role_ids {
        println!("{id}");
    }
    Ok(())
}

fn status_name(role: &UserRole) -> &'static str {
    if role.active { "active" } else { "inactive" }
}

fn permission_ids(policy: &Policy, names: &[String]) -> CommandResult<BTreeSet<u32>> {
    let ids = names.iter().map(|name| permission_id(policy, name));
    ids.collect()
}

/// Looks up a permission by its claim or its id.
fn permission_id(policy: &Policy, name: &str) -> CommandResult<u32> {
    for permission in policy.permissions() {
        if permission.claim.0 == name || name.parse() == Ok(permission.id) {
            return Ok(permission.id);
        }
    }

    let claims = policy
        .permissions()
        .map(|permission| permission.claim.0.as_str());
    Err(CommandError::with_help(
        format!("unknown permission `{name}`"),
        did_you_mean(name, claims),
    ))
}
