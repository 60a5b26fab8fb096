//! `grantway consent import`

use std::fmt::Display;
use std::fs;
use std::io::{self, IsTerminal, Read};
use std::path::Path;
use std::time::{Duration, Instant};

use anstream::{eprintln, println};
use grantway_api::check_data_types;
use grantway_config::decode_text;
use grantway_guard::read_json;
use grantway_policy::{Denial, Policy};
use grantway_store::{Consent, ConsentStatus, ImportConflict, ImportCounts, ImportLine, Store};
use indicatif::{ProgressBar, ProgressStyle};
use jiff::Timestamp;

use super::is_standard_stream;
use crate::error::{CommandError, CommandResult};
use crate::output::{GREEN, plural};

const PROGRESS_LINE_INTERVAL: Duration = Duration::from_secs(2);

/// Every line is checked before the database is changed.
pub async fn run(path: &Path, policy: &Policy, store: &Store) -> CommandResult {
    let file = ImportFile::read(path, policy)?;
    file.check_conflicts(store.now())?;

    let on_progress = progress_reporter(file.consents.len());
    let imported = store.import(file.consents, on_progress).await?;

    print_summary(&imported);
    Ok(())
}

struct ImportFile<'a> {
    path: &'a Path,
    consents: Vec<Consent>,
    /// The line that each consent is on. Blank lines are skipped.
    line_numbers: Vec<usize>,
}

impl<'a> ImportFile<'a> {
    fn read(path: &'a Path, policy: &Policy) -> CommandResult<Self> {
        let bytes = read_bytes(path).map_err(|error| cannot_read(path, error))?;
        let text = decode_text(&bytes).map_err(|error| cannot_read(path, error))?;

        let mut file = Self {
            path,
            consents: Vec::new(),
            line_numbers: Vec::new(),
        };

        for (line_number, line) in (1..).zip(text.lines()) {
            if line.trim().is_empty() {
                continue;
            }

            let consent = parse_line(line, policy).map_err(|denial| {
                // The detail is worded for an API call, where the JSON is the request's body.
                file.error_at(line_number, &denial.detail.replace("`body`", "it"))
            })?;
            file.consents.push(consent);
            file.line_numbers.push(line_number);
        }

        Ok(file)
    }

    /// Fails if the file's consents contradict each other.
    fn check_conflicts(&self, now: Timestamp) -> CommandResult {
        let Some(conflict) = ImportConflict::find(&self.consents, now) else {
            return Ok(());
        };

        let problem = conflict.reason;
        let reason = match conflict.other_position {
            Some(other) => format!("it {problem} line {}", self.line_number(other)),
            None => format!("it {problem}"),
        };
        Err(self.error_at(self.line_number(conflict.position), &reason))
    }

    fn line_number(&self, position: usize) -> usize {
        self.line_numbers.get(position).copied().unwrap_or_default()
    }

    fn error_at(&self, line_number: usize, reason: &str) -> CommandError {
        CommandError::with_help(
            format!("{}, line {line_number}: {reason}", self.path.display()),
            "nothing was imported",
        )
    }
}

fn read_bytes(path: &Path) -> io::Result<Vec<u8>> {
    if !is_standard_stream(path) {
        return fs::read(path);
    }

    let mut bytes = Vec::new();
    io::stdin().read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn cannot_read(path: &Path, reason: impl Display) -> CommandError {
    CommandError::message(format!("cannot read `{}`: {reason}", path.display()))
}

fn parse_line(text: &str, policy: &Policy) -> Result<Consent, Denial> {
    let line: ImportLine = read_json(text.as_bytes())?;
    let consent = line.into_consent()?;

    // A consent that has ended may name data types that the rules no longer have.
    if consent.status == ConsentStatus::Active {
        check_data_types(policy, "access", &consent.terms.access)?;
    }

    Ok(consent)
}

/// Shows a progress bar on a terminal, and elsewhere prints a line from time to time.
fn progress_reporter(total: usize) -> impl FnMut(usize) {
    let style = ProgressStyle::with_template("importing {wide_bar} {human_pos} of {human_len}")
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = ProgressBar::new(total as u64).with_style(style);
    let mut last_line_at = Instant::now();

    move |done| {
        bar.set_position(done as u64);

        if !io::stderr().is_terminal() && last_line_at.elapsed() >= PROGRESS_LINE_INTERVAL {
            last_line_at = Instant::now();
            eprintln!("importing: {done} of {total}");
        }
    }
}

fn print_summary(imported: &ImportCounts) {
    let mut summary = plural(imported.added, "consent");

    for (count, description) in [
        (imported.expired, "of them expired"),
        (imported.revoked, "revoked"),
        (imported.known, "here already"),
        (imported.outdated, "left out, having ended here"),
    ] {
        if count > 0 {
            summary += &format!("; {count} {description}");
        }
    }

    println!("{GREEN}imported{GREEN:#} {summary}");
}
