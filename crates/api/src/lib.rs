//! Grantway's own JSON APIs. KST and DFC are thin adapters over the one consent service.
//!
//! This crate is a part of Grantway's implementation and offers no interface of its own.
#![doc(hidden)]

mod api;
mod call;
mod consent;
mod dfc;
mod kst;
mod openapi;
mod rate;
mod roles;
mod service;
mod settings;

pub use api::Api;
pub use call::read_json;
pub use service::check_data_types;
pub use settings::Section as Schema;
