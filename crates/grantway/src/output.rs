//! Terminal output: styles, diagnostics, tables and JSON.

use anstyle::{AnsiColor, Style};
use grantway_config::{Diagnostic, Source, escape_controls};

use crate::terminal::{eprintln, println};

pub const GREEN: Style = AnsiColor::Green.on_default().bold();
pub const RED: Style = AnsiColor::Red.on_default().bold();
pub const BOLD: Style = Style::new().bold();
pub const DIM: Style = Style::new().dimmed();

/// How many diagnostics are printed or logged for one file.
pub const MAX_DIAGNOSTICS: usize = 50;

#[derive(clap::Args)]
pub struct OutputFormat {
    /// Print JSON
    #[arg(long)]
    pub json: bool,
}

/// Prints diagnostics with the lines that they are about, errors first.
pub fn print_diagnostics(diagnostics: &[Diagnostic], source: &Source) {
    let mut by_severity: Vec<_> = diagnostics.iter().collect();
    by_severity.sort_by_key(|each| (!each.is_error(), each.is_advice()));

    for diagnostic in by_severity.into_iter().take(MAX_DIAGNOSTICS) {
        eprintln!("{}\n", diagnostic.render(source));
    }

    if diagnostics.len() > MAX_DIAGNOSTICS {
        eprintln!("… and {} more\n", diagnostics.len() - MAX_DIAGNOSTICS);
    }
}

/// As in "1 route" and "2 routes".
pub fn plural(count: usize, noun: &str) -> String {
    match count {
        1 => format!("1 {noun}"),
        _ => format!("{count} {noun}s"),
    }
}

pub fn print_json(value: &serde_json::Value) {
    println!("{value:#}");
}

/// Prints rows in aligned columns, under a header.
pub fn print_table<const N: usize>(header: [&str; N], rows: impl Iterator<Item = [String; N]>) {
    // Cells hold text from other people, which must not be able to control the terminal.
    let rows: Vec<_> = rows
        .map(|row| row.map(|cell| escape_controls(&cell).replace(char::is_control, " ")))
        .collect();

    let mut widths = header.map(str::len);
    for row in &rows {
        for (width, cell) in widths.iter_mut().zip(row) {
            *width = (*width).max(cell.chars().count());
        }
    }

    println!("{BOLD}{}{BOLD:#}", format_row(&header, &widths));
    for row in &rows {
        println!("{}", format_row(row, &widths));
    }
}

fn format_row(cells: &[impl AsRef<str>], widths: &[usize]) -> String {
    let mut line = String::new();
    for (cell, &width) in cells.iter().zip(widths) {
        line += &format!("{:<width$}  ", cell.as_ref());
    }

    line.trim_end().to_owned()
}
