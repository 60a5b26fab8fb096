//! Reads Grantway's YAML files and reports their mistakes in place.
//!
//! A [`Source`] is parsed into a tree of [`Node`]s that remember where they stood. Each crate then
//! takes its own keys from [`Fields`] with serde, and whatever no crate took is an unknown key.
//!
//! This crate is a part of Grantway's implementation and offers no interface of its own.
#![doc(hidden)]

mod de;
mod diagnostic;
mod env;
mod fields;
mod limits;
mod node;
mod render;
mod source;
mod values;
mod yaml;

pub use diagnostic::{Diagnostic, Diagnostics, Span, did_you_mean, nearest, one_of};
pub use fields::Fields;
pub use limits::Limits;
pub use node::{Entry, Node};
pub use source::{Source, decode, read_file};
pub use values::{List, Name, PlainOr, Size, Spanned, Table, Time};
