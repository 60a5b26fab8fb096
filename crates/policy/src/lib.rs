//! Grantway's rules language and its one decision function.
//!
//! [`Policy::load`] compiles the rules. [`Policy::route`] finds what a request asks for, and
//! [`Routed::decide`] says whether a caller may have it. Nothing here does I/O or reads a clock.
//!
//! This crate is a part of Grantway's implementation and offers no interface of its own.
#![doc(hidden)]

mod action;
mod compile;
mod data;
mod decide;
mod denial;
mod endpoint;
mod explain;
mod grant;
mod identity;
mod lint;
mod path;
mod pattern;
mod policy;
mod role;
mod router;
mod scope;
mod syntax;
mod value;

pub use action::Action;
pub use decide::{Allowed, Routed};
pub use denial::{Code, Denial};
pub use endpoint::Endpoint;
pub use explain::Step;
pub use identity::{Account, Client, Identity, Subject, Tenant};
pub use policy::Policy;
pub use role::{covers, is_system};
pub use syntax::Schema;
