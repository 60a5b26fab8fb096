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
mod redirect_uri;
mod routes;
mod settings;
mod sign_in;
mod signing;
mod syntax;
mod validation;

pub use issuer::Issuer;
pub use settings::{ConfiguredClient, Settings};
pub use sign_in::{
    ACCOUNT_PATH, PasswordError, Session, SignIn, SignInDemand, hash_password, may_act_for,
};
pub use signing::{SigningError, SigningKeys};
pub use syntax::Section as Schema;
pub use validation::check_redirect_uri;
