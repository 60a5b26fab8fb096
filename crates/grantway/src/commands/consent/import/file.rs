//! Reads a file of consents: JSON Lines, a JSON array or CSV, whatever its name is.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::WINDOWS_1252;
use grantway_api::check_data_types;
use grantway_config::{DecodeError, decode_text_keeping_line_ends};
use grantway_guard::{Denial, read_json};
use grantway_policy::{Access, Policy};
use grantway_store::names::Names;
use grantway_store::{ConsentStatus, ExportLine, Import, ImportLine, Terms, Tombstone};
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::value::RawValue;

use super::progress::{Phase, Progress};
use crate::commands::consent::{csv, is_standard_stream};
use crate::error::{CommandError, CommandResult};

pub(super) struct ImportFile {
    pub(super) contents: Import,
    /// The line that each consent starts on.
    pub(super) line_numbers: Vec<usize>,
    /// The data types that active consents name and the rules lack, each with its last title.
    pub(super) removed_types: BTreeMap<String, String>,
}

/// What is wrong with one line.
pub(in crate::commands::consent) struct LineError {
    line_number: usize,
    reason: String,
}

impl LineError {
    pub(in crate::commands::consent) fn new(line_number: usize, reason: impl Display) -> Self {
        Self {
            line_number,
            reason: reason.to_string(),
        }
    }

    pub(super) fn in_file(self, path: &Path) -> CommandError {
        let Self {
            line_number,
            reason,
        } = self;

        CommandError::with_help(
            format!("{}, line {line_number}: {reason}", path.display()),
            "nothing was imported",
        )
    }
}

impl ImportFile {
    pub(super) fn read(
        path: &Path,
        policy: &Policy,
        remembered: &Names,
        progress: &mut Progress,
    ) -> CommandResult<Self> {
        let bytes = read_bytes(path).map_err(|error| cannot_read(path, error))?;
        let text = decode(&bytes).map_err(|error| cannot_read(path, error))?;
        drop(bytes);

        let mut file = Self {
            contents: Import::default(),
            line_numbers: Vec::new(),
            removed_types: BTreeMap::new(),
        };

        let total = text.lines().count();
        let add = |line_number, line| {
            progress.show(Phase::Reading, line_number, total);
            file.add(line_number, line, policy, remembered)
                .map_err(|denial| LineError::new(line_number, denial))
        };

        let read = match text.trim_start().chars().next() {
            None | Some('{') => read_json_lines(&text, add),
            Some('[') if is_json_array(&text) => read_json_array(&text, add),
            Some(_) => csv::read(&text, add),
        };
        read.map_err(|error| error.in_file(path))?;
        Ok(file)
    }

    fn add(
        &mut self,
        line_number: usize,
        line: ExportLine,
        policy: &Policy,
        remembered: &Names,
    ) -> Result<(), Denial> {
        let mut line = match line {
            ExportLine::Consent(line) => *line,
            ExportLine::Erasure(tombstone) => {
                tombstone.check()?;
                self.contents.erasures.push(tombstone);
                return Ok(());
            }
        };

        let mut removed = std::mem::take(&mut line.removed);
        let has_id = line.id.is_some();
        let mut imported = line.into_imported()?;

        // After the id is derived, so that a file from before a rename still gives the same ids.
        let consent = &mut imported.consent;
        apply_renames(&mut consent.terms, policy)?;

        // An export from before a type's removal must still serve for a restore.
        if has_id {
            for name in consent.terms.access.0.keys() {
                if let Some(known) = remembered.data_types.get(name)
                    && !policy.data_types().any(|current| *current.name == **name)
                {
                    removed
                        .entry(name.clone())
                        .or_insert_with(|| known.text.clone());
                }
            }
        }

        // A consent that has ended may name data types that the rules no longer have.
        if consent.status == ConsentStatus::Active {
            self.check_access(&consent.terms.access, &removed, policy, remembered)?;
        }

        self.contents.consents.push(imported);
        self.line_numbers.push(line_number);
        Ok(())
    }

    /// Each data type must be in the rules, unless the export knew that it had been removed.
    fn check_access(
        &mut self,
        access: &Access,
        removed: &BTreeMap<String, String>,
        policy: &Policy,
        remembered: &Names,
    ) -> Result<(), Denial> {
        if removed.is_empty() {
            return check_data_types(policy, "access", access);
        }

        let mut others = access.clone();
        for (name, title) in removed {
            if others.0.remove(name).is_none() {
                continue;
            }

            let current = policy.data_types().find(|known| *known.name == **name);
            let title_here = match current {
                Some(data_type) => Some(data_type.title.fallback()),
                None => remembered
                    .data_types
                    .get(name)
                    .map(|known| known.text.as_str()),
            };
            if let Some(other) = title_here.filter(|here| *here != title) {
                let problem = format!("has `{name}` as {title:?}, and here that is {other:?}");
                return Err(Denial::invalid("removed", problem));
            }
            self.removed_types.insert(name.clone(), title.clone());
        }
        check_data_types(policy, "access", &others)
    }
}

