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

use grantway_config::Diagnostic;
use grantway_guard::Guard;
use grantway_store::{Location, Store};

use crate::load::ConfigFile;
use crate::output::{Failure, Outcome};

/// Runs a command on the file's database. Only one that `adds` to it creates it.
fn with_store(
    file: &ConfigFile,
    adds: bool,
    work: impl AsyncFnOnce(&Guard, &Store) -> Outcome,
) -> Outcome {
    let (config, _) = file.load().valid()?;
    let location = &config
        .guard()
        .store_settings()
        .map(|settings| settings.location.clone())
        .ok_or_else(|| {
            Diagnostic::error(format!(
                "nothing in `{}` uses a database",
                file.path.display()
            ))
            .help(
                "what is stored counts once the file has `apis`, an `issuer`, or a `consent` grant",
            )
        })?;
    if location.is_missing() && !adds {
        return Err(Diagnostic::error(format!("{location} does not exist"))
            .help("`grantway serve` creates it")
            .into());
    }
    block_on(async {
        let store = open(location).await?;
        let outcome = work(config.guard(), &store).await;
        store.close().await;
        outcome
    })?
}

async fn open(location: &Location) -> Result<Store, Failure> {
    Store::open(location)
        .await
        .map_err(|error| Failure::new(format!("cannot open {location}: {error}")))
}

/// Runs a command's asynchronous part on this thread.
fn block_on<T>(work: impl Future<Output = T>) -> std::io::Result<T> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;
    let outcome = runtime.block_on(work);
    // A name look-up that hangs must not hold up the exit.
    runtime.shutdown_background();
    Ok(outcome)
}
