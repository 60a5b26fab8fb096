//! Reads consents from CSV. The header may follow a title, and says what separates the cells.

use std::collections::BTreeMap;

use csv::{ReaderBuilder, StringRecord};
use grantway_config::{did_you_mean, unescape_cell};
use grantway_guard::Denial;
use grantway_policy::Grantee;
use grantway_store::{ConsentStatus, ExportLine, ImportLine, Tombstone};
use jiff::Timestamp;
use serde::de::DeserializeOwned;

use super::{COLUMNS, access, date};
use crate::commands::consent::import::LineError;

const SEPARATORS: [u8; 3] = [b',', b';', b'\t'];
const GRANTEE_COLUMNS: [&str; 2] = ["client", "user"];
const SPREADSHEET_ERRORS: [&str; 7] = [
    "#N/A", "#NV", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!",
];
const MAX_ROWS_BEFORE_HEADER: usize = 20;

pub(in crate::commands::consent) fn read(
    text: &str,
    mut add: impl FnMut(usize, ExportLine) -> Result<(), LineError>,
) -> Result<(), LineError> {
    let is_header = |row: &(usize, StringRecord)| {
        let names: Vec<_> = row.1.iter().map(column_name).collect();
        names.len() > 1 && names.iter().any(|name| name == "owner")
    };

    for separator in SEPARATORS {
        let mut rows = rows(text, separator);
        let Some((line_number, header)) =
            rows.by_ref().take(MAX_ROWS_BEFORE_HEADER).find(is_header)
        else {
            continue;
        };
        let columns = columns(&header).map_err(|error| LineError::new(line_number, error))?;

        let mut rows = rows.peekable();
        while let Some((line_number, record)) = rows.next() {
            // The cells that are missing may have said that the consent has ended.
            let is_unfinished = rows.peek().is_none() && !text.ends_with(['\r', '\n']);
            if is_unfinished && record.len() < columns.len() {
                let reason = "it has fewer cells than the header, so the file may be cut short";
                return Err(LineError::new(line_number, reason));
            }

            let line = Row::new(&columns, &record).and_then(Row::into_line);
            if let Some(line) = line.map_err(|error| LineError::new(line_number, error))? {
                add(line_number, line)?;
            }
        }
        return Ok(());
    }

    let reason = "this is neither JSON nor CSV with the columns `owner`, `grantee` and `access`";
    Err(LineError::new(1, reason))
}

/// Each row with the line that it starts on.
fn rows(text: &str, separator: u8) -> impl Iterator<Item = (usize, StringRecord)> {
    let reader = ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());

    let mut line_number = 1;
    let mut counted_up_to = 0;

    // Reading cannot fail: the text is UTF-8 and in memory, and rows may have any length.
    reader.into_records().flatten().map(move |record| {
        // A record's position may be that of the line ends before it.
        let position = record.position().map_or(0, |at| at.byte() as usize);
        let rest = text.get(position..).unwrap_or_default();
        let start = text.len() - rest.trim_start_matches(['\r', '\n']).len();

        let skipped = text.get(counted_up_to..start).unwrap_or_default();
        line_number += skipped.replace("\r\n", "\n").matches(['\r', '\n']).count();
        counted_up_to = start;
        (line_number, record)
    })
}

/// `Expires at` is `expires_at`.
fn column_name(cell: &str) -> String {
    cell.trim().to_lowercase().replace([' ', '-'], "_")
}

/// An unknown column is refused, since it may hold a limit such as an end date.
fn columns(header: &StringRecord) -> Result<Vec<String>, Denial> {
    let known = || COLUMNS.into_iter().chain(GRANTEE_COLUMNS);

    let mut columns = Vec::new();
    for name in header.iter().map(column_name) {
        if !name.is_empty() && columns.contains(&name) {
            return Err(Denial::invalid(&name, "is the name of two columns"));
        }
        if !name.is_empty() && !known().any(|known| known == name) {
            let help = did_you_mean(&name, known());
            return Err(Denial::invalid(
                &name,
                format!("is not a known column: {help}"),
            ));
        }
        columns.push(name);
    }
    Ok(columns)
}

/// The cells of a row that are not empty, by their columns.
struct Row<'a>(BTreeMap<&'a str, String>);

