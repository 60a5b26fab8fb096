//! Grantway's reverse proxy, and its decision endpoints for other proxies.
//!
//! Each worker thread has its own runtime and its own upstream connections, so a request stays on
//! one core from its first byte to its last.
//!
//! A request starts in `server`, which accepts its connection. `proxy` has it authorized and
//! forwards it to an `upstream`. On the internal listener, `decide` authorizes requests that pass
//! through other proxies.
//!
//! This crate is a part of Grantway's implementation and offers no interface of its own.
#![doc(hidden)]

mod body;
mod config;
mod decide;
mod idle;
mod proxy;
mod server;
mod telemetry;
mod upstream;

pub use config::syntax::Section as Schema;
pub use config::{Config, StartError};
pub use server::{Reloader, Server};
