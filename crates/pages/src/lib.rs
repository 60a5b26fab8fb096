//! The look and the languages that Grantway's pages share.
//!
//! This crate is a part of Grantway's implementation and offers no interface of its own.
#![doc(hidden)]

mod language;
mod look;
mod page;

pub use language::Language;
pub use look::{ASSETS, Look, Section as Schema};
pub use page::{Link, Page, Person, redirect};