impl<'a> Row<'a> {
    fn new(columns: &'a [String], record: &StringRecord) -> Result<Self, Denial> {
        let mut cells = BTreeMap::new();

        for (index, cell) in record.iter().enumerate() {
            match columns.get(index) {
                _ if cell.trim().is_empty() => {}
                Some(column) if !column.is_empty() => {
                    cells.insert(column.as_str(), unescape_cell(cell));
                }
                _ => {
                    let position = format!("cell {}", index + 1);
                    return Err(Denial::invalid(&position, "is under no column's name"));
                }
            }
        }
        Ok(Self(cells))
    }

    /// `None` for an empty row.
    fn into_line(mut self) -> Result<Option<ExportLine>, Denial> {
        if self.0.is_empty() {
            return Ok(None);
        }

        let line = match self.trimmed("erased") {
            Some(erased) => ExportLine::Erasure(Tombstone {
                erased,
                at: required("at", self.time("at")?)?,
            }),
            None => ExportLine::Consent(Box::new(self.consent()?)),
        };

        match self.0.keys().next() {
            Some(column) => Err(Denial::invalid(
                column,
                "does not go with the row's other cells",
            )),
            None => Ok(Some(line)),
        }
    }

    fn consent(&mut self) -> Result<ImportLine, Denial> {
        let id = self.name("id")?;

        // In an export, which has ids, a space at the end of a name is a part of it.
        if id.is_none() {
            for cell in self.0.values_mut() {
                *cell = cell.trim().into();
            }
        }

        let access = required("access", self.trimmed("access"))?;
        Ok(ImportLine {
            id: id.map(|id| id.trim().into()),
            owner: required("owner", self.name("owner")?)?,
            grantee: self.grantee()?,
            access: access::parse(&access).map_err(|error| Denial::invalid("access", error))?,
            only: self.json("only")?,
            purpose: self.0.remove("purpose"),
            statement: self.0.remove("statement"),
            expires_at: self.time("expires_at")?,
            status: self.status()?,
            created_at: self.time("created_at")?,
            ended_at: self.time("ended_at")?,
            request: self.trimmed("request"),
            scopes: self.json("scopes")?,
            removed: self.json("removed")?,
        })
    }

    fn grantee(&mut self) -> Result<Grantee, Denial> {
        if let Some(id) = self.name("client")? {
            return Ok(Grantee::Client(id));
        }
        if let Some(id) = self.name("user")? {
            return Ok(Grantee::User(id));
        }

        let cell = required("grantee", self.0.remove("grantee"))?;
        match Grantee::parse(cell.trim_start()) {
            Some(grantee) => Ok(grantee.to()),
            None => Err(Denial::invalid(
                "grantee",
                "is not `client:ID` or `user:ID`",
            )),
        }
    }

    fn status(&mut self) -> Result<Option<ConsentStatus>, Denial> {
        let Some(cell) = self.trimmed("status") else {
            return Ok(None);
        };

        serde_json::from_value(cell.to_lowercase().into())
            .map_err(|_| Denial::invalid("status", "must be `active`, `revoked` or `expired`"))
    }

    fn trimmed(&mut self, column: &str) -> Option<String> {
        Some(self.0.remove(column)?.trim().into())
    }

    fn name(&mut self, column: &str) -> Result<Option<String>, Denial> {
        match self.0.remove(column) {
            Some(cell) if is_rounded_number(&cell) => Err(Denial::invalid(
                column,
                "is a number that the spreadsheet has rounded: format the column as text",
            )),
            Some(cell) if SPREADSHEET_ERRORS.contains(&cell.trim()) => {
                Err(Denial::invalid(column, "is the error of a formula"))
            }
            cell => Ok(cell),
        }
    }

    fn time(&mut self, column: &str) -> Result<Option<Timestamp>, Denial> {
        let time = self.trimmed(column).map(|cell| date::parse(&cell));
        time.transpose()
            .map_err(|error| Denial::invalid(column, error))
    }

    fn json<T: DeserializeOwned + Default>(&mut self, column: &str) -> Result<T, Denial> {
        match self.0.remove(column) {
            Some(cell) => serde_json::from_str(&cell)
                .map_err(|_| Denial::invalid(column, "is not the JSON that an export has there")),
            None => Ok(T::default()),
        }
    }
}

fn required<T>(column: &str, cell: Option<T>) -> Result<T, Denial> {
    cell.ok_or_else(|| Denial::invalid(column, "is missing"))
}

/// A spreadsheet saves a long id such as a meter's as `5.71313E+17`.
fn is_rounded_number(cell: &str) -> bool {
    cell.contains("E+") && cell.replace(',', ".").parse::<f64>().is_ok()
}
