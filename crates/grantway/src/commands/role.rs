//! `grantway role`

use std::collections::BTreeSet;

use grantway_policy::Account;
use grantway_store::{Actor, check_role_name};
use serde_json::json;

use super::{IfMissing, with_store};
use crate::error::CommandResult;
use crate::load::ConfigFile;
use crate::output::{OutputFormat, print_json, print_table};
use crate::terminal::println;

#[derive(clap::Subcommand)]
pub enum Command {
    /// List the stored roles of one subject, or of all
    List {
        subject: Option<String>,
        #[command(flatten)]
        format: OutputFormat,
    },
    /// Attach roles to a subject
    Add {
        #[command(flatten)]
        args: SubjectRoles,
        /// The kind of account that the subject is, to check against the roles' `for`
        #[arg(long, value_enum)]
        account: Option<AccountKind>,
    },
    /// Detach roles; returns once every running server has applied the change
    Remove(SubjectRoles),
}

#[derive(clap::Args)]
pub struct SubjectRoles {
    subject: String,
    #[arg(required = true, value_name = "ROLE")]
    roles: Vec<String>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum AccountKind {
    User,
    Service,
}

#[derive(Clone, Copy)]
enum RoleChange {
    Add,
    Remove,
}

pub fn run(command: Command, file: &ConfigFile) -> CommandResult {
    match command {
        Command::List { subject, format } => list(subject.as_deref(), &format, file),
        Command::Add { args, account } => change_roles(RoleChange::Add, args, account, file),
        Command::Remove(args) => change_roles(RoleChange::Remove, args, None, file),
    }
}

fn list(subject: Option<&str>, format: &OutputFormat, file: &ConfigFile) -> CommandResult {
    with_store(file, IfMissing::Fail, async |_, store| {
        let roles = store.roles(subject).await?.into_iter();

        if format.json {
            let objects = roles.map(|(subject, role)| json!({ "subject": subject, "role": role }));
            print_json(&objects.collect());
        } else {
            let rows = roles.map(|(subject, role)| [subject, role]);
            print_table(["SUBJECT", "ROLE"], rows);
        }

        Ok(())
    })
}

fn change_roles(
    change: RoleChange,
    args: SubjectRoles,
    account: Option<AccountKind>,
    file: &ConfigFile,
) -> CommandResult {
    let SubjectRoles { subject, roles } = args;
    for role in &roles {
        check_role_name(role, role)?;
    }

    let if_missing = match change {
        RoleChange::Add => IfMissing::Create,
        RoleChange::Remove => IfMissing::Fail,
    };
    let edit = |stored: &mut BTreeSet<String>| {
        match change {
            RoleChange::Add => stored.extend(roles),
            RoleChange::Remove => stored.retain(|role| !roles.contains(role)),
        }
        Ok(())
    };

    with_store(file, if_missing, async |guard, store| {
        let account = match account {
            _ if guard.is_file_client(&subject) => Account::Service,
            Some(AccountKind::Service) => Account::Service,
            Some(AccountKind::User) => Account::User,
            None => Account::Unknown,
        };

        if let RoleChange::Add = change {
            guard.remember_names(store).await?;
        }

        let stored = store
            .change_roles(&subject, account, guard.policy(), &Actor::default(), edit)
            .await?;

        if stored.is_empty() {
            println!("`{subject}` has no stored role");
        } else {
            println!("`{subject}` has {}", stored.join(", "));
        }
        Ok(())
    })
}
