//! The frame, branding and translations that all of Grantway's pages share.
//!
//! This crate is a part of Grantway's implementation and offers no interface of its own.
#![doc(hidden)]

mod branding;
mod language;
mod page;

pub use branding::{ASSETS_ROUTE, Branding, Section as Schema};
pub use language::Language;
pub use page::{Link, Page, SignedInUser, redirect};
