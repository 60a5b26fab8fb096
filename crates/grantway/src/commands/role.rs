//! `grantway role`

use std::collections::BTreeSet;

use anstream::println;
use grantway_policy::Account;
use grantway_store::{Actor, check_role_name};

use crate::load::ConfigFile;
use crate::output::{Outcome, print_json, table};

#[derive(clap::Subcommand)]
pub enum Command {
    /// List the stored roles of one subject, or of all
    List {
        subject: Option<String>,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Attach roles to a subject
    Add {
        #[command(flatten)]
        change: Change,
        /// The kind of account that the subject is, to hold against the roles' `for`
        #[arg(long, value_enum)]
        account: Option<Kind>,
    },
    /// Detach roles; returns once every running server obeys
    Remove(Change),
}

#[derive(clap::Args)]
pub struct Change {
    subject: String,
    #[arg(required = true, value_name = "ROLE")]
    roles: Vec<String>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Kind {
    User,
    Service,
}

pub fn run(command: Command, file: &ConfigFile) -> Outcome {
    let (Change { subject, roles }, account, adds) = match command {
        Command::List { subject, json } => return list(subject.as_deref(), json, file),
        Command::Add {
            change,
            account: Some(Kind::User),
        } => (change, Account::User, true),
        Command::Add {
            change,
            account: Some(Kind::Service),
        } => (change, Account::Service, true),
        Command::Add {
            change,
            account: None,
        } => (change, Account::Unknown, true),
        Command::Remove(change) => (change, Account::Unknown, false),
    };
    roles
        .iter()
        .try_for_each(|role| check_role_name(role, role))?;
    super::with_store(file, adds, async |guard, store| {
        let account = if guard.is_file_client(&subject) {
            Account::Service
        } else {
            account
        };
        let edit = |held: &mut BTreeSet<String>| {
            if adds {
                held.extend(roles)
            } else {
                held.retain(|role| !roles.contains(role))
            }
            Ok(())
        };
        match store
            .change_roles(&subject, account, guard.policy(), &Actor::default(), edit)
            .await?
            .as_slice()
        {
            [] => println!("`{subject}` has no stored role"),
            held => println!("`{subject}` has {}", held.join(", ")),
        }
        Ok(())
    })
}

fn list(subject: Option<&str>, as_json: bool, file: &ConfigFile) -> Outcome {
    super::with_store(file, false, async |_, store| {
        let roles = store.roles(subject).await?.into_iter();
        match as_json {
            true => print_json(
                &roles
                    .map(|(subject, role)| serde_json::json!({ "subject": subject, "role": role }))
                    .collect(),
            ),
            false => table(["SUBJECT", "ROLE"], roles.map(Into::into)),
        }
        Ok(())
    })
}
