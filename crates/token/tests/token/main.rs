//! Tokens, providers and keys, tested through `Verifier` alone.
#![cfg(test)]

mod cache;
mod claims;
mod introspection;
mod key_formats;
mod key_refresh;
mod loading;
mod nested;
mod prefixes;
mod providers;
mod sign_in;
mod signatures;
mod support;
mod tenants;
