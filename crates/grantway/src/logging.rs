//! JSON logs on standard error.

use std::io::{self, Write};

use grantway_config::{Diagnostic, Source, escape_controls};
use tracing_appender::non_blocking::{NonBlockingBuilder, WorkerGuard};

use crate::output::MAX_DIAGNOSTICS;

const MAX_BUFFERED_LINES: usize = 16_384;

/// JSON may hold U+202E and the C1 controls as they are, and a log viewer would act on them.
struct EscapedStderr;

impl Write for EscapedStderr {
    /// Each call brings one whole line.
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        let text = String::from_utf8_lossy(line);
        io::stderr().write_all(escape_controls(&text).as_bytes())?;
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        io::stderr().flush()
    }
}

/// Starts logging. Dropping the guard flushes the log.
///
/// A separate thread writes the lines, and they are dropped if it falls too far behind: a full
/// pipe must not block the proxy.
pub fn start() -> WorkerGuard {
    let (writer, guard) = NonBlockingBuilder::default()
        .buffered_lines_limit(MAX_BUFFERED_LINES)
        .finish(EscapedStderr);

    let subscriber = tracing_subscriber::fmt()
        .json()
        .flatten_event(true)
        .with_target(false)
        .with_current_span(false)
        .with_span_list(false)
        .with_max_level(tracing::Level::INFO)
        .with_writer(writer);

    // This fails only if logging has already been started.
    let _ = subscriber.try_init();

    guard
}

pub fn log_diagnostics(diagnostics: &[Diagnostic], source: &Source) {
    // Advice is for whoever writes the file, and `check` shows it.
    let logged = diagnostics.iter().filter(|each| !each.is_advice());

    for diagnostic in logged.take(MAX_DIAGNOSTICS) {
        let summary = diagnostic.summary(source);

        if diagnostic.is_error() {
            tracing::error!("{summary}");
        } else {
            tracing::warn!("{summary}");
        }
    }
}
