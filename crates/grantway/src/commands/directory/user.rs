//! `grantway user`

use std::io::{IsTerminal, stdin};

use grantway_guard::{Denial, Guard};
use grantway_issuer::hash_password;
use grantway_notify::is_mail_address;
use grantway_store::directory::{Status, User};
use grantway_store::{Actor, Store};

use super::{StatusCommand, check_id_is_available, explain_not_found, list_records, status_name};
use crate::commands::{IfMissing, with_store};
use crate::error::{CommandError, CommandResult};
use crate::load::ConfigFile;
use crate::output::OutputFormat;
use crate::terminal::{eprintln, println};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Add a local account; the password is asked for, or read from standard input
    Add {
        #[command(flatten)]
        account: PasswordArgs,
        /// Where the user gets mail, and a link if they forget their password
        #[arg(long, value_name = "ADDRESS", value_parser = parse_address)]
        email: Option<String>,
    },
    /// Show or change a local account's mail address
    Email {
        name: String,
        #[arg(value_parser = parse_address)]
        address: Option<String>,
        /// Remove the address
        #[arg(long, conflicts_with = "address")]
        remove: bool,
    },
    /// Change a local account's password, which ends its sessions and its apps' tokens
    Password(PasswordArgs),
    /// List the local accounts, and other issuers' users who have been deactivated
    List(OutputFormat),
    #[command(flatten)]
    Status(StatusCommand),
}

#[derive(clap::Args)]
pub struct PasswordArgs {
    name: String,
    /// Read the password from standard input, even if that is a terminal
    #[arg(long)]
    password_stdin: bool,
}

pub fn run(command: Command, file: &ConfigFile) -> CommandResult {
    let is_new_user = matches!(command, Command::Add { .. });
    let if_missing = if is_new_user {
        IfMissing::Create
    } else {
        IfMissing::Fail
    };

    with_store(file, if_missing, async |guard, store| match command {
        Command::Add { account, email } => {
            set_password(&account, is_new_user, guard, store).await?;
            if email.is_some() {
                store.set_email(&account.name, email.as_deref()).await?;
            }
            Ok(())
        }
        Command::Password(account) => set_password(&account, is_new_user, guard, store).await,
        Command::Email {
            name,
            address,
            remove,
        } => email(&name, address.as_deref(), remove, store).await,
        Command::List(format) => list(&format, store).await,
        Command::Status(command) => set_status(&command, guard, store).await,
    })
}

fn parse_address(text: &str) -> Result<String, &'static str> {
    if !is_mail_address(text) {
        return Err("expected an address such as ada@example.org");
    }
    Ok(text.into())
}

async fn email(name: &str, address: Option<&str>, remove: bool, store: &Store) -> CommandResult {
    let user: User = store
        .record(name)
        .await
        .map_err(|error| explain_not_found(error, "user", name))?;
    if user.password_hash.is_none() {
        let message =
            format!("`{name}` is no local account, so their address comes from their provider");
        return Err(CommandError::message(message));
    }

    if address.is_some() || remove {
        store.set_email(name, address).await?;
    }

    match store.contact(name).await?.and_then(|contact| contact.email) {
        Some(address) => println!("`{name}` gets mail at {address}"),
        None => println!("`{name}` has no address"),
    }
    Ok(())
}

async fn set_password(
    args: &PasswordArgs,
    is_new_user: bool,
    guard: &Guard,
    store: &Store,
) -> CommandResult {
    check_id_is_available(guard, &args.name)?;

    let password = read_password(args)?;
    let hash = hash_password(&password)
        .map_err(|error| CommandError::with_help(error, "type it when asked, or pipe it in"))?;

    store
        .set_password(&args.name, hash, is_new_user, &Actor::default())
        .await?;

    println!("`{}` can sign in with this password", args.name);
    Ok(())
}

fn read_password(args: &PasswordArgs) -> CommandResult<String> {
    if args.password_stdin || !stdin().is_terminal() {
        let line = stdin().lines().next().transpose()?.unwrap_or_default();
        let without_bom = line.trim_start_matches('\u{feff}');
        return Ok(without_bom.to_owned());
    }

    let password = rpassword::prompt_password("Password: ")?;
    let confirmation = rpassword::prompt_password("Once more: ")?;
    if password != confirmation {
        return Err(CommandError::message("the two passwords differ"));
    }

    Ok(password)
}

async fn list(format: &OutputFormat, store: &Store) -> CommandResult {
    let header = ["NAME", "ACCOUNT", "STATUS"];
    let to_row = |user: User| {
        let account = match user.password_hash {
            Some(_) => "local",
            None => "outside",
        };
        [user.id, account.into(), status_name(user.status)]
    };

    list_records(store, None, format, header, to_row).await
}

async fn set_status(command: &StatusCommand, guard: &Guard, store: &Store) -> CommandResult {
    let set_status = async |id: &str, status| {
        let is_stored = store.record::<User>(id).await.is_ok();
        let may_be_external =
            guard.verifier().may_be_external_user(id) && !guard.is_file_client(id);
        if !is_stored && !may_be_external {
            return Err(Denial::not_found().into());
        }

        // Another issuer's users are not known here, so a typo can only be pointed out, not refused.
        if status != Status::Active && !is_stored {
            eprintln!("note: `{id}` is no local account, and is taken for another issuer's user");
        }

        store.set_user_status(id, status, &Actor::default()).await
    };

    command.run("user", set_status).await
}
