//! `grantway migrate`

use std::path::Path;

use anstream::println;
use grantway_config::Diagnostic;
use grantway_store::Location;

use crate::load::ConfigFile;
use crate::output::{GOOD, Outcome, count};

#[derive(clap::Args)]
pub struct Args {
    /// An empty database, as `postgres://user@host/name`; PGPASSWORD keeps the password off the command line
    #[arg(long, value_name = "URL")]
    to: String,
}

pub fn run(args: &Args, file: &ConfigFile) -> Outcome {
    let target = Location::parse(&args.to, Path::new("")).ok_or_else(|| {
        Diagnostic::error("`--to` is not the address of a database")
            .help("write `postgres://user@host/name`")
    })?;
    super::with_store(file, false, async |_, store| {
        store
            .move_to(&target, |table, rows| {
                println!("{table}: {}", count(rows as usize, "row"))
            })
            .await?;
        println!(
            "{GOOD}copied and verified{GOOD:#}; {} keeps its data, and takes no more changes or servers",
            store.location()
        );
        println!(
            "Set `database` in `{}` to the new address, and start the server.",
            file.path.display()
        );
        Ok(())
    })
}
