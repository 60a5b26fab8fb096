//! What Grantway's pages share: the frame, branding and translations, and the form in which an
//! owner decides what to share.
//!
//! This crate is a part of Grantway's implementation and offers no interface of its own.
#![doc(hidden)]

mod access_form;
mod branding;
mod form;
mod labels;
mod language;
mod page;
mod part_form;
mod part_labels;
mod proposal;
mod resource_lists;
mod scopes;

pub use access_form::{AccessForm, AccessFormView, FormValues, Selection};
pub use branding::{ASSETS_ROUTE, Branding, Section as Schema};
pub use form::{Form, csrf_token};
pub use labels::{AccessLabel, GranteeLabel, Labels, Tag, non_blank};
pub use language::Language;
pub use page::{Link, Page, SignedInUser, redirect, with_query};
pub use part_form::PartForm;
pub use part_labels::Names;
pub use proposal::{Button, Occasion, Proposal};
pub use resource_lists::read_resource_lists;
