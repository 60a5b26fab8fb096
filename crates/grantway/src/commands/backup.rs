//! `grantway backup`

use std::path::PathBuf;

use anstream::println;

use crate::load::ConfigFile;
use crate::output::{GOOD, Outcome};

#[derive(clap::Args)]
pub struct Args {
    /// The copy to write; it must not exist
    file: PathBuf,
}

pub fn run(args: &Args, file: &ConfigFile) -> Outcome {
    super::with_store(file, false, async |_, store| {
        store.back_up(&args.file).await?;
        println!("{GOOD}wrote{GOOD:#} {}", args.file.display());
        Ok(())
    })
}
