//! The built binary, as its users meet it.
#![cfg(test)]

mod browser;
mod commands;
mod consent;
mod consent_commands;
mod datahub;
mod demo;
mod dfc;
mod directory;
mod guarding;
mod harness;
mod headers;
mod issuer;
mod items;
mod kst;
mod lifecycle;
mod limits;
mod manual;
mod oauth;
mod oidc;
mod portal;
mod promises;
mod roles;
mod sign_in;
mod signing;
mod streaming;
mod tls;
mod vault;
mod visitor;
