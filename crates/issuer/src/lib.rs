//! Grantway's OAuth2 issuer, and the sign-in that it shares with the portal.
//!
//! This crate is a part of Grantway's implementation and offers no interface of its own.
#![doc(hidden)]

mod clients;
mod endpoints;
mod error;
mod issuer;
mod mint;
mod parameters;
mod part;
mod settings;
mod sign_in;
mod signing;
mod syntax;
mod work;

pub use issuer::Issuer;
pub use settings::{KnownClient, Settings, check_redirect_uri};
pub use sign_in::{Form, Session, SignIn, hash_password};
pub use signing::Keys;
pub use syntax::Section as Schema;
