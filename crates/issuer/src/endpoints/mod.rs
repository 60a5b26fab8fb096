//! The OAuth endpoints.

pub(crate) mod authorize;
mod client_authentication;
pub(crate) mod metadata;
pub(crate) mod revoke;
pub(crate) mod token;
