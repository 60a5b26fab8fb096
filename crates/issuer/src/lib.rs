//! Grantway's OAuth2 issuer, and the sign-in that it shares with the portal.
//!
//! This crate is a part of Grantway's implementation and offers no interface of its own.
#![doc(hidden)]

mod access_token;
mod blocking_pool;
mod clients;
mod endpoints;
mod error;
mod grants;
mod issuer;
mod jwt;
mod lifecycle;
mod parameters;
mod routes;
mod settings;
mod sign_in;
mod signing;
mod syntax;
mod validation;

pub use issuer::Issuer;
pub use settings::{ConfiguredClient, Settings};
pub use sign_in::{Form, PasswordError, Session, SignIn, hash_password};
pub use signing::{SigningError, SigningKeys};
pub use syntax::Section as Schema;
pub use validation::check_redirect_uri;
