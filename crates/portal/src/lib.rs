//! The pages on which data owners see who is asking, decide, see who looked, and take it back.
//!
//! This crate is a part of Grantway's implementation and offers no interface of its own.
#![doc(hidden)]

mod activity;
mod chart;
mod choice;
mod download;
mod portal;
mod requests;
mod routes;
mod settings;
mod share;
mod sharing;
mod visit;
mod words;

pub use portal::Portal;
pub use settings::{Section as Schema, Settings};
