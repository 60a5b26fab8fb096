//! JSON logs on standard error.

use grantway_config::{Diagnostic, Source};
use tracing_appender::non_blocking::{NonBlockingBuilder, WorkerGuard};

/// Lines are written by a thread of their own, and dropped if it falls too far behind: a full pipe
/// must not stop the proxy. The guard flushes them.
pub fn start() -> WorkerGuard {
    let (writer, guard) = NonBlockingBuilder::default()
        .buffered_lines_limit(16_384)
        .finish(std::io::stderr());
    let format = tracing_subscriber::fmt()
        .json()
        .flatten_event(true)
        .with_target(false)
        .with_current_span(false);
    // Fails only if logging has been started before.
    let _ = format
        .with_span_list(false)
        .with_max_level(tracing::Level::INFO)
        .with_writer(writer)
        .try_init();
    guard
}

pub fn findings(findings: &[Diagnostic], source: &Source) {
    for finding in findings.iter().take(50) {
        match finding.is_error() {
            true => tracing::error!("{}", finding.summary(source)),
            false => tracing::warn!("{}", finding.summary(source)),
        }
    }
}
