//! Prints to standard output and standard error. Everything that a command says goes through here.
//!
//! Unlike the standard library's macros, these never panic, and they escape the characters with
//! which other people's text could control the terminal.

use std::fmt::Arguments;
use std::io::{self, Write};
use std::sync::Mutex;

use grantway_config::escape_controls;

/// The first failure to write to standard output.
static OUTPUT_ERROR: Mutex<Option<io::Error>> = Mutex::new(None);

macro_rules! print_line {
    () => { $crate::terminal::write_output(format_args!("")) };
    ($($argument:tt)*) => { $crate::terminal::write_output(format_args!($($argument)*)) };
}

macro_rules! print_error_line {
    ($($argument:tt)*) => { $crate::terminal::write_error(format_args!($($argument)*)) };
}

pub(crate) use {print_error_line as eprintln, print_line as println};

/// A failure is kept for [`take_output_error`], so that a command still finishes its change.
pub fn write_output(line: Arguments) {
    let written = writeln!(
        anstream::stdout(),
        "{}",
        keep_only_styles(&line.to_string())
    );

    // A closed pipe means that its reader, such as `head`, has seen enough.
    if let Err(error) = written
        && error.kind() != io::ErrorKind::BrokenPipe
        && let Ok(mut first_error) = OUTPUT_ERROR.lock()
    {
        first_error.get_or_insert(error);
    }
}

/// If this fails, there is nowhere left to say so.
pub fn write_error(line: Arguments) {
    let _ = writeln!(
        anstream::stderr(),
        "{}",
        keep_only_styles(&line.to_string())
    );
}

pub fn take_output_error() -> Option<io::Error> {
    OUTPUT_ERROR.lock().ok()?.take()
}

/// Escapes all controls but the sequences that set a colour or a weight.
fn keep_only_styles(text: &str) -> String {
    let mut parts = text.split('\u{1b}');
    let mut safe = escape_controls(parts.next().unwrap_or_default()).into_owned();

    for part in parts {
        let after_numbers = part
            .strip_prefix('[')
            .map(|rest| rest.trim_start_matches(|c: char| c.is_ascii_digit() || c == ';'));
        let is_style = after_numbers.is_some_and(|rest| rest.starts_with('m'));

        safe.push_str(if is_style { "\u{1b}" } else { "\\u001b" });
        safe.push_str(&escape_controls(part));
    }
    safe.replace('\r', "\\r")
}
