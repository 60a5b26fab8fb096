//! Grantway's rules language and its one decision function.
//!
//! [`Policy::load`] compiles the rules. [`Policy::route`] finds what a request asks for, and
//! [`RoutedRequest::decide`] says whether a caller may have it. Nothing here does I/O or reads a clock.
//!
//! This crate is a part of Grantway's implementation and offers no interface of its own.
#![doc(hidden)]

mod action;
mod allowed;
mod compile;
mod compiled;
mod consent;
mod data;
mod decide;
mod denial;
mod endpoint;
mod explain;
mod grant;
mod identity;
mod items;
mod json;
mod judge;
mod lint;
mod miss;
mod path;
mod pattern;
mod policy;
mod principal;
mod role;
mod routed;
mod router;
mod scope;
mod syntax;
mod trial;
mod value;

pub use action::Action;
pub use allowed::{Allowed, Filtered};
pub use consent::{Access, AccessRecord, Grantee, PolicyData, Unavailable};
pub use data::DataType;
pub use decide::{Decision, DecisionInput};
pub use denial::{Code, Denial};
pub use endpoint::Endpoint;
pub use explain::{DirectiveResult, ItemResult};
pub use identity::{Account, Client, Identity, Subject, Tenant};
pub use json::{JsonError, check_json};
pub use policy::Policy;
pub use principal::Principal;
pub use role::{covers, is_system};
pub use routed::RoutedRequest;
pub use syntax::{Permission, Schema};
