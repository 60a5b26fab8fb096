//! The commands that work on the directory, and what they share.

pub mod audit;
pub mod client;
pub mod permission;
pub mod tenant;
pub mod user;
pub mod user_role;

use grantway_guard::{Code, Guard};
use grantway_store::Store;
use grantway_store::directory::{Record, Status};

use super::{IfMissing, with_store};
use crate::error::{CommandError, CommandResult};
use crate::load::ConfigFile;
use crate::output::{OutputFormat, plural, print_json, print_table};
use crate::terminal::println;

// The subcommands that users, tenants and clients have in common.
#[derive(clap::Subcommand)]
pub enum StatusCommand {
    /// Make an inactive one active again
    Activate { id: String },
    /// Refuse its tokens and suspend its consents; returns once every running server has applied the change
    Deactivate { id: String },
    /// Deactivate it permanently, and end its consents; its id is never reused
    Delete { id: String },
}

impl StatusCommand {
    /// Calls `set_status` and prints the result. `noun` is the kind of record, as in "tenant".
    ///
    /// `set_status` returns how many consents it has revoked.
    async fn run(
        &self,
        noun: &str,
        set_status: impl AsyncFnOnce(&str, Status) -> Result<u64, grantway_store::Error>,
    ) -> CommandResult {
        let (id, status) = match self {
            Self::Activate { id } => (id, Status::Active),
            Self::Deactivate { id } => (id, Status::Inactive),
            Self::Delete { id } => (id, Status::Deleted),
        };

        let revoked = set_status(id, status)
            .await
            .map_err(|error| explain_not_found(error, noun, id))?;

        let effect = match status {
            Status::Active => String::new(),
            Status::Inactive => ", and any consents are suspended".into(),
            Status::Deleted => format!(", which has ended {}", plural(revoked as usize, "consent")),
        };
        println!("the {noun} `{id}` is {}{effect}", status_name(status));
        Ok(())
    }
}

fn status_name(status: Status) -> String {
    format!("{status:?}").to_lowercase()
}

/// Makes a "not found" error name the record. Other errors stay as they are.
fn explain_not_found(error: grantway_store::Error, noun: &str, id: &str) -> CommandError {
    match error {
        grantway_store::Error::Refused(denial) if denial.code == Code::NotFound => {
            let command = noun.replace(' ', "-");
            let if_elsewhere = match noun {
                "tenant" => {
                    ". Another issuer's tenant is first added with `tenant add NAME --id ID`"
                }
                "client" => ". To stop any other client's access, use `consent revoke --client ID`",
                _ => "",
            };
            CommandError::with_help(
                format!("there is no {noun} `{id}`"),
                format!("`grantway {command} list` shows them{if_elsewhere}"),
            )
        }
        other => other.into(),
    }
}

/// Refuses an id that belongs to another issuer or to a client in the rules file.
///
/// A new record with such an id could impersonate the existing holder.
fn check_id_is_available(guard: &Guard, id: &str) -> CommandResult {
    if guard.verifier().has_external_prefix(id) {
        let message = format!("`{id}` starts with another issuer's prefix");
        return Err(CommandError::message(message));
    }

    if guard.is_file_client(id) {
        let message = format!("`{id}` is a client in the file");
        return Err(CommandError::message(message));
    }

    Ok(())
}

/// Like [`with_store`], but fails if the config has no directory.
///
/// Without one, no server would apply the change: a deactivation would be reported, and have no
/// effect.
fn with_directory(
    file: &ConfigFile,
    if_missing: IfMissing,
    command: impl AsyncFnOnce(&Guard, &Store) -> CommandResult,
) -> CommandResult {
    with_store(file, if_missing, async |guard, store| {
        if !guard.has_directory() {
            return Err(CommandError::with_help(
                format!("`{}` has no directory", file.path.display()),
                "add an `issuer`, or `directory` to `apis`",
            ));
        }

        command(guard, store).await
    })
}

/// Prints the records of one kind, oldest first. `parent` limits them to those of one tenant.
async fn list_records<T: Record, const N: usize>(
    store: &Store,
    parent: Option<&str>,
    format: &OutputFormat,
    header: [&str; N],
    to_row: impl Fn(T) -> [String; N],
) -> CommandResult {
    let page = store.records::<T>(parent, None, u32::MAX).await?;
    let records = page.items.into_iter().rev();

    if format.json {
        print_json(&records.map(|record| record.shown()).collect());
    } else {
        print_table(header, records.map(to_row));
    }

    Ok(())
}
