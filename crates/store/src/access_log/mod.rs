//! The access log, in which owners see who used their data and what became of their consents.
//!
//! Three things write to it: [`writer`] for each allowed access, before the request is served;
//! [`refusals`] for refused accesses, in the background; and [`consent_events`] for changes to
//! consents and requests, in their own transactions.

mod aggregate;
mod consent_events;
mod entry;
mod long_lists;
mod refusals;
mod retention;
mod search;
mod usage;
mod writer;

pub(crate) use consent_events::ConsentLogEntry;
pub use entry::{Event, LogEntry};
pub(crate) use refusals::RefusalCounter;
pub(crate) use retention::delete_some_usage;
pub use search::LogFilter;
pub(crate) use writer::LogWriter;
pub use writer::RequestInfo;

pub(crate) const MILLISECONDS_PER_HOUR: i64 = 3_600_000;
