//! Grantway's reverse proxy, and its decision endpoints for other proxies.
//!
//! Each worker thread has its own runtime and its own upstream connections, so a request stays on
//! one core from its first byte to its last.
//!
//! This crate is a part of Grantway's implementation and offers no interface of its own.
#![doc(hidden)]

mod buffer;
mod config;
mod connect;
mod connection;
mod context;
mod cors;
mod decide;
mod door;
mod filter;
mod forward;
mod frame;
mod handler;
mod headers;
mod idle;
mod internal;
mod line;
mod log;
mod metrics;
mod pool;
mod relay;
mod reply;
mod server;
mod syntax;
mod tls;
mod trace;
mod upload;
mod upstream;

pub use config::Config;
pub use server::{Reloader, Server};
pub use syntax::Section as Schema;
