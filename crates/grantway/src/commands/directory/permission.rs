//! `grantway permission`

use grantway_policy::Permission;
use serde_json::{Value, json};

use crate::error::CommandResult;
use crate::load::ConfigFile;
use crate::output::{OutputFormat, print_json, print_table};

#[derive(clap::Subcommand)]
pub enum Command {
    /// List the permissions in the file
    List(OutputFormat),
}

pub fn run(command: Command, file: &ConfigFile) -> CommandResult {
    let Command::List(format) = command;
    let (config, _) = file.load_valid()?;
    let permissions = config.guard().policy().permissions();

    if format.json {
        print_json(&permissions.map(to_json).collect());
    } else {
        print_table(["ID", "CLAIM", "SINCE", "KINDS"], permissions.map(to_row));
    }

    Ok(())
}

fn to_json(permission: &Permission) -> Value {
    json!({
        "id": permission.id,
        "claim": permission.claim.0,
        "since": permission.since.0,
        "kinds": kinds(permission),
    })
}

fn to_row(permission: &Permission) -> [String; 4] {
    [
        permission.id.to_string(),
        permission.claim.to_string(),
        permission.since.to_string(),
        kinds(permission).join(" "),
    ]
}

fn kinds(permission: &Permission) -> Vec<String> {
    permission.kinds.iter().map(ToString::to_string).collect()
}
