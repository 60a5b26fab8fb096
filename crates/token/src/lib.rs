//! Turns a bearer token into a verified identity.
//!
//! [`Verifier::load`] reads the file's `trust` entries, [`Verifier::start`] keeps their keys fresh,
//! and only a [`Verifier`] makes a [`Verified`].
//!
//! This crate is a part of Grantway's implementation and offers no interface of its own.
#![doc(hidden)]

mod algorithm;
mod built_in;
mod claims;
mod fetch;
mod issuer;
mod jwt;
mod key;
mod key_set;
mod key_store;
mod load;
mod own_keys;
mod provider;
mod rejection;
mod sign_in;
mod syntax;
mod verified;
mod verifier;

pub use built_in::{BuiltIn, BuiltInToken};
pub use claims::Claims;
pub use rejection::Rejection;
pub use sign_in::SignInProvider;
pub use syntax::Section as Schema;
pub use verified::Verified;
pub use verifier::Verifier;
