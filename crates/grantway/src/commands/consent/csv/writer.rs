//! Writes the lines of an export as CSV.

use std::io::{self, Write};

use grantway_config::escape_cell;
use grantway_store::{ExportLine, ImportLine};
use jiff::Timestamp;
use serde::Serialize;

use super::{COLUMNS, access};

/// Without this at the start of a file, Excel does not read it as UTF-8.
const BYTE_ORDER_MARK: &str = "\u{feff}";

pub(in crate::commands::consent) struct CsvWriter<W: Write>(W);

impl<W: Write> CsvWriter<W> {
    /// Writes the header.
    pub(in crate::commands::consent) fn new(mut output: W) -> io::Result<Self> {
        write!(output, "{BYTE_ORDER_MARK}{}\r\n", COLUMNS.join(","))?;
        Ok(Self(output))
    }

    pub(in crate::commands::consent) fn write(&mut self, line: ExportLine) -> io::Result<()> {
        let cells = COLUMNS.map(|column| {
            let cell = match (&line, column) {
                (ExportLine::Erasure(tombstone), "erased") => Some(tombstone.erased.clone()),
                (ExportLine::Erasure(tombstone), "at") => Some(tombstone.at.to_string()),
                (ExportLine::Erasure(_), _) => None,
                (ExportLine::Consent(consent), _) => consent_cell(consent, column),
            };
            escape_cell(&cell.unwrap_or_default())
        });

        // The row is built apart, so that an error of the output keeps its kind.
        let mut row = Vec::new();
        csv::WriterBuilder::new()
            .terminator(csv::Terminator::CRLF)
            .from_writer(&mut row)
            .write_record(cells)?;
        self.0.write_all(&row)
    }
}

fn consent_cell(line: &ImportLine, column: &str) -> Option<String> {
    let time = |time: Option<Timestamp>| time.map(|time| time.to_string());

    match column {
        "id" => line.id.clone(),
        "owner" => Some(line.owner.clone()),
        "grantee" => Some(line.grantee.to_string()),
        "access" => Some(access::format(&line.access)),
        "only" if !line.only.is_empty() => json(&line.only),
        "purpose" => line.purpose.clone(),
        "statement" => line.statement.clone(),
        "expires_at" => time(line.expires_at),
        "status" => line.status.map(|status| status.as_str().into()),
        "created_at" => time(line.created_at),
        "ended_at" => time(line.ended_at),
        "request" => line.request.clone(),
        "scopes" if !line.scopes.is_empty() => json(&line.scopes),
        "removed" if !line.removed.is_empty() => json(&line.removed),
        _ => None,
    }
}

fn json(value: &impl Serialize) -> Option<String> {
    serde_json::to_string(value).ok()
}
