//! How commands talk to a person, and how they end.

use std::fmt::Display;
use std::process::ExitCode;

use anstream::eprintln;
use anstyle::{AnsiColor, Style};
use grantway_config::{Diagnostic, Source};

pub const GOOD: Style = AnsiColor::Green.on_default().bold();
pub const BAD: Style = AnsiColor::Red.on_default().bold();
pub const BOLD: Style = Style::new().bold();
pub const DIM: Style = Style::new().dimmed();

pub type Outcome = Result<(), Failure>;

pub enum Failure {
    /// A finding or a denial that has been printed.
    Shown,
    Error(Diagnostic),
}

impl Failure {
    pub fn new(message: impl Display) -> Self {
        Self::Error(Diagnostic::error(message.to_string()))
    }

    pub fn report(self) -> ExitCode {
        if let Self::Error(error) = self {
            eprintln!("{}", error.render(&Source::new("", "")));
        }
        ExitCode::FAILURE
    }
}

impl From<Diagnostic> for Failure {
    fn from(error: Diagnostic) -> Self {
        Self::Error(error)
    }
}

impl From<grantway_store::Error> for Failure {
    fn from(error: grantway_store::Error) -> Self {
        Self::new(error)
    }
}

impl From<grantway_policy::Denial> for Failure {
    fn from(denial: grantway_policy::Denial) -> Self {
        Self::new(denial)
    }
}

impl From<std::io::Error> for Failure {
    fn from(error: std::io::Error) -> Self {
        Self::new(error)
    }
}

/// Prints findings with the lines that they are about.
pub fn show(findings: &[Diagnostic], source: &Source) {
    const SHOWN: usize = 50;
    let (errors, warnings): (Vec<_>, Vec<_>) =
        findings.iter().partition(|finding| finding.is_error());
    for finding in errors.into_iter().chain(warnings).take(SHOWN) {
        eprintln!("{}\n", finding.render(source));
    }
    if findings.len() > SHOWN {
        eprintln!("… and {} more\n", findings.len() - SHOWN);
    }
}

/// As in "1 route" and "2 routes".
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

pub fn print_json(value: &serde_json::Value) {
    anstream::println!("{value:#}");
}

/// Prints rows in columns, under a heading. What others wrote cannot move the cursor.
pub fn table<const N: usize>(heading: [&str; N], rows: impl Iterator<Item = [String; N]>) {
    let rows: Vec<_> = rows
        .map(|row| row.map(|cell| cell.replace(char::is_control, " ")))
        .collect();
    let mut widths = heading.map(str::len);
    for row in &rows {
        widths
            .iter_mut()
            .zip(row)
            .for_each(|(width, cell)| *width = cell.chars().count().max(*width));
    }
    let line = |cells: [&str; N]| {
        cells
            .iter()
            .zip(widths)
            .map(|(cell, width)| format!("{cell:<width$}  "))
            .collect::<String>()
    };
    anstream::println!("{BOLD}{}{BOLD:#}", line(heading).trim_end());
    rows.iter().for_each(|row| {
        anstream::println!("{}", line(row.each_ref().map(String::as_str)).trim_end())
    });
}
