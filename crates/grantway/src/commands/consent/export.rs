//! `grantway consent export`

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use grantway_store::{ImportLine, Store};

use super::is_standard_stream;
use crate::error::{CommandError, CommandResult};

pub async fn run(path: Option<&Path>, store: &Store) -> CommandResult {
    let destination: Box<dyn Write> = match path {
        Some(path) if !is_standard_stream(path) => Box::new(create_private_file(path)?),
        _ => Box::new(io::stdout()),
    };
    let mut writer = BufWriter::new(destination);

    let write_line = |consent| {
        serde_json::to_writer(&mut writer, &ImportLine::from(consent))?;
        writer.write_all(b"\n")
    };
    store.export(write_line).await?;

    writer.flush()?;
    Ok(())
}

/// Creates a new file that only its owner can read.
fn create_private_file(path: &Path) -> CommandResult<File> {
    File::options()
        .write(true)
        .create_new(true)
        .mode(0o600)
        .open(path)
        .map_err(|error| CommandError::write(path, error))
}
