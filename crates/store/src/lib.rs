//! Consents, stored roles, the directory and the access log, in SQLite or PostgreSQL.
//!
//! A [`Store`] reads and changes the database. A process that decides requests also runs a
//! [`Node`], which keeps a [`View`] of the database in memory.
//!
//! | to see | read |
//! |---|---|
//! | how a consent is granted and revoked | `consent/lifecycle.rs` |
//! | where a revocation waits for the nodes | `wait_for_nodes` in `replication/change.rs` |
//! | where an access is written to the log | `access_log/writer.rs` |
//! | what a decision reads | `replication/view.rs` |
//! | how an import stays all or nothing without holding others up | `consent/import/mod.rs` |
//! | how an event is stored and delivered | `events/mod.rs` |
//! | which edits to the rules file are refused | `names/comparison.rs` |
//! | what a node cleans up in the background | `maintenance.rs` |
//!
//! This crate is a part of Grantway's implementation and offers no interface of its own.
#![doc(hidden)]

mod access_log;
mod actor;
mod authorizations;
mod consent;
mod contacts;
mod db;
pub mod directory;
mod error;
mod events;
mod hash;
mod ids;
mod job;
mod maintenance;
pub mod names;
mod replication;
mod roles;
mod secret;
mod settings;
mod store;
mod string_enum;
mod sync;
mod tickets;
pub mod time;
mod write_ahead_log;

pub use access_log::{Event, LogEntry, LogFilter, RequestInfo};
pub use actor::Actor;
pub use authorizations::{AuthorizationRecord, People, Profile};
pub use consent::{
    Acceptance, ConflictReason, Consent, ConsentFilter, ConsentRequest, ConsentStatus, DataWording,
    ErasureCounts, ExportLine, Import, ImportConflict, ImportCounts, ImportLine, ImportProgress,
    ImportedConsent, Invitation, InvitationStatus, Inviter, NewConsent, Offer, Party,
    RequestStatus, Resolution, Selection, Terms, Tombstone, Way, Wording,
};
pub use contacts::{Contact, CountedMail, DailyLimit, ProviderContact};
pub use db::{MoveError, Page, PostgresError, PostgresUrl, UrlError};
pub use error::Error;
pub use events::{
    Backlog, ConsentEvent, Dispatcher, EventData, EventType, FeedPage, Outbox, Receiver,
    Subscription,
};
pub use ids::check_name;
pub use maintenance::Chore;
pub use replication::{ConsentWatch, Node, View};
pub use roles::check_role_name;
pub use secret::{constant_time_eq, new_secret, sha256};
pub use settings::{Location, LocationError, Retention, Section as Schema, Settings};
pub use store::{Clock, Store};
pub use tickets::Ticket;
