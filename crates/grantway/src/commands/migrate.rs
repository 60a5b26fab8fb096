//! `grantway migrate`

use std::path::Path;

use grantway_store::Location;

use super::{IfMissing, with_store};
use crate::error::{CommandError, CommandResult};
use crate::load::ConfigFile;
use crate::output::{GREEN, plural};
use crate::terminal::println;

#[derive(clap::Args)]
pub struct Args {
    /// An empty database, as `postgres://user@host/name`; PGPASSWORD keeps the password off the
    /// command line
    #[arg(long, value_name = "URL")]
    to: String,
}

pub fn run(args: &Args, file: &ConfigFile) -> CommandResult {
    let target = Location::parse(&args.to, Path::new("")).map_err(|error| {
        CommandError::with_help(
            format!("`--to`: {error}"),
            "write `postgres://user@host/name`",
        )
    })?;

    with_store(file, IfMissing::Fail, async |_, store| {
        store
            .move_to_postgres(&target, |table, rows| {
                println!("{table}: {}", plural(rows as usize, "row"));
            })
            .await?;

        println!(
            "{GREEN}copied and verified{GREEN:#}; \
             {} keeps its data, and takes no more changes or servers",
            store.location()
        );
        println!(
            "Set `database` in `{}` to the new address, and start the server.",
            file.path.display()
        );
        Ok(())
    })
}
