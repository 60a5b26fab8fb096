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
mod config;
mod fetch;
mod introspection;
mod issuer;
mod jwt;
mod keys;
mod prefix;
mod provider;
mod rejection;
mod sign_in;
mod tenants;
mod tls;
mod validity;
mod verified;
mod verifier;

pub use built_in::{BuiltInIssuer, BuiltInToken, without_newline};
pub use claims::Claims;
pub use config::syntax::Section as Schema;
pub use fetch::{HttpError, client_builder, is_loopback};
pub use introspection::subscriber_of;
pub use rejection::Rejection;
pub use rustls::ClientConfig;
pub use sign_in::{ProviderUser, SignInError, SignInProvider};
pub use tls::{client_config_trusting, verifier_trusting};
pub use verified::Verified;
pub use verifier::{ExternalIssuer, Verifier};
