//! The built binary, as its users meet it.
#![cfg(test)]

mod commands;
mod consent;
mod consent_commands;
mod demo;
mod dfc;
mod guarding;
mod harness;
mod headers;
mod items;
mod kst;
mod lifecycle;
mod limits;
mod manual;
mod oidc;
mod promises;
mod roles;
mod streaming;
mod tls;
