//! `grantway consent import` and `export`

use std::fs::File;
use std::io::{self, BufWriter, IsTerminal, Read, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::time::{Duration, Instant};

use anstream::{eprintln, println};
use grantway_api::check_data_types;
use grantway_config::Diagnostic;
use grantway_guard::read_json;
use grantway_policy::{Denial, Policy};
use grantway_store::{Consent, ImportLine, Imported, Store};
use indicatif::{ProgressBar, ProgressStyle};

use crate::output::{Failure, GOOD, Outcome, count};

/// Every line is checked before the database is touched.
pub async fn import(path: &Path, policy: &Policy, store: &Store) -> Outcome {
    let bad_line = |number: usize, why: String| {
        Failure::from(
            Diagnostic::error(format!("{}, line {number}: {why}", path.display()))
                .help("nothing was imported"),
        )
    };
    let (mut numbers, mut consents) = (Vec::new(), Vec::new());
    for (number, text) in (1..)
        .zip(read(path)?.lines())
        .filter(|(_, text)| !text.trim().is_empty())
    {
        consents.push(
            consent(text, policy)
                .map_err(|denial| bad_line(number, denial.detail.replace("`body`", "it")))?,
        );
        numbers.push(number);
    }
    if let Some((position, why, other)) = Imported::clash(&consents, store.now()) {
        let number = |position: usize| numbers.get(position).copied().unwrap_or_default();
        return Err(bad_line(
            number(position),
            format!(
                "it {why}{}",
                other
                    .map(|other| format!(" line {}", number(other)))
                    .unwrap_or_default()
            ),
        ));
    }
    let progress = progress(consents.len());
    let imported = store.import(consents, progress).await?;
    let others = [
        (imported.expired, "of them expired"),
        (imported.revoked, "revoked"),
        (imported.known, "here already"),
        (imported.outdated, "left out, having ended here"),
    ];
    let others: String = others
        .iter()
        .filter(|(number, _)| *number > 0)
        .map(|(number, what)| format!("; {number} {what}"))
        .collect();
    println!(
        "{GOOD}imported{GOOD:#} {}{others}",
        count(imported.added, "consent")
    );
    Ok(())
}

fn read(path: &Path) -> Result<String, Failure> {
    let mut bytes = Vec::new();
    let read = match path.as_os_str() == "-" {
        true => io::stdin().read_to_end(&mut bytes),
        false => File::open(path).and_then(|mut file| file.read_to_end(&mut bytes)),
    };
    let text = read
        .map_err(|error| error.to_string())
        .and_then(|_| grantway_config::decode(&bytes));
    text.map_err(|why| Failure::new(format!("cannot read `{}`: {why}", path.display())))
}

fn consent(text: &str, policy: &Policy) -> Result<Consent, Denial> {
    let consent = read_json::<ImportLine>(text.as_bytes())?.into_consent()?;
    // History may name types that the file no longer has.
    if consent.status == grantway_store::ConsentStatus::Active {
        check_data_types(policy, "access", &consent.terms.access)?;
    }
    Ok(consent)
}

/// A bar on a terminal, and elsewhere a line every two seconds.
fn progress(total: usize) -> impl FnMut(usize) {
    let style = ProgressStyle::with_template("importing {wide_bar} {human_pos} of {human_len}");
    let bar = ProgressBar::new(total as u64)
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    let mut last_line = Instant::now();
    move |done| {
        bar.set_position(done as u64);
        if !io::stderr().is_terminal() && last_line.elapsed() >= Duration::from_secs(2) {
            last_line = Instant::now();
            eprintln!("importing: {done} of {total}");
        }
    }
}

pub async fn export(path: Option<&Path>, store: &Store) -> Outcome {
    let mut out: BufWriter<Box<dyn Write>> =
        BufWriter::new(match path.filter(|path| path.as_os_str() != "-") {
            Some(path) => {
                let file = File::options()
                    .write(true)
                    .create_new(true)
                    .mode(0o600)
                    .open(path);
                Box::new(file.map_err(|error| {
                    Failure::new(format!("cannot write `{}`: {error}", path.display()))
                })?)
            }
            None => Box::new(io::stdout()),
        });
    let write_line = |consent| {
        serde_json::to_writer(&mut out, &ImportLine::from(consent))?;
        out.write_all(b"\n")
    };
    store.export(write_line).await?;
    Ok(out.flush()?)
}
