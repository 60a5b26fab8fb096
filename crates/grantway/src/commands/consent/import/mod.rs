//! `grantway consent import`

mod file;
mod progress;

use std::path::Path;

use grantway_guard::Guard;
use grantway_store::{ImportConflict, ImportCounts, ImportProgress, Store};

use self::file::ImportFile;
pub(super) use self::file::LineError;
use self::progress::{Phase, Progress};
use crate::error::{CommandError, CommandResult};
use crate::output::{GREEN, plural};
use crate::terminal::println;

/// Every line is checked before the database is changed.
pub async fn run(path: &Path, notify: bool, guard: &Guard, store: &Store) -> CommandResult {
    let mut progress = Progress::default();
    let remembered = store.names().await?;
    let mut file = ImportFile::read(path, guard.policy(), &remembered, &mut progress)?;
    file.contents.notifies = notify;

    // Adopting the rules' names may rename stored data, so a file that must fail does so before.
    if let Err(grantway_store::Error::Import(conflict)) = file.contents.check(store.now()) {
        return Err(describe_conflict(conflict, &file.line_numbers).in_file(path));
    }
    guard.remember_names(store).await?;
    if !file.removed_types.is_empty() {
        store.remember_removed_types(&file.removed_types).await?;
    }

    let total = file.contents.consents.len();
    let on_progress = |step| match step {
        ImportProgress::Checked(done) => progress.show(Phase::Checking, done, total),
        ImportProgress::Applied(done) => progress.show(Phase::Importing, done, total),
    };
    let result = store.import(file.contents, on_progress).await;
    let is_accepted = progress.finish() == Some(Phase::Importing);

    match result {
        Ok(counts) => {
            print_summary(&counts);
            Ok(())
        }
        Err(grantway_store::Error::Import(conflict)) => {
            Err(describe_conflict(conflict, &file.line_numbers).in_file(path))
        }
        Err(error) if is_accepted => Err(CommandError::with_help(
            error,
            "the import is stored whole; a running server finishes it, and so does \
             `grantway consent list`",
        )),
        Err(error) => Err(error.into()),
    }
}

fn describe_conflict(conflict: ImportConflict, line_numbers: &[usize]) -> LineError {
    let line_of = |position: usize| line_numbers.get(position).copied().unwrap_or_default();

    let problem = conflict.reason;
    let reason = match conflict.other_position {
        Some(other) => format!("it {problem} line {}", line_of(other)),
        None => format!("it {problem}"),
    };
    LineError::new(line_of(conflict.position), reason)
}

fn print_summary(imported: &ImportCounts) {
    let mut summary = plural(imported.added, "consent");

    for (count, description) in [
        (imported.expired, "of them expired"),
        (imported.replaced, "of them in place of another"),
        (imported.revoked, "revoked"),
        (imported.known, "here already"),
        (imported.outdated, "left out, having ended or changed here"),
        (
            imported.still_sharing,
            "ended before a later consent, which stays active",
        ),
    ] {
        if count > 0 {
            summary += &format!("; {count} {description}");
        }
    }
    if imported.erased > 0 {
        summary += &format!("; {} erased", plural(imported.erased, "owner"));
    }

    println!("{GREEN}imported{GREEN:#} {summary}");
}
