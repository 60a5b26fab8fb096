//! An issuer's public keys: where they come from, how they are parsed, and how they stay fresh.

pub(crate) mod jwks;
mod jwks_cache;
mod key;
mod refresh_state;
mod source;

pub(crate) use self::jwks_cache::{JwksCache, JwksSettings};
pub(crate) use self::key::Key;
pub(crate) use self::source::{BuiltInKeys, KeySource};
