//! The portal: the pages on which data owners decide on consent requests, see who accessed their
//! data, and revoke consents.
//!
//! This crate is a part of Grantway's implementation and offers no interface of its own.
#![doc(hidden)]

mod activity;
mod context;
mod invitation;
mod notices;
mod portal;
mod receipt;
mod requests;
mod routes;
mod settings;
mod share;
mod sharing;

pub use portal::Portal;
pub use settings::{Section as Schema, Settings};