fn apply_renames(terms: &mut Terms, policy: &Policy) -> Result<(), Denial> {
    let Terms { access, only, .. } = terms;

    for data_type in policy.data_types() {
        if let Some(old_name) = &data_type.was
            && let Some(actions) = access.0.remove(old_name)
        {
            let new_name = &*data_type.name;
            if access.0.contains_key(new_name) && only.get(new_name) != only.get(old_name) {
                let problem = format!(
                    "differs between `{old_name}` and `{new_name}`, which are one data type"
                );
                return Err(Denial::invalid("only", problem));
            }

            let renamed = access.0.entry(data_type.name.to_string()).or_default();
            renamed.extend(actions);

            if let Some(bounds) = only.0.remove(old_name) {
                only.0.entry(data_type.name.to_string()).or_insert(bounds);
            }
        }
    }
    Ok(())
}

fn read_bytes(path: &Path) -> io::Result<Vec<u8>> {
    if !is_standard_stream(path) {
        return std::fs::read(path);
    }

    let mut bytes = Vec::new();
    io::stdin().read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// Spreadsheets save CSV in the system's code page. JSON is always Unicode.
fn decode(bytes: &[u8]) -> Result<String, DecodeError> {
    let error = match decode_text_keeping_line_ends(bytes) {
        Ok(text) => return Ok(text),
        Err(error) => error,
    };

    let is_json = matches!(bytes.trim_ascii_start(), [b'{' | b'[', ..]);
    let is_binary = bytes.contains(&0);
    // With UTF-8 in it too, the file is damaged, and a guess would change those names.
    let has_utf8 = bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii());
    if is_json || is_binary || has_utf8 {
        return Err(error);
    }

    Ok(WINDOWS_1252.decode_without_bom_handling(bytes).0.into())
}

fn cannot_read(path: &Path, reason: impl Display) -> CommandError {
    CommandError::with_help(
        format!("cannot read `{}`: {reason}", path.display()),
        "an import takes JSON Lines, a JSON array, or CSV; save a workbook as CSV first",
    )
}

/// A spreadsheet's title may start with a bracket too.
fn is_json_array(text: &str) -> bool {
    let inside = text.trim_start().trim_start_matches('[');
    inside.trim_start().starts_with(['{', ']'])
}

fn read_json_lines(
    text: &str,
    mut add: impl FnMut(usize, ExportLine) -> Result<(), LineError>,
) -> Result<(), LineError> {
    let lines = text.lines().flat_map(|line| line.split('\r'));

    for (line_number, line) in (1..).zip(lines) {
        if !line.trim().is_empty() {
            add(line_number, parse_object(line_number, line)?)?;
        }
    }
    Ok(())
}

fn read_json_array(
    text: &str,
    mut add: impl FnMut(usize, ExportLine) -> Result<(), LineError>,
) -> Result<(), LineError> {
    let objects: Vec<&RawValue> = serde_json::from_str(text).map_err(|error| {
        LineError::new(error.line(), format!("the array is not valid: {error}"))
    })?;

    let mut line_number = 1;
    let mut counted_up_to = 0;
    for object in objects {
        // Each object is a slice of the text.
        let start = object.get().as_ptr().addr() - text.as_ptr().addr();
        let skipped = text.get(counted_up_to..start).unwrap_or_default();
        line_number += skipped.matches('\n').count();
        counted_up_to = start;

        add(line_number, parse_object(line_number, object.get())?)?;
    }
    Ok(())
}

fn parse_object(line_number: usize, json: &str) -> Result<ExportLine, LineError> {
    #[derive(Deserialize)]
    struct Kind {
        erased: Option<IgnoredAny>,
    }

    let is_erasure = json.contains("\"erased\"")
        && serde_json::from_str(json).is_ok_and(|kind: Kind| kind.erased.is_some());

    let parsed = if is_erasure {
        read_json::<Tombstone>(json.as_bytes()).map(ExportLine::Erasure)
    } else {
        read_json::<Box<ImportLine>>(json.as_bytes()).map(ExportLine::Consent)
    };
    parsed.map_err(|error| match error.field {
        Some(field) => LineError::new(line_number, format!("`{field}` {}", error.problem)),
        None => LineError::new(line_number, format!("it {}", error.problem)),
    })
}
