//! Logs, metrics and traces.
//!
//! None of them holds a request's headers or query, because those carry secrets.

mod failures;
mod metrics;
mod request_log;
mod summary;
mod trace;

pub(crate) use self::failures::{CutCause, report_cut, report_invalid_http};
pub(crate) use self::metrics::Metrics;
pub(crate) use self::request_log::RequestLog;
pub(crate) use self::summary::RequestSummary;
pub(crate) use self::trace::Tracer;
