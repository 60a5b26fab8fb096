//! `grantway user`

use std::io::{IsTerminal, stdin};

use anstream::println;
use grantway_config::Diagnostic;
use grantway_guard::Denial;
use grantway_store::Actor;
use grantway_store::directory::{Status, User};

use super::{Format, Switch, check_free, list, word};
use crate::load::ConfigFile;
use crate::output::{Failure, Outcome};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Add a local account; the password is asked for, or read from standard input
    Add(Account),
    /// Change a local account's password, which ends its sessions and refresh tokens
    Password(Account),
    /// List the local accounts, and other issuers' users who have been stopped
    List(Format),
    #[command(flatten)]
    Switch(Switch),
}

#[derive(clap::Args)]
pub struct Account {
    name: String,
    /// Read the password from standard input, even if that is a terminal
    #[arg(long)]
    password_stdin: bool,
}

impl Account {
    fn password(&self) -> Result<String, Failure> {
        if self.password_stdin || !stdin().is_terminal() {
            let line = stdin().lines().next().transpose()?.unwrap_or_default();
            return Ok(line.trim_start_matches('\u{feff}').into());
        }
        let password = rpassword::prompt_password("Password: ")?;
        (rpassword::prompt_password("Once more: ")? == password)
            .then_some(password)
            .ok_or_else(|| Failure::new("the two differ"))
    }
}

pub fn run(command: Command, file: &ConfigFile) -> Outcome {
    let (actor, is_new) = (Actor::default(), matches!(command, Command::Add(_)));
    crate::commands::with_store(file, is_new, async |guard, store| match command {
        Command::Add(account) | Command::Password(account) => {
            check_free(guard, &account.name)?;
            let hash = grantway_issuer::hash_password(&account.password()?);
            let hash = hash.map_err(|why| {
                Diagnostic::error(why.to_string()).help("type it when asked, or pipe it in")
            })?;
            store
                .set_password(&account.name, hash, is_new, &actor)
                .await?;
            println!("`{}` can sign in with this password", account.name);
            Ok(())
        }
        Command::List(format) => {
            let row = |user: User| {
                [
                    user.id,
                    if user.password_hash.is_some() {
                        "local"
                    } else {
                        "outside"
                    }
                    .into(),
                    word(user.status),
                ]
            };
            list(store, None, &format, ["NAME", "ACCOUNT", "STATUS"], row).await
        }
        Command::Switch(switch) => {
            let set = async |id: &str, status| {
                let is_unknown = store.record::<User>(id).await.is_err();
                if is_unknown && (guard.is_file_client(id) || !guard.verifier().may_be_outside(id))
                {
                    return Err(Denial::not_found().into());
                }
                // Among another issuer's names, a typo cannot be refused. It can be pointed out.
                if status != Status::Active && is_unknown {
                    anstream::eprintln!(
                        "note: `{id}` is no local account, and is taken for another issuer's user"
                    );
                }
                if status != Status::Active && !guard.has_directory() {
                    anstream::eprintln!(
                        "note: this ends their sessions; to stop their tokens too, add `directory` to `apis`"
                    );
                }
                store.set_user_status(id, status, &actor).await
            };
            switch.apply("user", set).await
        }
    })
}
