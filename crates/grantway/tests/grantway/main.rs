//! The built binary, as its users meet it.
#![cfg(test)]

mod commands;
mod demo;
mod guarding;
mod harness;
mod headers;
mod lifecycle;
mod limits;
mod manual;
mod oidc;
mod streaming;
mod tls;
