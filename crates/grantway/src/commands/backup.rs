//! `grantway backup`

use std::path::PathBuf;

use super::{IfMissing, with_store};
use crate::error::CommandResult;
use crate::load::ConfigFile;
use crate::output::GREEN;
use crate::terminal::println;

#[derive(clap::Args)]
pub struct Args {
    /// The copy to write; it must not exist
    file: PathBuf,
}

pub fn run(args: &Args, file: &ConfigFile) -> CommandResult {
    with_store(file, IfMissing::Fail, async |_, store| {
        store.back_up(&args.file).await?;

        println!("{GREEN}wrote{GREEN:#} {}", args.file.display());
        Ok(())
    })
}
