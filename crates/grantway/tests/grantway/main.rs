//! The built binary, as its users meet it.
#![cfg(test)]

mod authzen;
mod browser;
mod commands;
mod consent;
mod consent_commands;
mod datahub;
mod decide;
mod demo;
mod dfc;
mod directory;
mod fronts;
mod guarding;
mod harness;
mod headers;
mod issuer;
mod items;
mod kst;
mod layer;
mod lifecycle;
mod limits;
mod manual;
mod oauth;
mod oidc;
mod openapi;
mod portal;
mod promises;
mod roles;
mod sign_in;
mod signing;
mod streaming;
mod tls;
mod traces;
mod vault;
mod visitor;
