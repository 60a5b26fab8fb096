//! The grant types of the token endpoint.

mod authorization;
pub(crate) mod authorization_code;
pub(crate) mod client_credentials;
pub(crate) mod details;
pub(crate) mod refresh_token;
pub(crate) mod token_exchange;
mod token_response;

pub(crate) use self::authorization::Authorization;
