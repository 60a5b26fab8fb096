//! Consents, stored roles, the directory and the access log, in SQLite or PostgreSQL, and the view of them in memory.
//!
//! A [`Store`] reads and changes the database. A [`Node`] follows it, for a process that decides
//! requests. A change returns only once every node has it, or can no longer trust its view.
//!
//! This crate is a part of Grantway's implementation and offers no interface of its own.
#![doc(hidden)]

mod access_log;
mod change;
mod consents;
mod database;
pub mod directory;
mod directory_view;
mod error;
mod follow;
mod format;
mod import;
mod link;
mod listing;
mod log_writer;
mod model;
mod moving;
mod node;
mod records;
mod replica;
mod requests;
mod roles;
mod row;
mod secret;
mod settings;
mod sql;
mod store;
mod tickets;
pub mod time;
mod usage;
mod view;
mod watch;

pub use access_log::{Event, LogEntry, LogFilter};
pub use consents::{Erased, NewConsent};
pub use error::Error;
pub use import::{ImportLine, Imported};
pub use listing::{Filter, Page, Party};
pub use log_writer::RequestInfo;
pub use model::{Actor, Consent, ConsentStatus, Request, RequestStatus, Terms, check_name};
pub use node::Node;
pub use requests::Resolution;
pub use roles::check_role_name;
pub use secret::{new_secret, same_secret, sha256};
pub use settings::{Location, Section as Schema, Settings};
pub use store::{Clock, Store};
pub use tickets::Ticket;
pub use view::View;
pub use watch::ConsentWatch;
