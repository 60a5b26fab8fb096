//! Checks that the manual and the shipped JSON Schema stay true.

mod browser;
mod examples;
mod links;
mod markdown;
mod output;
mod schema;
mod session;
