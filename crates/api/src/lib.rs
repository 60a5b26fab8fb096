//! Grantway's own JSON APIs. KST and DFC are thin adapters over the one consent service.
//!
//! This crate is a part of Grantway's implementation and offers no interface of its own.
#![doc(hidden)]

mod api;
mod call;
mod consent;
mod dfc;
mod directory;
mod kst;
mod openapi;
mod paging;
mod permissions;
mod rate;
mod roles;
mod service;
mod settings;

pub use api::{Api, RouteProvider};
pub use call::{Call, Incoming, Problem};
pub use consent::LogRecord;
pub use rate::RateLimiter;
pub use service::{Side, check_data_types};
pub use settings::{ApiKind, Section as Schema};
