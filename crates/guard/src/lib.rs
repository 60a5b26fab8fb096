//! Joins Grantway's rules, tokens and store into a [`Permit`] or a [`Denial`].
//!
//! This crate is a part of Grantway's implementation and offers no interface of its own.
#![doc(hidden)]

mod credentials;
mod directory;
mod guard;
mod inquiry;
mod own_routes;
mod permit;
mod problem;

pub use grantway_policy::{Action, Code, Denial};
pub use grantway_store::Watch;
pub use grantway_token::{BuiltIn, Verified};
pub use guard::Guard;
pub use inquiry::{Inquiry, Step};
pub use own_routes::{Later, OwnRoutes, Served};
pub use permit::Permit;
pub use problem::problem;
