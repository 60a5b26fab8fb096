//! Joins Grantway's rules and tokens into a [`Permit`] or a [`Denial`].
//!
//! This crate is a part of Grantway's implementation and offers no interface of its own.
#![doc(hidden)]

mod credentials;
mod guard;
mod permit;
mod problem;

pub use grantway_policy::{Code, Denial};
pub use guard::{Guard, Refusal};
pub use permit::Permit;
pub use problem::problem;
