//! The OAuth endpoints.

mod authenticate;
pub(crate) mod authorize;
mod exchange;
mod for_people;
pub(crate) mod metadata;
pub(crate) mod revoke;
pub(crate) mod token;
mod tokens;
