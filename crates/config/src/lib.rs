//! Reads Grantway's YAML files, and reports errors with their positions.
//!
//! A [`Source`] is parsed into a tree of [`Node`]s, each with its [`Span`]. Each crate then takes
//! its keys from [`Fields`] with serde. A key that no crate takes is reported as unknown.
//!
//! This crate is a part of Grantway's implementation and has no public interface.
#![doc(hidden)]

mod de;
mod diagnostic;
mod encoding;
mod env;
mod fields;
mod limits;
mod node;
mod render;
mod source;
mod suggest;
mod text;
mod values;
mod yaml;

pub use diagnostic::{Diagnostic, Diagnostics, Span};
pub use encoding::{DecodeError, decode_text, decode_text_keeping_line_ends};
pub use fields::Fields;
pub use limits::Limits;
pub use node::{Entry, Node};
pub use source::{Source, read_file};
pub use suggest::{did_you_mean, nearest, one_of};
pub use text::{escape_cell, escape_controls, unescape_cell};
pub use values::{
    InvalidName, InvalidSize, InvalidTime, List, Name, Period, PlainOr, Size, Spanned, Table, Time,
};
