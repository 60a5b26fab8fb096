//! Drafts rules from an OpenAPI 3.0 or 3.1 document, and compares rules with one.

mod compare;
mod document;
mod draft;
mod path;
mod security;

pub use compare::compare;
pub use document::Document;
pub use draft::Draft;
