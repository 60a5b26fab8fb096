//! Grantway's built-in JSON APIs. KST and DFC are thin adapters over the one consent service.
//!
//! This crate is a part of Grantway's implementation and offers no interface of its own.
#![doc(hidden)]

mod api;
mod call;
mod consent;
mod consent_service;
mod dfc;
mod directory;
mod kst;
mod openapi;
mod pagination;
mod problem;
mod rate_limit;
mod resource_metadata;
mod roles;
mod settings;
mod wording;

pub use api::{Api, RouteProvider};
pub use call::{ApiCall, BuiltInRequest};
pub use consent::{EventResponse, LogEntryResponse, Receipt, invitation_url};
pub use consent_service::{Side, check_data_types, check_requested_access, people_of};
pub use pagination::Pagination;
pub use problem::Problem;
pub use rate_limit::RateLimiter;
pub use settings::{ApiKind, Platform, Section as Schema, Settings};
pub use wording::{ResourceLists, default_wording, named_resources, wording};
