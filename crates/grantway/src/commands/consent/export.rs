//! `grantway consent export`

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use grantway_config::escape_controls;
use grantway_store::{Error, Store};
use tempfile::NamedTempFile;

use super::csv::CsvWriter;
use super::is_standard_stream;
use crate::error::{CommandError, CommandResult};

#[derive(clap::Args)]
pub struct Args {
    /// It must not exist [default: standard output]
    file: Option<PathBuf>,
    #[arg(long, value_enum, default_value = "jsonl")]
    format: Format,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Jsonl,
    Csv,
}

pub async fn run(args: &Args, store: &Store) -> CommandResult {
    match args.file.as_deref() {
        Some(path) if !is_standard_stream(path) => match to_file(path, args.format, store).await {
            Err(Error::ExportWrite(error)) => Err(CommandError::write(path, error)),
            result => Ok(result?),
        },
        _ => match write_all(io::stdout(), args.format, store).await {
            // The reader, such as `head`, has seen enough.
            Err(Error::ExportWrite(error)) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
            Err(Error::ExportWrite(error)) => Err(CommandError::Output(error)),
            result => Ok(result?),
        },
    }
}

/// The file gets its name only once it is whole, and only its owner can read it.
async fn to_file(path: &Path, format: Format, store: &Store) -> Result<(), Error> {
    if path.symlink_metadata().is_ok() {
        let exists = io::Error::new(io::ErrorKind::AlreadyExists, "it exists already");
        return Err(Error::ExportWrite(exists));
    }

    let folder = path.parent().unwrap_or(Path::new("."));
    let temporary = NamedTempFile::with_prefix_in(".grantway-export-", folder);
    let temporary = temporary.map_err(Error::ExportWrite)?;

    write_all(temporary.as_file(), format, store).await?;
    temporary.as_file().sync_all().map_err(Error::ExportWrite)?;

    match temporary.persist_noclobber(path) {
        Ok(_) => Ok(()),
        Err(failed) => Err(Error::ExportWrite(failed.error)),
    }
}

async fn write_all(output: impl Write, format: Format, store: &Store) -> Result<(), Error> {
    let mut output = BufWriter::new(output);

    match format {
        Format::Jsonl => {
            let write_line = |line| {
                let json = serde_json::to_string(&line)?;
                writeln!(output, "{}", escape_controls(&json))
            };
            store.export(write_line).await?;
        }
        Format::Csv => {
            let mut writer = CsvWriter::new(&mut output).map_err(Error::ExportWrite)?;
            store.export(|line| writer.write(line)).await?;
        }
    }
    output.flush().map_err(Error::ExportWrite)
}
