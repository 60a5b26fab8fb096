//! One module for each command.

pub mod backup;
pub mod check;
pub mod consent;
pub mod demo;
pub mod directory;
pub mod explain;
pub mod init;
pub mod key;
pub mod migrate;
pub mod role;
pub mod routes;
pub mod schema;
pub mod serve;
pub mod test;
pub mod webhook;

use grantway_guard::Guard;
use grantway_store::{Location, Store};

use crate::error::{CommandError, CommandResult};
use crate::load::ConfigFile;

/// What to do if the database does not exist. Only a command that adds data creates it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum IfMissing {
    Create,
    Fail,
}

/// Runs a command on the rules file's database.
fn with_store(
    file: &ConfigFile,
    if_missing: IfMissing,
    command: impl AsyncFnOnce(&Guard, &Store) -> CommandResult,
) -> CommandResult {
    let (config, _) = file.load_valid()?;
    let guard = config.guard();

    let Some(settings) = guard.store_settings() else {
        return Err(CommandError::with_help(
            format!("nothing in `{}` uses a database", file.path.display()),
            "a database is used once the file has `apis`, an `issuer`, or a `consent` grant",
        ));
    };

    let location = &settings.location;
    if location.is_missing() && if_missing == IfMissing::Fail {
        return Err(CommandError::with_help(
            format!("{location} does not exist"),
            "`grantway serve` creates it",
        ));
    }

    block_on(async {
        let store = open_store(location).await?;
        let result = command(guard, &store).await;

        // "There is no such user" may answer the repeat of a deletion that a node has yet to apply.
        if result.is_err() {
            let _ = store.wait_for_committed_changes().await;
        }

        store.close().await;
        result
    })
}

async fn open_store(location: &Location) -> CommandResult<Store> {
    Store::open(location)
        .await
        .map_err(|error| CommandError::message(format!("cannot open {location}: {error}")))
}

/// Runs the asynchronous part of a command on this thread.
fn block_on<T>(future: impl Future<Output = CommandResult<T>>) -> CommandResult<T> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;

    let result = runtime.block_on(future);

    // A DNS lookup that hangs must not delay the exit.
    runtime.shutdown_background();
    result
}
